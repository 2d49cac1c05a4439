// Which messages some chain calls for, with the monitor in memory.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "base/numbers.hpp"
#include "decoder/ss58.hpp"
#include "simulation/memory_monitor.hpp"

namespace epochwatch::simulation::scripted {
namespace {

using devnet::Call;
using enum devnet::CallKind;
using Heard = std::vector<std::string>;

constexpr AccountId kAlice{1};
constexpr AccountId kBob{2};
constexpr BlockNumber kEveryBlock = 1'000'000;

/// Two subnets with a tempo of 50, which Alice's monitor follows from block 10.
class Messages : public testing::Test {
 protected:
  void at(BlockNumber block, const Call& call) { options.script.insert({block, call}); }

  void at(BlockNumber block, devnet::CallKind kind, Netuid netuid, const AccountId& hotkey,
          std::uint64_t amount = 0) {
    at(block, {.kind = kind, .netuid = netuid, .amount = amount, .hotkey = hotkey});
  }

  /// From block 5, with a permit and with weights on each mechanism, and far from its cutoff.
  void seat(Netuid netuid, const AccountId& hotkey = kAlice, Mechanism mechanisms = 1) {
    at(0, {set_cutoff_factor, netuid, 50'000});
    at(4, {.kind = set_commit_reveal, .netuid = netuid, .on = false});
    at(5, register_hotkey, netuid, hotkey);
    for (Mechanism mechanism = 0; mechanism < mechanisms; ++mechanism)
      at(5, {.kind = set_weights, .netuid = netuid, .hotkey = hotkey, .mechanism = mechanism});
    at(6, {.kind = set_commit_reveal, .netuid = netuid});
  }

  /// Two tempos. A seat is near it from block 81, and inactive from 106.
  void shorten_cutoff(Netuid netuid) { at(1, {set_cutoff_factor, netuid, 2'000}); }

  void swap_at(BlockNumber block) { at(block, {.kind = swap_hotkey, .hotkey = kAlice, .new_hotkey = kBob}); }

  void break_between(Netuid netuid, BlockNumber from, BlockNumber to = kEveryBlock) {
    at(from, {set_inconsistent, netuid});
    at(to, {.kind = set_inconsistent, .netuid = netuid, .on = false});
  }

  void follow(BlockNumber block, BlockNumber batch_blocks = 1) {
    if (!monitor_) restart_at(options.scenario.head);
    while (truth_->finalized() < block) reach(std::min(block, truth_->finalized() + batch_blocks), true);
  }

  /// Starts a new process, which reads none of the blocks since the last one stopped.
  void restart_at(BlockNumber block, BlockNumber kept_blocks = kEveryBlock) {
    if (!truth_) chain_.emplace(truth_.emplace(options), 1);
    chain_->prune_before(saturating_sub(block, kept_blocks));
    monitor_.emplace(*chain_, database, watched, /*database_is_up=*/true, only);
    reach(block, false);
  }

  /// The type, netuid and block of each message since the last call, with a ? if the block is not exact.
  Heard heard() {
    Heard lines;
    for (; heard_count_ < database.outbox.size(); ++heard_count_) {
      const Announcement& item = database.outbox[heard_count_].item;
      lines.push_back(fmt::format("{} {} {}{}", item.type, item.netuid.value_or(0), item.block,
                                  item.details.value("exact", true) ? "" : "?"));
    }
    return lines;
  }

  [[nodiscard]] JsonOut message(std::size_t place) const {
    return JsonOut::parse(database.outbox.at(place).json);
  }

  void expect_words(std::size_t place, const std::string& words) const {
    EXPECT_PRED_FORMAT2(testing::IsSubstring, words, message(place).at("text").get<std::string>());
  }

  devnet::ChainOptions options{.scenario = {.subnets = 2, .tempo = 50}};
  std::vector<std::string> watched{to_ss58(kAlice)};
  std::vector<Netuid> only;
  MemoryDatabase database;

 private:
  void reach(BlockNumber block, bool reads_blocks) {
    while (truth_->finalized() < block) truth_->grow();
    do {
      monitor_->reach(block, reads_blocks);
    } while (!monitor_->write());
  }

  std::optional<devnet::Chain> truth_;
  std::optional<MemoryChain> chain_;
  std::optional<MemoryMonitor> monitor_;
  std::size_t heard_count_ = 0;
};

// The schedule.

TEST_F(Messages, ALateOneDoesNotSpeakOfWhatCameAfter) {
  at(11, {trigger, 1});
  at(11, {trigger, 2});
  at(20, {register_subnet, 2, 50});
  at(20, {.kind = set_name, .netuid = 2, .name = "New"});
  follow(30, 20);
  EXPECT_EQ(heard(), (Heard{"epoch_triggered 1 11", "epoch_triggered 2 11"}));
  EXPECT_EQ(message(0)["text"], "Subnet 1 had an epoch triggered, due at block 21.");
  EXPECT_EQ(message(1)["text"], "Subnet 2 had an epoch triggered, due at block 21.");
}

TEST_F(Messages, FiveHundredSkippedBlocksAndARestartMakeOneAndOneOnRecovery) {
  break_between(1, 20, 550);
  follow(300, 200);
  restart_at(300);
  follow(650, 200);
  EXPECT_EQ(heard(), (Heard{"epochs_skipped 1 50", "epochs_resumed 1 551"}));
}

TEST_F(Messages, SkipsSayWhatIsHeldBackAndTheirEndWhatWasPaid) {
  constexpr Rao kAlpha = 1'000'000'000;
  break_between(1, 20, 60);
  break_between(2, 20, 70);
  // Subnet 1 resumes in the first block of a batch, and subnet 2 within it.
  for (const BlockNumber block : {49U, 50U, 60U, 80U}) follow(block, 200);
  EXPECT_EQ(heard(), (Heard{"epochs_skipped 1 50", "epochs_skipped 2 50", "epochs_resumed 1 61",
                            "epochs_resumed 2 71"}));
  EXPECT_EQ(message(0)["held_back_rao"], 50 * kAlpha);
  expect_words(0, "50.00 alpha is held back");
  EXPECT_EQ(message(2)["paid_rao"], 60 * kAlpha);
  EXPECT_EQ(message(3)["paid_rao"], 70 * kAlpha);
  expect_words(2, "It paid the 60.00 alpha that was held back.");
}

TEST_F(Messages, ASafetyNetEpochThatIsSkipped) {
  at(5, {set_tempo, 1, 60});
  break_between(1, 20);
  follow(80, 200);
  EXPECT_EQ(heard(), Heard{"safety_net_missed 1 61"});
}

TEST_F(Messages, ANetAtMaxTempoIsNewsAfterTheFirstSkip) {
  options.runtime = {.spec = 423, .min_tempo = 10, .max_tempo = 120};
  break_between(1, 20);
  follow(200, 200);
  EXPECT_EQ(heard(), (Heard{"epochs_skipped 1 50", "safety_net_missed 1 121"}));
}

TEST_F(Messages, ASafetyNetEpochThatTheCapKeepsOut) {
  options.scenario.max_epochs = 1;
  at(5, {set_tempo, 1, 1});
  at(150, {.kind = set_max_epochs, .amount = 2});
  follow(160, 200);
  EXPECT_EQ(heard(), (Heard{"safety_net_missed 2 100", "epochs_resumed 2 151"}));
}

TEST_F(Messages, SkipsThatBeginOrEndInAnOutageAreToldWithoutADate) {
  break_between(1, 20, 420);
  follow(10);
  restart_at(400);
  restart_at(430);
  EXPECT_EQ(heard(), (Heard{"epochs_skipped 1 400?", "epochs_resumed 1 421?"}));
}

// A validator whose monitor stays up.

TEST_F(Messages, NearTheCutoffInactiveAndActiveAgain) {
  shorten_cutoff(1);
  seat(1);
  at(160, commit_weights, 1, kAlice);
  follow(90);
  restart_at(90);
  follow(200);
  EXPECT_EQ(heard(), (Heard{"validator_near_cutoff 1 81", "validator_inactive 1 106",
                            "validator_active_again 1 160"}));
  expect_words(0, to_ss58(kAlice) + " as inactive from block 106");
  expect_words(1, "first count at the epoch in block 200");
}

TEST_F(Messages, WeightsInTimeEndAWarningAndTheNextLapseIsNews) {
  shorten_cutoff(1);
  seat(1);
  at(90, commit_weights, 1, kAlice);
  follow(170, 5);
  EXPECT_EQ(heard(), (Heard{"validator_near_cutoff 1 81", "validator_clear_of_cutoff 1 90",
                            "validator_near_cutoff 1 166"}));
}

TEST_F(Messages, ALowerCutoffCanMakeItInactiveAtOnce) {
  seat(1);
  at(70, {set_cutoff_factor, 1, 1'000});
  follow(120, 25);
  EXPECT_EQ(heard(), Heard{"validator_inactive 1 70"});
}

TEST_F(Messages, ANewTempoDoesNotMakeItInactiveAgain) {
  shorten_cutoff(1);
  seat(1);
  at(400, {set_tempo, 1, 60});
  follow(500, 100);
  EXPECT_EQ(heard(), (Heard{"validator_inactive 1 106", "tempo_changed 1 400"}));
}

TEST_F(Messages, InactivityIsNoNewsOnANullSubnetOrWithoutAPermit) {
  at(0, {.kind = set_consensus, .netuid = 1, .consensus = Consensus::null});
  shorten_cutoff(1);
  shorten_cutoff(2);
  seat(1);
  at(150, commit_weights, 1, kAlice);
  at(151, commit_weights, 1, kAlice);
  at(5, {.kind = register_hotkey, .netuid = 2, .on = false, .hotkey = kAlice});
  follow(260, 10);
  EXPECT_EQ(heard(), Heard{"no_permit 2 60"});
}

TEST_F(Messages, ALostPermitIsToldOnceForAllMechanismsAndEndsTheWarnings) {
  shorten_cutoff(1);
  at(1, {set_mechanisms, 1, 2});
  seat(1, kAlice, 2);
  at(20, set_stake, 1, kAlice, 0);
  follow(160, 10);
  EXPECT_EQ(heard(), Heard{"permit_lost 1 50"});
}

TEST_F(Messages, ALostPermitDoesNotEndALackOfStake) {
  seat(1);
  follow(60, 50);
  const auto judge_with = [&](BlockNumber block, const std::set<Reason>& reasons) {
    Outlook outlook;
    outlook.schedule = {.block = block, .subnets = {{.netuid = 1, .tempo = 50}}};
    const SeatStatus status{{.hotkey = watched[0], .netuid = 1},
                            {.reasons = reasons, .inactive_from_block = 999}};
    outlook.seats = {{status.seat}};
    Heard types;
    for (const Announcement& item : announce_seats(
             database.told, {std::make_shared<const Outlook>(outlook), {{watched[0], "", {status}}}}, {}))
      types.push_back(item.type);
    return types;
  };
  EXPECT_EQ(judge_with(61, {Reason::no_stake}), Heard{"no_stake"});
  EXPECT_EQ(judge_with(62, {Reason::no_stake, Reason::no_permit}), Heard{"permit_lost"});
  EXPECT_EQ(judge_with(63, {}), (Heard{"permit_gained", "weights_usable"}));
}

TEST_F(Messages, ADeregistrationAndADissolvedSubnet) {
  seat(1);
  seat(2);
  at(20, deregister_hotkey, 1, kAlice);
  at(30, {dissolve_subnet, 2});
  follow(110, 15);
  EXPECT_EQ(heard(), (Heard{"deregistered 1 20", "deregistered 2 30"}));
  expect_words(0, "until it registers again");
  expect_words(1, "the subnet is dissolved");
}

TEST_F(Messages, ASubnetsSettingsAreToldOnceForAllItsHotkeysAndOnlyWhereOneHasASeat) {
  watched.push_back(to_ss58(kBob));
  seat(1);
  seat(1, kBob);
  for (const Netuid netuid : {Netuid{1}, Netuid{2}}) {
    at(20, {set_version_key, netuid, 7});
    for (const BlockNumber block : {21U, 30U}) at(block, {set_reveal_period, netuid, 2});
    for (const BlockNumber block : {22U, 30U}) at(block, {set_immunity_period, netuid, 99});
  }
  follow(21);
  restart_at(21);
  follow(60, 200);
  EXPECT_EQ(heard(),
            (Heard{"version_key_changed 1 20", "reveal_period_changed 1 21", "immunity_changed 1 22"}));
}

TEST_F(Messages, AnAddedMechanismWithoutWeights) {
  seat(1);
  at(20, {set_mechanisms, 1, 2});
  at(30, {set_mechanisms, 1, 1});
  follow(40);
  EXPECT_EQ(heard(), (Heard{"no_weights 1 20", "mechanism_removed 1 30"}));
  EXPECT_EQ(message(0)["mechanism"], 1);
  EXPECT_EQ(message(0)["will_count"], false);
}

TEST_F(Messages, SealedCommitsDoNotMakeALackOfWeightsFlap) {
  at(5, register_hotkey, 1, kAlice);
  for (const BlockNumber block : {12U, 60U, 110U})
    at(block, {.kind = commit_weights, .netuid = 1, .on = block == 110, .hotkey = kAlice});
  follow(160);
  EXPECT_EQ(heard(), (Heard{"no_weights 1 10", "weights_usable 1 153"}));
}

TEST_F(Messages, ASealedCommitThatIsInTimeMakesNoAlarmUnlessItFails) {
  for (const Netuid netuid : {Netuid{1}, Netuid{2}}) {
    at(5, register_hotkey, netuid, kAlice);
    at(12, {.kind = commit_weights, .netuid = netuid, .on = netuid == 1, .hotkey = kAlice});
  }
  restart_at(51);
  follow(60);
  EXPECT_EQ(heard(), Heard{"no_weights 2 53"});
}

TEST_F(Messages, ASubnetThatIsSelectedLaterStartsFromItsPresentTrouble) {
  shorten_cutoff(2);
  seat(2);
  break_between(2, 20);
  only = {1};
  follow(120, 10);
  EXPECT_EQ(heard(), Heard{});
  only = {1, 2};
  restart_at(120);
  follow(121);
  EXPECT_EQ(heard(), (Heard{"validator_inactive 2 121", "safety_net_missed 2 121"}));
}

// Outages.

TEST_F(Messages, WhatHappenedInAnOutageAndStillHoldsIsToldWithItsDate) {
  shorten_cutoff(1);
  seat(1);
  seat(2);
  at(60, deregister_hotkey, 2, kAlice);
  follow(10);
  restart_at(600);
  follow(602);
  EXPECT_EQ(heard(), (Heard{"deregistered 2 60", "validator_inactive 1 106"}));
}

TEST_F(Messages, ASwapThatNoNodeHasIsNoDeregistrationAndTheNewKeyIsWatchedAtOnce) {
  shorten_cutoff(1);
  seat(1);
  seat(2);
  swap_at(60);
  follow(10);
  restart_at(600, 256);
  EXPECT_EQ(heard(), (Heard{"hotkey_swapped 0 600?", "validator_inactive 1 600"}));
  EXPECT_EQ(message(1)["hotkey"], to_ss58(kBob));
}

TEST_F(Messages, AUidThatWasLostBeforeASwapIsToldOfTheOldKeyWithItsDate) {
  seat(1);
  seat(2);
  at(30, deregister_hotkey, 2, kAlice);
  swap_at(60);
  follow(10);
  restart_at(600);
  EXPECT_EQ(heard(), (Heard{"deregistered 2 30", "hotkey_swapped 0 60"}));
  EXPECT_EQ(message(0)["hotkey"], to_ss58(kAlice));
}

TEST_F(Messages, AUidOfUnknownAgeThatAStrangerTookBeforeASwapIsNoSecondSwap) {
  seat(1);
  seat(2);
  at(30, deregister_hotkey, 2, kAlice);
  swap_at(500);
  follow(10);
  for (KnownSeat& known : database.known) known.joined_block.reset();  // as version 0.1 left them
  restart_at(600, 256);
  EXPECT_EQ(heard(), (Heard{"deregistered 2 499?", "hotkey_swapped 0 500"}));
}

TEST_F(Messages, ASwapIsNoDeregistrationWhereASubnetWasTrimmedAndHasGrownAgain) {
  at(2, {devnet::CallKind::add_validators, 2, 1});
  seat(1);
  seat(2);
  at(20, {.kind = trim, .netuid = 2, .uids = {2}});
  at(30, {devnet::CallKind::add_validators, 2, 1});
  swap_at(40);
  follow(10);
  restart_at(400, 256);
  EXPECT_EQ(heard(), Heard{"hotkey_swapped 0 400?"});
}

TEST_F(Messages, ManyLossesThatNoNodeHasLeaveRequestsToDateARecentOne) {
  options.scenario = {.subnets = 70, .tempo = 360, .spread = true};
  for (Netuid netuid = 1; netuid <= 70; ++netuid) {
    seat(netuid);
    at(netuid < 70 ? 20 : 290, deregister_hotkey, netuid, kAlice);
  }
  follow(10);
  restart_at(300, 256);
  const Heard lines = heard();
  ASSERT_EQ(lines.size(), 70U);
  EXPECT_EQ(lines.front(), "deregistered 70 290");
  EXPECT_EQ(lines.back(), "deregistered 69 300?");
}

TEST_F(Messages, RegisteringAgainInAnOutageIsNoLostPermit) {
  seat(1);
  at(20, deregister_hotkey, 1, kAlice);
  at(30, {.kind = register_hotkey, .netuid = 1, .on = false, .hotkey = kAlice});
  follow(10);
  restart_at(40);
  EXPECT_EQ(heard(), (Heard{"deregistered 1 20", "registered 1 30"}));
}

TEST_F(Messages, NorIsItWhenASwapFollows) {
  seat(1);
  seat(2);
  at(20, deregister_hotkey, 2, kAlice);
  at(30, {.kind = register_hotkey, .netuid = 2, .on = false, .hotkey = kAlice});
  swap_at(35);
  follow(10);
  restart_at(40);
  EXPECT_EQ(heard(), (Heard{"deregistered 2 20", "hotkey_swapped 0 35"}));
}

TEST_F(Messages, ASecondUndatedRowOfOneLossDoesNotEndTheNextSeat) {
  seat(1);
  at(20, deregister_hotkey, 1, kAlice);
  at(590, {.kind = register_hotkey, .netuid = 1, .on = false, .hotkey = kAlice});
  follow(10);
  restart_at(595, 256);
  database.changes.deregistrations.push_back({596, watched[0], 1, /*exact=*/false});  // a standby's
  follow(597);
  EXPECT_EQ(heard(), (Heard{"deregistered 1 595?", "registered 1 595"}));
}

TEST_F(Messages, ARecoveryInAnOutageIsTold) {
  shorten_cutoff(1);
  seat(1);
  at(580, commit_weights, 1, kAlice);
  follow(110, 100);
  restart_at(600, 1);
  EXPECT_EQ(heard(), (Heard{"validator_inactive 1 106", "validator_active_again 1 580"}));
}

TEST_F(Messages, ACutoffThatIsLoweredInAnOutageMakesItInactiveOnce) {
  seat(1);
  at(300, {set_cutoff_factor, 1, 2'000});
  follow(10);
  restart_at(600);
  database.changes.incidents.push_back({300, watched[0], 1, 0, "inactive", 106});  // from the filled gap
  follow(610);
  EXPECT_EQ(heard(), Heard{"validator_inactive 1 600"});
}

}  // namespace
}  // namespace epochwatch::simulation::scripted
