// Scripted chains for each rule of validators that is easy to get wrong, and standings on random chains.

#include <gtest/gtest.h>

#include "decoder/ss58.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/replay/tracker.hpp"
#include "model/seat_status.hpp"
#include "simulation/memory_chain.hpp"
#include "simulation/seeds.hpp"
#include "simulation/tables.hpp"

namespace epochwatch::simulation {
namespace {

/// Alice on subnet 1, where she has uid 2 unless others come first. Epochs are due every 50 blocks.
class ScriptedValidator : public testing::Test {
 protected:
  using enum devnet::CallKind;

  ScriptedValidator() { spdlog::set_level(spdlog::level::err); }

  /// A call is Alice's and for subnet 1, unless it says otherwise.
  void at(BlockNumber block, devnet::Call call) {
    if (call.netuid == 0) call.netuid = 1;
    if (call.hotkey == AccountId{}) call.hotkey = alice;
    options.script.emplace(block, call);
  }

  /// Follows the chain in steps of `step` blocks, and holds all rows against the chain's record.
  void follow(BlockNumber head, BlockNumber step) {
    options.scenario.head = head;
    const devnet::Chain truth(options);
    MemoryChain chain(truth, 1);
    Tracker tracker(chain, read_id(chain, 0), std::array{Hotkey{alice, to_ss58(alice)}});
    batches.clear();
    epochs.clear();
    for (BlockNumber block = 0; block < head;) {
      block = std::min(block + step, head);
      const Batch& batch = batches.emplace_back(tracker.advance(block, std::nullopt));
      EXPECT_TRUE(batch.divergences.empty());
      for (const ValidatorEpochRow& row : batch.hotkeys.epochs) epochs[row.block] = row.result;
    }
    seats = assess_seats(tracker.outlook(3));
    forecast_reveals(seats, tracker.outlook(3));
    fates = stored_fates(batches, head);
    EXPECT_EQ(difference(fates, true_fates(truth)), "");
    EXPECT_EQ(difference(stored_validator_epochs(batches), true_validator_epochs(truth)), "");
    EXPECT_EQ(wrong_earnings(batches, truth), "");
  }

  void follow(BlockNumber head) {
    for (const BlockNumber step : {BlockNumber{1}, head}) follow(head, step);
  }

  /// Each without its hotkey, subnet, mechanism and epoch.
  [[nodiscard]] Lines endings() const {
    Lines lines;
    for (const std::string& fate : fates)
      lines.insert(fate.substr(std::min(fate.find("timelocked "), fate.find("salted "))));
    return lines;
  }

