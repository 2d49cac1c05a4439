// Indexes random chains in memory, in random pieces and through faults, and holds the rows against the
// chain's own record.

#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/time_search.hpp"
#include "indexer/infer/inference.hpp"
#include "simulation/memory_chain.hpp"
#include "simulation/seeds.hpp"
#include "simulation/tables.hpp"
#include "simulation/world.hpp"

namespace epochwatch::simulation {
namespace {

using devnet::Dice;
using devnet::ScenarioKind;

constexpr std::uint64_t kFaultChances = 150;

/// What the backfiller does, without a database.
class Indexer {
 public:
  Indexer(const devnet::Chain& truth, Dice& dice, bool with_faults = true)
      : chain_(truth, dice.between(1, UINT32_MAX), truth.runtime_after(0).options().rules),
        fault_chances_(with_faults ? kFaultChances : 0) {}

  /// Unless the checkpoint is right before the range, the process is taken to be new.
  void read(BlockRange range, std::span<const Hotkey> hotkeys = {}) {
    until_done([&] {
      const std::vector<BlockId> ids = read_ids(chain_, {range.first - 1, range.last});
      if (!checkpoint_ || checkpoint_->block.id != ids.front())
        checkpoint_ = read_checkpoint(chain_, ids.front(), hotkeys);
      batches_.push_back(
          replay(chain_, *checkpoint_, read_following(chain_, *checkpoint_, std::span(ids).subspan(1))));
    });
  }

  void infer(BlockRange range) {
    for (; range.first <= range.last; range.first = batches_.back().range().last + 1) {
      until_done([&] {
        if (!checkpoint_ || checkpoint_->schedule.block + 1 != range.first)
          checkpoint_ = read_checkpoint(chain_, read_id(chain_, range.first - 1), {});
        batches_.push_back(inference_.advance(*checkpoint_, range.last, 256));
      });
    }
  }

  [[nodiscard]] MemoryChain& chain() { return chain_; }
  [[nodiscard]] Batches batches() const { return batches_; }

 private:
  /// Only the first tries meet faults, or a long batch would never get through.
  void until_done(const std::function<void()>& attempt) {
    for (int failures = 0;; ++failures) {
      chain_.set_faults(failures < 3 ? fault_chances_ : 0);
      try {
        attempt();
        return;
      } catch (const FailedRead&) {  // NOLINT(bugprone-empty-catch): it is tried again
      }
    }
  }

