#include <gtest/gtest.h>

#include "predictor/calls.hpp"
#include "predictor/drand.hpp"
#include "predictor/standing.hpp"
#include "schedules.hpp"

namespace epochwatch {
namespace {

using Reasons = std::set<Reason>;

/// Uid 1 at an epoch in block 1100, with a cutoff of 50 blocks and weights for uid 0.
class PastEpoch : public testing::Test {
 protected:
  [[nodiscard]] EpochResult judge() const { return judge_epoch(seats, vectors, epoch); }

  void add_mechanism() {
    seats.push_back(seats[0]);
    seats[1].seat.mechanism = 1;
    vectors.mechanisms = 2;
  }

  std::vector<SeatAtEpoch> seats{
      {.seat = {.uid = 1, .last_update_block = 1060, .permit = true, .fixed_cutoff = 50},
       .weights = {{0}, {{0, 5}}},
       .uid_after = 1}};
  Seat& seat() { return seats[0].seat; }
  HeldWeights& weights() { return seats[0].weights; }
  EpochVectors vectors{.permits = {false, true, true},
                       .active = {true, true, true},
                       .stake_weights = {0, 13'107, 52'428},
                       .vtrusts = {0, 0, 65'535},
                       .dividends = {0, 26'214, 39'321},
                       .emissions = {500, 200, 300}};
  EpochSetting epoch{
      .rules = weight_rules(424), .block = 1100, .tempo = 100, .reveal_epoch = 8, .drand_round = 70};
};

TEST_F(PastEpoch, SaysWhyWeightsDidNotCountWhateverTheVtrust) {
  EXPECT_EQ(judge().counted, true);
  EXPECT_EQ(judge().weights_age_blocks, 40U);
  vectors.active[1] = false;
  vectors.vtrusts[1] = 65'535;
  EXPECT_EQ(judge().reasons, Reasons{Reason::inactive});
  seat().permit = vectors.permits[1] = false;
  vectors.stake_weights[1] = 0;
  weights() = {};
  EXPECT_EQ(judge().reasons,
            (Reasons{Reason::inactive, Reason::no_permit, Reason::no_weights, Reason::no_stake}));
}

TEST_F(PastEpoch, KnowsOnlyThePermitOfAUidThatWasLostInTheBlockOrIsNotInTheVectors) {
  seats[0].uid_after.reset();
  EXPECT_EQ(judge(), (EpochResult{.weights_age_blocks = 40, .permit = true}));
  seats[0].uid_after = 3;
  EXPECT_EQ(judge().counted, std::nullopt);
  EXPECT_EQ(judge().pay,
            (EpochPay{.median_vtrust = 0.5, .median_emission_rao = 250, .median_earned_rao = 250}));
}

TEST_F(PastEpoch, FollowsAUidThroughATrim) {
  seats[0].uid_after = 2;
  EXPECT_EQ(judge().pay.earned_rao, 300U);
}

TEST_F(PastEpoch, TheOwnerMayBurnFromSpec252AndAlwaysHasAPermitFrom401) {
  weights() = {{1}, {{1, 5}}};
  EXPECT_EQ(judge().reasons, Reasons{Reason::no_weights});
  seat().is_owner = true;
  seat().permit = false;
  for (const auto& [spec, reasons] : {std::pair{251U, Reasons{Reason::no_permit, Reason::no_weights}},
                                      {252U, {Reason::no_permit}},
                                      {400U, {Reason::no_permit}},
                                      {401U, {}}}) {
    epoch.rules = weight_rules(spec);
    EXPECT_EQ(judge().reasons, reasons) << spec;
  }
  vectors.stake_weights[1] = 0;
  EXPECT_EQ(judge().reasons, Reasons{Reason::no_stake});
  seats[0].owner_alpha = 1;
  EXPECT_EQ(judge().counted, true);
}

TEST_F(PastEpoch, MasksAUidThatRegisteredSinceTheLastUpdate) {
  weights() = {{0, 2}, {{0, 1060}}};
  EXPECT_EQ(classify_weights(seat(), weights(), epoch), WeightsUse::unchecked);
  weights().target_joined_blocks[2] = 1059;
  EXPECT_EQ(judge().counted, true);
  weights().target_joined_blocks[2] = 1070;
  EXPECT_EQ(judge().reasons, Reasons{Reason::masked});
  vectors.vtrusts[1] = 1;
  EXPECT_EQ(judge().counted, true);
}

TEST_F(PastEpoch, MasksAUidThatRegisteredAfterTheOldestWaitingCommit) {
  seat().commit_reveal = true;
  weights().target_joined_blocks[0] = 1020;
  for (const auto& [commit, counted] : {std::pair{QueuedCommit{1019, 7, 71}, false},
                                        {{1019, 7}, false},
                                        {{1020, 7, 71}, true},
                                        {{1019, 7, 70}, true},  // tried just before the epoch
                                        {{1019, 6}, true}}) {   // expired
    weights().commits = {commit};
    EXPECT_EQ(judge().counted, counted) << commit.block << ' ' << commit.epoch;
  }
}

TEST_F(PastEpoch, ACommitThatTheSafetyNetsEpochExpiresMasksNothing) {
  seat().commit_reveal = true;
  weights() = {{0}, {{0, 1020}}, {{1019, 7, 71}}};
  epoch.reveals_lag = true;
  EXPECT_EQ(judge().counted, true);
}

TEST_F(PastEpoch, ANullSubnetUsesThePermitThatItElectsAndWeightsOfAnyAge) {
  epoch.consensus = Consensus::null;
  seat().permit = vectors.active[1] = false;
  EXPECT_EQ(judge().counted, true);
  seat().permit = true;
  vectors.permits[1] = false;
  EXPECT_EQ(judge().reasons, Reasons{Reason::no_permit});
}

TEST_F(PastEpoch, CountsEachMechanismByItself) {
  add_mechanism();
  EXPECT_EQ(judge().counted_mechanisms, (std::vector<Mechanism>{0, 1}));
  seat().last_update_block = 1049;
  EXPECT_EQ(judge().counted, true);
  EXPECT_EQ(judge().counted_mechanisms, std::vector<Mechanism>{1});
  EXPECT_EQ(judge().reasons, Reasons{Reason::inactive});
}

TEST_F(PastEpoch, EarningsUndoTheSecondMultiplicationByAMechanismsShare) {
  EXPECT_EQ(judge().pay.earned_rao, 200U);
  EXPECT_EQ(judge().pay.dividends_per_stake(), 2.0);
  add_mechanism();
  EXPECT_EQ(judge().pay.emission_rao, 200U);
  EXPECT_EQ(judge().pay.earned_rao, 400U);

  // Of 1,000,000 split 4 to 1, Emission shows 680,000.
  vectors.emission_split = {52'428, 13'107};
  vectors.emissions = {340'000, 136'000, 204'000};
  vectors.incentives = {{65'535, 0, 0}, {65'535, 0, 0}};
  EXPECT_NEAR(static_cast<double>(judge().pay.earned_rao.value()), 200'000, 1);
  vectors.incentives[1][0] = 0;
  EXPECT_EQ(judge().pay.earned_rao, std::nullopt);
  epoch.consensus = Consensus::null;
  EXPECT_EQ(judge().pay.earned_rao, 136'000U);
}

/// After block 1050, with the next epoch in block 1100 and a cutoff of 100 blocks.
class NextEpoch : public testing::Test {
 protected:
  NextEpoch() {
    while (schedule.block < 1050) step(schedule);
    schedule.at(1).epoch_index = 7;
  }

  [[nodiscard]] Standing standing() const {
    // Round 1,000 is due in block 1050, and there are 4 to a block.
    const StandingContext now{schedule, weight_rules(483), round_due_time(1'000), std::chrono::seconds(12)};
    return assess(state, forecast(schedule, 3).front(), now);
  }

  void expect(std::optional<bool> will_count, const Reasons& reasons, std::optional<BlockNumber> act_by_block,
              std::string_view text) const {
    const Standing got = standing();
    EXPECT_EQ(std::tie(got.will_count, got.reasons, got.act_by_block),
              std::tie(will_count, reasons, act_by_block));
    EXPECT_EQ(got.text, text);
  }

  Schedule schedule = make_schedule("tight net", 1000, {just_ran(1, 100, 1000)});
  SeatState state{.seat = {.netuid = 1,
                           .uid = 1,
                           .last_update_block = 1000,
                           .permit = true,
                           .cutoff_factor_milli = 1'000},
                  .weights = {{0}, {{0, 5}}},
                  .pay = EpochPay{}};
};

TEST_F(NextEpoch, ALapseCanBeMendedUntilTheBlockBeforeTheEpoch) {
  expect(true, {}, {}, "Counts, and has sent weights since the last epoch");
  state.seat.last_update_block = 999;
  expect(false, {Reason::inactive}, 1099, "Inactive by then: send weights");
  state.seat.weights_rate_limit = 101;
  expect(false, {Reason::inactive}, {},
         "Inactive by then: the rate limit allows new weights only for the epoch after");
  schedule.at(1).consensus = Consensus::null;
  expect(true, {}, {}, "Counts with its earlier weights");
}

TEST_F(NextEpoch, OnlyANullSubnetsPermitCanBeWonInTime) {
  state.has_highest_stake = false;
  EXPECT_EQ(standing().will_count, true);
  schedule.at(1).consensus = Consensus::null;
  expect(false, {Reason::no_permit}, 1099, "No permit: on a Null subnet it takes the highest stake");
  schedule.at(1).consensus = Consensus::yuma;
  state.seat.permit = false;
  expect(false, {Reason::no_permit}, {},
         "No validator permit: add stake, and an epoch can give one for the epoch after");
}

TEST_F(NextEpoch, IsUndecidedOnlyWhileASealedCommitCouldMendTheWeightsInTime) {
  state.weights = {};
  expect(false, {Reason::no_weights}, 1099, "No weights for another uid: set weights");
  state.seat.commit_reveal = true;
  expect(false, {Reason::no_weights}, {},
         "No weights for another uid: commit weights, which count at a later epoch");
  state.weights.commits = {{1040, 7, 1'197}};
  expect(false, {Reason::no_weights}, {},
         "No weights for another uid: its commit is revealed only after that epoch");
  state.weights.commits = {{1040, 7, 1'196}};
  expect({}, {Reason::no_weights}, {}, "No weights for another uid: a sealed commit may mend that in time");
  state.seat.last_update_block = 999;
  expect(false, {Reason::inactive, Reason::no_weights}, 1099, "Inactive by then: send weights");
  state.seat.commit_reveal = false;
  EXPECT_EQ(standing().will_count, std::nullopt);
}

TEST_F(NextEpoch, ASaltedCommitHasToBeRevealedBeforeTheEpoch) {
  state.seat.commit_reveal = true;
  state.weights = {.commits = {{990, 6}}};
  expect(false, {Reason::no_weights}, 1099, "No weights for another uid: reveal the salted commit");
}

TEST_F(NextEpoch, NothingCountsOnASubnetWithoutEpochs) {
  schedule.at(1).past.skipping = true;
  EXPECT_EQ(standing().reasons, Reasons{Reason::epochs_skipped});
  schedule.at(1).past.skipping = false;
  set_tempo(schedule, 1, 0);
  expect(false, {Reason::no_epoch}, {},
         "No epoch is coming: only the subnet's owner or root can change that");
}

TEST(Reveals, PauseWhileTheSubnetIsDeferred) {
  Schedule schedule = make_schedule("tight net", 1000, {just_ran(1, 100, 1000), just_ran(2, 100, 1000)});
  schedule.limits.max_epochs_per_block = 1;
  const SubnetForecast deferred = forecast(schedule, 2).at(1);
  EXPECT_EQ(reveal_window(schedule, deferred, 0, CommitKind::timelocked), (RevealWindow{1000, 1099}));
  EXPECT_EQ(reveal_window(schedule, deferred, 1, CommitKind::timelocked), (RevealWindow{1101, 1200}));
  EXPECT_EQ(reveal_window(schedule, deferred, 1, CommitKind::salted), (RevealWindow{1100, 1200}));
  while (schedule.block < 1099) step(schedule);
  EXPECT_EQ(find_paused_reveals(schedule, {}), std::vector<Netuid>{2});
  EXPECT_EQ(find_paused_reveals(schedule, std::array<Netuid, 1>{1}), std::vector<Netuid>{});
}

}  // namespace
}  // namespace epochwatch