  const AccountId alice = devnet::derive_hash("alice", 0);
  const AccountId bob = devnet::derive_hash("bob", 0);
  devnet::ChainOptions options{.runtime = {.spec = 424}, .scenario = {.subnets = 1, .tempo = 50}};
  std::vector<Batch> batches;
  std::map<BlockNumber, EpochResult> epochs;
  std::vector<SeatStatus> seats;
  Lines fates;
};

TEST_F(ScriptedValidator, EachReasonForNotCounting) {
  using enum Reason;
  at(0, {.kind = set_commit_reveal, .on = false});
  at(1, {.kind = set_cutoff_factor, .amount = 1'200});
  at(5, {register_hotkey});
  at(50, {set_weights});  // too late for the epoch in its own block
  at(160, {.kind = set_weights, .self_weight = true});
  at(210, {set_weights});
  at(211, {.kind = set_stake, .amount = 0});
  follow(300);
  using Result = std::pair<std::set<Reason>, BlockNumber>;
  std::vector<Result> results;
  results.reserve(epochs.size());
  for (const auto& [block, result] : epochs) results.emplace_back(result.reasons, result.weights_age_blocks);
  EXPECT_EQ(results, (std::vector<Result>{{{no_weights}, 45},
                                          {{}, 50},
                                          {{inactive}, 100},
                                          {{no_weights}, 40},
                                          {{no_stake}, 40},
                                          {{inactive, no_permit, no_stake}, 90}}));
}

TEST_F(ScriptedValidator, OnANullSubnetOldWeightsCount) {
  at(0, {.kind = set_commit_reveal, .on = false});
  at(0, {.kind = set_consensus, .consensus = Consensus::null});
  at(1, {.kind = set_cutoff_factor, .amount = 1'000});
  at(5, {register_hotkey});
  at(20, {set_weights});
  options.runtime.spec = 483;
  follow(100);
  EXPECT_EQ(std::pair(epochs.at(100).active, epochs.at(100).counted),
            std::pair(std::optional{false}, std::optional{true}));
}

TEST_F(ScriptedValidator, AnOwnerWhoBurnsCounts) {
  at(1, {.kind = set_commit_reveal, .on = false});
  at(5, {register_hotkey});
  at(20, {.kind = set_weights, .self_weight = true});
  at(60, {set_owner_hotkey});
  follow(110);
  EXPECT_EQ(epochs.at(50).reasons, std::set{Reason::no_weights});
  EXPECT_EQ(epochs.at(100).counted, true);
  EXPECT_EQ(seats.at(0).standing.will_count, true);
}

TEST_F(ScriptedValidator, TwoMechanismsPayInFullAndCountEachByItself) {
  at(1, {.kind = set_commit_reveal, .on = false});
  at(1, {.kind = set_cutoff_factor, .amount = 1'000});
  at(1, {.kind = set_mechanisms, .amount = 2});
  at(5, {register_hotkey});
  for (const BlockNumber block : {20, 70, 120}) at(block, {set_weights});
  for (const BlockNumber block : {20, 120}) at(block, {.kind = set_weights, .mechanism = 1});
  at(110, {.kind = set_emission_split, .split = {52'428, 13'107}});
  follow(150);
  const EpochPay& equal = epochs.at(50).pay;
  EXPECT_GT(equal.emission_rao, 0U);
  EXPECT_EQ(equal.earned_rao, 2 * equal.emission_rao.value());
  EXPECT_EQ(epochs.at(100).counted_mechanisms, std::vector<Mechanism>{0});
  EXPECT_EQ(epochs.at(100).reasons, std::set{Reason::inactive});
  EXPECT_GT(epochs.at(150).pay.earned_rao, epochs.at(150).pay.emission_rao);
}

TEST_F(ScriptedValidator, ATrimInAnEpochsBlockLeavesItsOwnResults) {
  at(1, {.kind = set_commit_reveal, .on = false});
  at(2, {.kind = devnet::CallKind::add_validators, .amount = 1});
  at(5, {register_hotkey});
  at(6, {.kind = devnet::CallKind::add_validators, .amount = 1});
  at(7, {.kind = set_vtrust, .amount = 13'107});
  at(20, {set_weights});
  at(50, {.kind = trim, .uids = {2}});
  follow(60);
  EXPECT_EQ(epochs.at(50).pay.vtrust, 0.2);
  EXPECT_EQ(seats.at(0).seat.uid, 2);
}

TEST_F(ScriptedValidator, ATrimOfItsOnlyTargetShowsInItsStandingAtOnce) {
  at(1, {.kind = set_commit_reveal, .on = false});
  at(5, {register_hotkey});
  at(6, {.kind = devnet::CallKind::add_validators, .amount = 1});
  at(20, {.kind = set_weights, .uids = {3}});
  at(30, {.kind = trim, .uids = {3}});
  follow(30, 1);
  EXPECT_EQ(seats.at(0).standing.reasons, std::set{Reason::no_weights});
}

TEST_F(ScriptedValidator, ASeatThatBeginsAndIsTrimmedWithinOneBatchHasItsRows) {
  at(5, {register_hotkey});
  at(120, {.kind = trim, .uids = {2}});
  follow(204);
  EXPECT_EQ(epochs.size(), 2U);
  EXPECT_EQ(batches.at(0).hotkeys.deregistrations,
            (std::vector<DeregistrationRow>{{120, to_ss58(alice), 1}}));
}

TEST_F(ScriptedValidator, ADeferralPutsOffTheReveal) {
  options.scenario.subnets = 6;
  options.scenario.max_epochs = 6;
  at(5, {register_hotkey, 6});
  at(20, {commit_weights, 6});
  at(30, {.kind = set_max_epochs, .amount = 1});
  at(51, {.kind = commit_weights, .netuid = 6, .on = false});
  follow(70);
  EXPECT_EQ(epochs.begin()->first, 55U);
  EXPECT_EQ(endings(), (Lines{"timelocked revealed 55 ", "timelocked pending 0 "}))
      << "its round came in block 53";
}

TEST_F(ScriptedValidator, ACommitWhileTheEpochIsDeferredBelongsToTheNext) {
  options.scenario.subnets = 3;
  at(5, {register_hotkey, 3});
  at(50, {commit_weights, 3});
  follow(50);
  EXPECT_EQ(seats.at(0).pending_commits.at(0).window, (RevealWindow{101, 150}));
  follow(160);
  EXPECT_EQ(endings(), Lines{"timelocked revealed 104 "});
}

/// Subnet 1 takes the only slot by its safety net, which the reveals do not foresee.
TEST_F(ScriptedValidator, ADeferralThatTheRevealsDoNotForeseePutsNothingOff) {
  options.runtime.spec = 440;
  options.scenario.subnets = 2;
  options.scenario.max_epochs = 1;
  at(5, {register_hotkey, 2});
  at(20, {.kind = commit_weights, .netuid = 2, .on = false});
  at(21, {set_tempo, 1, 70});
  at(21, {set_tempo, 2, 70});
  at(61, {trigger, 2});
  follow(90);
  EXPECT_EQ(epochs.begin()->first, 72U);
  EXPECT_EQ(endings(), Lines{"timelocked missed 71 "});
}

TEST_F(ScriptedValidator, AMechanismThatIsRemovedVoidsItsCommitsHoweverBrieflyItLasted) {
  at(5, {register_hotkey});
  at(10, {.kind = set_mechanisms, .amount = 2});
  for (const Mechanism mechanism : std::array<Mechanism, 2>{0, 1}) {
    at(60, {.kind = commit_weights, .mechanism = mechanism});
    at(61, {.kind = commit_salted, .mechanism = mechanism});
  }
  at(70, {.kind = set_mechanisms, .amount = 1});
  follow(140);
  EXPECT_EQ(epochs.at(50).mechanisms, 2);
  EXPECT_EQ(endings(), (Lines{"timelocked revealed 103 ", "timelocked void 70 ", "salted in 61 pending 0 ",
                              "salted in 61 void 70 "}));
}

TEST_F(ScriptedValidator, AMechanismThatIsRemovedInTheBlockOfASwapVoidsTheSaltedCommit) {
  at(1, {.kind = set_mechanisms, .amount = 2});
  at(5, {register_hotkey});
  at(10, {.kind = commit_salted, .mechanism = 1});
  at(20, {.kind = set_mechanisms, .amount = 1});
  at(20, {.kind = swap_hotkey, .new_hotkey = bob});
  follow(110);
  EXPECT_EQ(endings(), Lines{"salted in 10 void 20 "});
}

TEST_F(ScriptedValidator, ASubnetThatIsDissolvedInTheBlockOfASwapEndsTheSeat) {
  at(5, {register_hotkey});
  at(10, {commit_salted});
  at(20, {.kind = swap_hotkey, .new_hotkey = bob});
  at(20, {devnet::CallKind::dissolve_subnet});
  follow(30);
  EXPECT_EQ(batches.at(0).hotkeys.deregistrations.size(), 1U);
  EXPECT_EQ(endings(), Lines{"salted in 10 void 20 "});
}

TEST_F(ScriptedValidator, AMechanismThatComesAndGoesWithinOneBatchStillPays) {
  at(5, {register_hotkey});
  at(10, {.kind = set_mechanisms, .amount = 2});
  at(70, {.kind = set_mechanisms, .amount = 1});
  follow(100);
  EXPECT_EQ(epochs.at(50).mechanisms, 2);
}

TEST_F(ScriptedValidator, ACallLaterInItsBlockDoesNotChangeACommit) {
  options.runtime.spec = 483;
  options.scenario.subnets = 3;
  at(0, {.kind = set_consensus, .netuid = 2, .consensus = Consensus::null});
  for (Netuid netuid = 1; netuid <= 3; ++netuid) {
    at(5, {register_hotkey, netuid});
    for (const BlockNumber block : {20, 30}) at(block, {commit_weights, netuid});
  }
  at(30, {.kind = set_consensus, .netuid = 1, .consensus = Consensus::null});
  at(30, {.kind = set_consensus, .netuid = 2, .consensus = Consensus::yuma});
  at(30, {set_tempo, 3, 29});  // which makes it due
  follow(120);
  EXPECT_EQ(endings().count("timelocked superseded 30 "), 1U);
}

TEST_F(ScriptedValidator, ARevealGoesToTheCommitWhoseRoundIsOnChain) {
  at(5, {register_hotkey});
  at(20, {.kind = commit_weights, .amount = 10});
  at(21, {.kind = commit_weights, .on = false});
  at(22, {.kind = commit_weights, .amount = 5});
  follow(70);
  EXPECT_EQ(endings(),
            (Lines{"timelocked missed 53 ", "timelocked revealed 58 ", "timelocked revealed 63 "}));
}

TEST_F(ScriptedValidator, ARoundIsLateOnlyIfItMissesTheLastBlockOfItsEpoch) {
  at(5, {register_hotkey});
  for (BlockNumber block = 20; block < 24; ++block) at(block, {.kind = commit_weights, .amount = block + 25});
  follow(30);
  std::vector<bool> late;
  for (const PendingCommit& commit : seats.at(0).pending_commits) late.push_back(commit.late);
  EXPECT_EQ(late, (std::vector{false, false, true, true}));
  follow(110);
  EXPECT_EQ(endings().count("timelocked missed 100 "), 2U);
}

TEST_F(ScriptedValidator, ACommitIsVoidIfItsHotkeyLeavesAndReturns) {
  at(5, {register_hotkey});
  at(13, {.kind = commit_weights, .on = false});
  at(20, {deregister_hotkey});
  at(25, {register_hotkey});
  follow(110);
  EXPECT_EQ(endings(), Lines{"timelocked void 20 "});
}

TEST_F(ScriptedValidator, AHotkeyThatComesAndGoesWithinOneBatchHasItsWeightEvents) {
  options.scenario.subnets = 3;
  for (Netuid netuid = 1; netuid <= 3; ++netuid) {
    at(0, {.kind = set_commit_reveal, .netuid = netuid, .on = netuid == 1});
    at(5, {register_hotkey, netuid});
    at(20, {netuid == 1 ? commit_weights : set_weights, netuid});
    at(25, {netuid == 3 ? register_subnet : deregister_hotkey, netuid, 50});
  }
  follow(60);
  std::vector<std::string> events;
  for (const WeightEventRow& row : batches.at(0).hotkeys.weight_events)
    events.push_back(fmt::format("{} {} {}", row.block, row.netuid, row.name));
  EXPECT_EQ(events, (std::vector<std::string>{"20 1 TimelockedWeightsCommitted", "20 2 WeightsSet",
                                              "20 3 WeightsSet"}));
}

std::map<Netuid, BlockNumber> find_first_counted(const devnet::Chain& truth) {
  std::map<Netuid, BlockNumber> first_counted;
  for (BlockNumber block = 1; block <= truth.finalized(); ++block) {
    for (const devnet::EpochResult& result : truth.block(block).validator_epochs) {
      if (result.counted) first_counted.emplace(result.netuid, block);
    }
  }
  return first_counted;
}

TEST_F(ScriptedValidator, WeightsSentInTheNextBlockFirstCountAtTheEpochThatIsNamed) {
  options.scenario.subnets = 6;
  at(0, {set_reveal_period, 5, 3});
  at(2, {set_tempo, 6, 51});  // its epoch comes by the safety net, and the cap defers those of 3 and 4
  const auto is_plain = [](Netuid netuid) { return netuid == 1 || netuid == 3; };
  for (Netuid netuid = 1; netuid <= 6; ++netuid) {
    at(0, {.kind = set_commit_reveal, .netuid = netuid, .on = !is_plain(netuid)});
    at(0, {register_hotkey, netuid});
  }
  const auto prelude = options.script;
  for (const SpecVersion spec : {483, 400}) {
    for (BlockNumber sent = 48; sent < 55; ++sent) {
      options.runtime.spec = spec;
      options.script = prelude;
      for (Netuid netuid = 1; netuid <= 6; ++netuid)
        at(sent, {is_plain(netuid) ? set_weights : commit_weights, netuid});
      follow(sent - 1, sent);
      std::map<Netuid, BlockNumber> promised;
      for (const SeatStatus& status : seats)
        promised[status.seat.netuid] = status.weights_count_from_block.value();

      options.scenario.head = 350;
      const devnet::Chain truth(options);
      const auto first_counted = find_first_counted(truth);
      EXPECT_EQ(promised.size(), 6U);
      EXPECT_EQ(promised, first_counted) << "spec " << spec << ", sent in block " << sent;
    }
  }
}

TEST_F(ScriptedValidator, SaltedCommitsAreRevealedSupersededOrExpire) {
  at(5, {register_hotkey});
  for (const BlockNumber block : {10, 11, 12, 60, 110}) at(block, {commit_salted});
  at(55, {.kind = reveal_salted, .commit_blocks = {11}});
  at(105, {batch_reveal_salted});
  follow(120);
  EXPECT_EQ(endings(),
            (Lines{"salted in 10 superseded 55 ", "salted in 11 revealed 55 ", "salted in 12 missed 100 ",
                   "salted in 60 revealed 105 ", "salted in 110 pending 0 "}));
}

TEST_F(ScriptedValidator, TheNewKeysRevealSupersedesTheOldKeysSaltedCommit) {
  at(5, {register_hotkey});
  at(10, {commit_salted});
  at(20, {.kind = swap_hotkey, .new_hotkey = bob});
  at(30, {.kind = commit_salted, .hotkey = bob});
  at(55, {.kind = reveal_salted, .hotkey = bob});
  follow(110);
  EXPECT_EQ(endings(), (Lines{"salted in 10 superseded 55 ", "salted in 30 revealed 55 "}));
}

/// A standing takes the stakes from the subnet's last epoch, and expects drand to keep time.
bool is_beyond_foresight(const devnet::ChainOptions& options, const Subnet& subnet) {
  using enum devnet::CallKind;
  return std::ranges::any_of(options.script, [&](const auto& entry) {
    const auto& [block, call] = entry;
    if (call.kind == stall_drand) return block + call.amount > options.scenario.head;
    if (call.netuid != subnet.netuid || block < subnet.last_ran_block) return false;
    const bool changes_members = call.kind == register_hotkey || call.kind == deregister_hotkey ||
                                 call.kind == trim || call.kind == devnet::CallKind::add_validators;
    return call.kind == set_stake || call.kind == set_consensus ||
           (changes_members && subnet.consensus == Consensus::null);
  });
}

std::vector<std::string> describe_standings(const devnet::ChainOptions& options, const Outlook& outlook) {
  std::vector<std::string> lines;
  for (const SeatStatus& status : assess_seats(outlook)) {
    const Seat& seat = status.seat;
    // An owner's own stake is read too, and so its standing depends on when.
    if (seat.is_owner && is_beyond_foresight(options, outlook.schedule.at(seat.netuid))) continue;
    std::string text = fmt::format("{} {} {}: {}; {} commits;", seat.hotkey, seat.netuid, seat.mechanism,
                                   status.standing.text, status.pending_commits.size());
    for (const std::string_view reason : to_strings(status.standing.reasons)) text.append(" ").append(reason);
    lines.push_back(text);
  }
  return lines;
}

/// Whether a sealed commit replaces the seat's weights after `head`, and by the epoch in `block`.
bool reveals_between(const devnet::Chain& truth, const Seat& seat, BlockNumber head, BlockNumber block) {
  for (BlockNumber made = 1; made <= head; ++made) {
    for (const devnet::CommitRecord& commit : truth.block(made).commits) {
      const bool is_own = to_ss58(commit.hotkey) == seat.hotkey && commit.netuid == seat.netuid &&
                          commit.mechanism == seat.mechanism;
      if (is_own && commit.status_at(head) != "revealed" && commit.status_at(block) == "revealed")
        return true;
    }
  }
  return false;
}

TEST(Simulation, AStandingSaysWhatTheChainDoesIfNobodyMakesACall) {
  std::map<bool, std::size_t> checked;  // by the answer
  for_each_seed([&](devnet::Dice& dice) {
    const BlockNumber head = dice.between(40, 160);
    devnet::ChainOptions options = roll_chain(dice, devnet::ScenarioKind::calm, head);
    const std::vector<Hotkey> hotkeys = add_validators(options, dice);
    options.script.erase(options.script.upper_bound(head), options.script.end());
    options.upgrades.erase(options.upgrades.lower_bound(head), options.upgrades.end());
    devnet::Chain truth(options);
    while (truth.best() < head + 60) truth.grow();

    MemoryChain chain(truth, 1, options.runtime.rules);
    Tracker tracker(chain, read_id(chain, 0), hotkeys);
    for (const BlockRange& range : cut_up(dice, head, 20)) {
      for (const Divergence& row : tracker.advance(range.last, std::nullopt).divergences)
        ADD_FAILURE() << row.block << ": " << row.subject << " of " << row.netuid.value_or(0) << ", "
                      << row.predicted;
    }
    const Outlook outlook = tracker.outlook(3);
    EXPECT_EQ(describe_standings(options, outlook),
              describe_standings(options, Tracker(chain, read_id(chain, head), hotkeys).outlook(3)));

    for (const SeatStatus& status : assess_seats(outlook)) {
      const Seat& seat = status.seat;
      const SubnetForecast& forecast = forecast_of(outlook.forecasts, seat.netuid);
      if (!status.standing.will_count || is_beyond_foresight(options, forecast.subnet)) continue;
      const BlockNumber block = forecast.next_block().value();
      const auto& results = truth.block(block).validator_epochs;
      const auto result = std::ranges::find_if(results, [&](const devnet::EpochResult& one) {
        return one.netuid == seat.netuid && one.uid == seat.uid;
      });
      ASSERT_NE(result, results.end());
      std::vector<std::string_view> reasons = result->reasons.at(seat.mechanism);
      // A validator whose weights are usable is not suspected of having sealed useless ones.
      if (*status.standing.will_count && reveals_between(truth, seat, head, block))
        std::erase_if(reasons,
                      [](std::string_view reason) { return reason == "no_weights" || reason == "masked"; });
      EXPECT_EQ(*status.standing.will_count, reasons.empty())
          << seat.hotkey << " on " << seat.netuid << '/' << seat.mechanism << " after " << head << ": "
          << status.standing.text << "; in " << block << ": " << testing::PrintToString(reasons);
      ++checked[*status.standing.will_count];
    }
  });
  EXPECT_TRUE(!has_many_seeds() || (checked[false] > 10 && checked[true] > 10));
}

}  // namespace
}  // namespace epochwatch::simulation