  MemoryChain chain_;
  Inference inference_{chain_};
  std::optional<Checkpoint> checkpoint_;
  std::vector<Batch> batches_;
  std::uint64_t fault_chances_;
};

void expect_true_schedule(Batches batches, const devnet::Chain& truth, bool inferred) {
  EXPECT_EQ(difference(stored_attempts(batches), true_attempts(truth)), "");
  EXPECT_EQ(difference(stored_events(batches, inferred), true_events(truth, inferred)), "");
  EXPECT_EQ(difference(stored_subnets(batches), true_subnets(truth)), "");
}

void expect_divergences_only_in(Batches batches, const std::set<BlockNumber>& blocks) {
  for (const Batch& batch : batches) {
    for (const Divergence& row : batch.divergences) {
      ASSERT_TRUE(blocks.contains(row.block))
          << row.block << ": " << row.subject << " is " << row.found << ", not " << row.predicted;
    }
  }
}

void expect_times_within_a_minute(Batches batches, const devnet::Chain& truth) {
  for (const Batch& batch : batches) {
    for (BlockNumber block = batch.range().first; block <= batch.range().last; ++block) {
      const auto error =
          batch.time_of(block).time_since_epoch() - std::chrono::milliseconds(truth.block(block).time_ms);
      ASSERT_LE(std::chrono::abs(error), std::chrono::minutes(1)) << "block " << block;
    }
  }
}

MemoryChain::Counts simulate_replay(Dice& dice) {
  devnet::ChainOptions options = roll_chain(dice, ScenarioKind::storm, dice.between(100, 400));
  const std::set<BlockNumber> silent_changes = add_silent_changes(options, dice);
  const devnet::Chain truth(options);
  std::vector<BlockRange> ranges = cut_up(dice, truth.finalized(), 120);
  // A silent change that is overwritten before any state is read leaves no trace.
  for (const BlockNumber block : silent_changes) cut_before_next_tempo_change(ranges, truth, block);
  shuffle(dice, ranges);

  Indexer indexer(truth, dice);
  for (const BlockRange& range : ranges) indexer.read(range);
  expect_true_schedule(indexer.batches(), truth, /*inferred=*/false);
  expect_divergences_only_in(indexer.batches(), silent_changes);
  return indexer.chain().counts();
}

TEST(Simulation, ReplayGivesTheChainsRowsHoweverItIsCut) {
  MemoryChain::Counts total;
  for_each_seed([&](Dice& dice) {
    const MemoryChain::Counts counts = simulate_replay(dice);
    total.failed_reads += counts.failed_reads;
    total.odd_replies += counts.odd_replies;
  });
  EXPECT_TRUE(!has_many_seeds() || (total.failed_reads > 0 && total.odd_replies > 0));
}

TEST(Simulation, ASeedReplaysExactly) {
  const auto play = [](std::uint64_t seed) {
    Dice dice(seed);
    return simulate_replay(dice);
  };
  spdlog::set_level(spdlog::level::err);
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    EXPECT_EQ(play(seed), play(seed));
    EXPECT_NE(play(seed).trace, play(seed + 1).trace);
  }
}

TEST(Simulation, InferenceGivesTheChainsRows) {
  std::map<bool, std::uint64_t> blocks;  // by whether they were inferred
  for_each_seed([&](Dice& dice) {
    const bool stormy = dice.one_in(10);
    devnet::ChainOptions options =
        roll_chain(dice, stormy ? ScenarioKind::storm : ScenarioKind::quiet, dice.between(500, 2'500));
    add_halts(options, dice);
    add_brief_subnets(options, dice);
    const devnet::Chain truth(options);
    std::vector<BlockRange> ranges = cut_up(dice, truth.finalized(), 2'500);
    if (dice.one_in(2)) std::ranges::reverse(ranges);

    const bool with_faults = dice.one_in(2);
    Indexer indexer(truth, dice, with_faults);
    for (const BlockRange& range : ranges) indexer.infer(range);
    expect_true_schedule(indexer.batches(), truth, /*inferred=*/true);
    expect_divergences_only_in(indexer.batches(), {});
    expect_times_within_a_minute(indexer.batches(), truth);
    const std::uint64_t to_start = 12 * ranges.size();
    EXPECT_TRUE(with_faults || indexer.chain().counts().requests <= (truth.finalized() * 13 / 10) + to_start);
    for (const Batch& batch : indexer.batches()) blocks[batch.inferred] += batch.range().size();
  });
  EXPECT_TRUE(!has_many_seeds() || (blocks[true] > blocks[false] && blocks[false] > 0))
      << blocks[true] << " inferred, " << blocks[false] << " read";
}

TEST(Simulation, InferenceFindsSubnetsThatCameAndWentAndLeftNoKeys) {
  using enum devnet::CallKind;
  for (const SpecVersion spec : {300, 400, 424, 483}) {
    SCOPED_TRACE("spec " + std::to_string(spec));
    // Subnet 5 is there at the start, and takes the last key of NetworkRegisteredAt with it.
    const devnet::Chain truth({.runtime = {.spec = spec},
                               .scenario = {.subnets = 1, .head = 6'000},
                               .script = {{10, {register_subnet, 5, 400}},
                                          {900, {dissolve_subnet, 5}},
                                          {1'000, {register_subnet, 6, 97}},
                                          {1'500, {dissolve_subnet, 6}},
                                          {2'000, {register_subnet, 7, 89}},
                                          {2'300, {dissolve_subnet, 7}}}});
    Dice dice(1);
    Indexer indexer(truth, dice, /*with_faults=*/false);
    indexer.read({1, 20});
    indexer.infer({21, 6'000});
    expect_true_schedule(indexer.batches(), truth, /*inferred=*/true);
    expect_divergences_only_in(indexer.batches(), {});
    EXPECT_TRUE(std::ranges::all_of(indexer.batches().subspan(1), &Batch::inferred));
  }
}

TEST(Simulation, HotkeysGetTheChainsRecordHoweverItIsCut) {
  Lines seen;
  for_each_seed([&](Dice& dice) {
    constexpr std::array kScenarios{ScenarioKind::calm, ScenarioKind::storm, ScenarioKind::quiet};
    const ScenarioKind scenario = kScenarios.at(dice.between(0, 2));
    devnet::ChainOptions options = roll_chain(dice, scenario, dice.between(150, 350));
    const std::vector<Hotkey> hotkeys = add_validators(options, dice);
    const devnet::Chain truth(options);
    std::vector<BlockRange> ranges = cut_up(dice, truth.finalized(), 120);

    // One follows the swaps in order, and the other is told all keys and comes in any order.
    Indexer following(truth, dice);
    following.read({1, truth.finalized()}, std::span(hotkeys).first(2));
    Indexer jumping(truth, dice);
    shuffle(dice, ranges);
    for (const BlockRange& range : ranges) jumping.read(range, hotkeys);

    const Lines fates = true_fates(truth);
    const Lines epochs = true_validator_epochs(truth);
    for (const Batches batches : {following.batches(), jumping.batches()}) {
      EXPECT_EQ(difference(stored_fates(batches, truth.finalized()), fates), "");
      EXPECT_EQ(difference(stored_validator_epochs(batches), epochs), "");
      EXPECT_EQ(wrong_earnings(batches, truth), "");
    }
    EXPECT_EQ(difference(stored_hotkey_rows(jumping.batches()), stored_hotkey_rows(following.batches())), "");
    for (const Lines* lines : {&fates, &epochs}) seen.insert(lines->begin(), lines->end());
  });
  if (!has_many_seeds()) return;
  const auto was_seen = [&](const char* one, const char* other) {
    return std::ranges::any_of(seen, [&](const std::string& line) {
      return line.find(one) != std::string::npos && line.find(other) != std::string::npos;
    });
  };
  for (const char* status : {"pending", "revealed", "missed", "superseded", "void"})
    EXPECT_TRUE(was_seen("timelocked", status) && was_seen("salted", status)) << status;
  for (const char* reason : {"inactive", "no_permit", "no_stake", "no_weights", "masked"})
    EXPECT_TRUE(was_seen("counted on", reason)) << reason;
  EXPECT_TRUE(was_seen("counted on 1", "inactive"));
}

TEST(Simulation, ATimeLeadsToItsBlockInAFewRequests) {
  for_each_seed([&](Dice& dice) {
    devnet::ChainOptions options{.scenario = {.subnets = 0, .head = dice.between(1, 1'000)}};
    add_halts(options, dice);
    const devnet::Chain truth(options);
    const auto time_of = [&](BlockNumber block) {
      return Timestamp(std::chrono::milliseconds(truth.block(block).time_ms));
    };
    const BlockNumber block = dice.between(1, truth.finalized());
    const Timestamp time = time_of(block) - Timestamp::duration(dice.between(
                                                0, (time_of(block) - time_of(block - 1)).count() - 1));

    MemoryChain chain(truth, 1);
    const BlockId head = read_id(chain, truth.finalized());
    EXPECT_EQ(find_block_at(chain, time, head), block);
    EXPECT_LE(chain.counts().requests, options.halts.empty() ? 8U : 40U);
    EXPECT_EQ(find_block_at(chain, time_of(head.number) + Timestamp::duration(1), head), head.number + 1);
    if (block + 2 > head.number) return;
    chain.prune_before(block + 2);
    EXPECT_THROW(find_block_at(chain, time, head), MissingBlock);
  });
}

/// Subnet 1 has a tempo of 1, and so takes the only slot of every block while the others starve.
TEST(Simulation, ALongDeferralIsTracedInAFewRequests) {
  spdlog::set_level(spdlog::level::err);
  devnet::ChainOptions options{.runtime = {.spec = 424},
                               .scenario = {.subnets = 3, .tempo = 100, .max_epochs = 1, .head = 900}};
  options.script = {{5, {devnet::CallKind::set_tempo, 1, 1}}, {23, {devnet::CallKind::trigger, 3}}};
  const devnet::Chain truth(options);
  for (const BlockNumber block : {101U, 130U, 500U, 900U}) {
    MemoryChain chain(truth, 1);
    const Schedule schedule = read_checkpoint(chain, read_id(chain, block), {}).schedule;
    ASSERT_EQ(truth.block(block).deferrals.size(), 2U);
    for (const EpochAttempt& attempt : truth.block(block).deferrals)
      EXPECT_EQ(schedule.at(attempt.netuid).past.deferred, block == 900 ? Due{} : attempt.due) << block;
    EXPECT_LE(chain.counts().requests, 50U) << block;
  }
}

TEST(Simulation, ASilentChangeIsFoundByBisection) {
  spdlog::set_level(spdlog::level::err);
  const devnet::Chain truth({.scenario = {.subnets = 2, .tempo = 2'000, .head = 1'000},
                             .script = {{700, {devnet::CallKind::silent_set_tempo, 1, 1'900}}}});
  Dice dice(1);
  Indexer indexer(truth, dice, /*with_faults=*/false);
  indexer.read({1, 1'000});
  ASSERT_EQ(indexer.batches().front().divergences.size(), 1U);
  EXPECT_EQ(indexer.batches().front().divergences.front().block, 700U);
  EXPECT_LE(indexer.chain().counts().requests, 1'000U + 40);
}

}  // namespace
}  // namespace epochwatch::simulation
