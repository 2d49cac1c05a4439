#include "indexer/replay/block_checks.hpp"

#include <gtest/gtest.h>

#include "devnet/metadata_builder.hpp"
#include "schedules.hpp"

namespace epochwatch {
namespace {

/// Subnets 1 and 2, of which 1 is due in the next block under both the legacy and the later rules.
class BlockChecks : public testing::Test {
 protected:
  void start(SpecVersion spec) {
    block.runtime =
        std::make_shared<Runtime>(spec, devnet::build_metadata({.spec = spec}), RulesChoice::automatic);
    before = make_schedule(block.runtime->rules().name, 996, {just_ran(1, 99, 898), just_ran(2, 360, 990)});
    after = before;
  }

  void emit(EventKind kind, std::uint64_t netuid) {
    block.events.push_back({.kind = kind, .args = {{"netuid", netuid}}});
  }
  void chain_decides(const std::vector<Decision>& decisions) { enact(after, decisions); }
  [[nodiscard]] bool agrees() const {
    return events_agree(before, decide(before, skipped_netuids(block)), block);
  }
  [[nodiscard]] Observation observe() const { return observe_decisions(before, after, block); }

  Block block;
  Schedule before;
  Schedule after;
};

TEST_F(BlockChecks, AnEpochNeedsItsEventAndNoOtherSubnets) {
  start(483);
  EXPECT_FALSE(agrees());
  emit(EventKind::incentive_emitted, 4097);  // its second mechanism
  EXPECT_TRUE(agrees());
  emit(EventKind::incentive_emitted, 2);
  EXPECT_FALSE(agrees());
}

TEST_F(BlockChecks, ANullSubnetMayRunWithOrWithoutAnEvent) {
  start(483);
  before.find(1)->consensus = Consensus::null;
  EXPECT_TRUE(agrees());
  emit(EventKind::incentive_emitted, 1);
  EXPECT_TRUE(agrees());
}

TEST_F(BlockChecks, ASilentSkipIsNoDivergenceFromSpec334) {
  start(334);
  chain_decides({});
  EXPECT_EQ(observe().decisions, (std::vector<Decision>{{1, Verdict::skipped}}));
  EXPECT_TRUE(observe().divergences.empty());
}

TEST_F(BlockChecks, BeforeThatAMissingEpochIsADivergenceAndNoRow) {
  start(333);
  chain_decides({});
  EXPECT_TRUE(observe().decisions.empty());
  EXPECT_EQ(observe().divergences.at(0).found, "idle");
}

TEST_F(BlockChecks, TheChainsStateOutranksThePredictor) {
  start(483);
  chain_decides({{1, Verdict::skipped}, {2, Verdict::ran}});
  EXPECT_EQ(observe().decisions, (std::vector<Decision>{{1, Verdict::skipped}, {2, Verdict::ran}}));
  EXPECT_EQ(observe().divergences.size(), 2U);
}

TEST_F(BlockChecks, ASubnetDissolvedInItsEpochsBlockStillRan) {
  start(483);
  chain_decides({{1, Verdict::ran}});
  after.subnets.erase(after.subnets.begin());
  emit(EventKind::incentive_emitted, 1);
  emit(EventKind::network_removed, 1);
  EXPECT_EQ(observe().decisions, (std::vector<Decision>{{1, Verdict::ran}}));
  EXPECT_TRUE(observe().divergences.empty());
}

}  // namespace
}  // namespace epochwatch
