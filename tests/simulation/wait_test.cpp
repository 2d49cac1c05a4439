// When `wait` returns, and what it says.

#include <gmock/gmock.h>

#include "cli/commands.hpp"
#include "simulation/scripted_chain.hpp"

namespace epochwatch::simulation {
namespace {

using testing::HasSubstr;

/// Subnet 1 is frozen from block 91, and has its epoch in block 100.
class Wait : public testing::Test {
 protected:
  using enum devnet::CallKind;

  void begin(const WaitGoal& goal, const Script& script = {}) {
    options.script = script;
    tracker_.reset();
    chain_.emplace(options);
    waiter_.emplace(goal);
  }

  Waiter::Status see(BlockNumber best) {
    if (tracker_) {
      tracker_->advance(best, std::nullopt);
    } else {
      tracker_.emplace(chain_.value().after(best));
    }
    const Tracker& tracker = tracker_.value();
    const Outlook outlook = tracker.outlook(Waiter::kEpochsAhead);
    const Subnet* first = outlook.schedule.find(1);
    return waiter_.value().observe(outlook,
                                   first != nullptr ? tracker.read_owner_calls(*first) : OwnerCalls{});
  }

  void expect_waiting(BlockNumber best, const std::string& text = "") {
    const Waiter::Status status = see(best);
    EXPECT_FALSE(status.reached) << status.text;
    EXPECT_THAT(status.text, HasSubstr(text));
    EXPECT_EQ(status.warning, "");
  }

  void expect_return(BlockNumber best, const std::string& text, const std::string& warning = "") {
    const Waiter::Status status = see(best);
    EXPECT_TRUE(status.reached);
    EXPECT_EQ(status.text, text);
    EXPECT_EQ(status.warning.empty(), warning.empty()) << status.warning;
    EXPECT_THAT(status.warning, HasSubstr(warning));
  }

  void expect_failure(BlockNumber best, const std::string& message) {
    EXPECT_THAT(failure_of([&] { see(best); }), HasSubstr(message));
  }

  void expect_chain_to_accept_a_call_in(BlockNumber block) {
    options.script = {{block, {.kind = set_tempo, .netuid = 1, .amount = 400, .checked = true}}};
    const devnet::Chain truth(options);
    EXPECT_EQ(std::ranges::count(truth.block(block).schedule_events, "TempoSet",
                                 [](const auto& entry) { return entry.event.name; }),
              1);
  }

  devnet::ChainOptions options{.scenario = {.subnets = 3, .tempo = 100, .head = 210}};

 private:
  std::optional<ScriptedChain> chain_;
  std::optional<Tracker> tracker_;
  std::optional<Waiter> waiter_;
};

TEST_F(Wait, ReturnsAtOnceWithinTheLead) {
  begin({.netuid = 1, .lead = 20});
  expect_return(95, "subnet 1's epoch is at block 100, in 5 blocks (about 1m 00s)");
}

TEST_F(Wait, WithNoLeadReturnsInTheEpochsBlockAfterAnyDeferral) {
  begin({.netuid = 3});
  expect_waiting(100);
  expect_return(101, "subnet 3's epoch is here, at block 101");
}

TEST_F(Wait, UnderLegacyRules) {
  options.runtime.spec = 400;
  begin({.netuid = 1});
  expect_waiting(12);
  expect_return(98, "subnet 1's epoch is here, at block 98");
}

TEST_F(Wait, ATempoChangeMovesTheEpoch) {
  begin({.netuid = 1, .lead = 5}, {{13, {set_tempo, 1, 200}}});
  expect_waiting(12);
  expect_waiting(95, "epoch is at block 201");
  expect_return(196, "subnet 1's epoch is at block 201, in 5 blocks (about 1m 00s)");
}

TEST_F(Wait, SaysWhenTheEpochComesEarlyAndJumpsPastTheLead) {
  for (const auto& [best, text] :
       {std::pair{13U, "subnet 1's epoch is at block 23, in 10 blocks (about 2m 00s)"},
        std::pair{25U, "subnet 1's epoch was at block 23, 2 blocks ago"}}) {
    begin({.netuid = 1, .lead = 20}, {{13, {trigger, 1}}});
    expect_waiting(12);
    expect_return(best, text, "came early and jumped past the lead of 20 blocks");
  }
}

TEST_F(Wait, WarnsOfASubnetThatIsBeingSkipped) {
  begin({.netuid = 1}, {{5, {set_inconsistent, 1}}});
  expect_waiting(12);
  expect_return(100, "subnet 1's epoch is here, at block 100", "skipped");
}

TEST_F(Wait, AFreezeThatIsSeenLateIsNotCalledEarly) {
  begin({1, Moment::freeze, 3});
  expect_waiting(12);
  expect_return(93, "subnet 1's freeze was at block 91, 2 blocks ago", "returns 5 blocks late");
}

TEST_F(Wait, OpenWaitsOutTheFreeze) {
  // Block 90 is open, but a call sent after it would land in the freeze.
  for (const BlockNumber best : {90, 95}) {
    begin({1, Moment::open});
    expect_waiting(best, "is at block 100");
    expect_return(100, "subnet 1 is open for admin calls after block 100");
  }
  expect_chain_to_accept_a_call_in(101);
}

TEST_F(Wait, OpenCatchesAWindowOfOneBlock) {
  options.scenario.tempo = 10;
  begin({1, Moment::open});
  expect_waiting(12);
  expect_return(19, "subnet 1 is open for admin calls after block 19");
  expect_chain_to_accept_a_call_in(20);
}

TEST_F(Wait, OpenReturnsAtOnceIfNothingFreezesTheSubnet) {
  for (const Netuid netuid : {Netuid{1}, Netuid{2}}) {
    begin({netuid, Moment::open}, {{5, {set_tempo, 2, 0}}});
    expect_return(12, "subnet " + std::to_string(netuid) + " is open for admin calls after block 12");
  }
}

TEST_F(Wait, ACallThatIgnoresTheFreezeDoesNotWaitForItsEnd) {
  begin({1, Moment::open, 0, "sn_owner_hotkey"});
  expect_return(94, "subnet 1 is open for AdminUtils.sudo_set_sn_owner_hotkey after block 94");
}

TEST_F(Wait, FailsForACallThatWaitingCannotHelp) {
  begin({1, Moment::open, 0, "trigger_epoch"});
  expect_failure(12, "commit-reveal is enabled");
  begin({1, Moment::open, 0, "rho"}, {{5, {set_rho, 1}}, {14, {announce_coldkey_swap, 1}}});
  expect_waiting(12);
  expect_failure(14, "ColdkeySwapAnnounced");
}

TEST_F(Wait, FailsForASubnetWithNoEpochToCome) {
  for (const auto& [goal, message] :
       std::vector<std::pair<WaitGoal, std::string>>{{{9, Moment::epoch}, "subnet 9 does not exist"},
                                                     {{9, Moment::open}, "subnet 9 does not exist"},
                                                     {{0, Moment::epoch}, "root network"},
                                                     {{2, Moment::epoch}, "subnet 2 has tempo 0"},
                                                     {{2, Moment::freeze}, "subnet 2 has tempo 0"}}) {
    begin(goal, {{5, {set_tempo, 2, 0}}});
    expect_failure(12, message);
  }
}

TEST_F(Wait, FailsForASubnetThatLosesItsEpochMeanwhile) {
  for (const auto& [call, message] : std::vector<std::pair<devnet::Call, std::string>>{
           {{dissolve_subnet, 1}, "subnet 1 was dissolved"},
           {{register_subnet, 1, 360}, "subnet 1 was dissolved"},
           {{set_tempo, 1, 0}, "subnet 1 has tempo 0"}}) {
    begin({.netuid = 1}, {{13, call}});
    expect_waiting(12);
    expect_failure(13, message);
  }
}

}  // namespace
}  // namespace epochwatch::simulation
