#include "predictor/validator.hpp"

#include <gtest/gtest.h>

#include "predictor/calls.hpp"
#include "predictor/epoch_result.hpp"
#include "predictor/step.hpp"
#include "schedules.hpp"

namespace epochwatch {
namespace {

TEST(Seat, IsNearItsCutoffInTheLastQuarterOrTheLast720Blocks) {
  const Seat seat{.last_update_block = 1000, .cutoff_factor_milli = 10'000};
  EXPECT_EQ(activity_at(seat, 40, 1300), Activity::active);
  EXPECT_EQ(activity_at(seat, 40, 1301), Activity::near_cutoff);
  EXPECT_EQ(activity_at(seat, 40, 1401), Activity::inactive);
  EXPECT_EQ(activity_at(seat, 500, 5280), Activity::active);
  EXPECT_EQ(activity_at(seat, 500, 5281), Activity::near_cutoff);
}

TEST(Seat, CommittedWeightsFirstCountAtTheSecondEpochAhead) {
  const auto first_at = [](BlockNumber block, const Seat& seat) {
    Schedule schedule = make_schedule("tight net", 1000, {just_ran(1, 100, 1000)});
    while (schedule.block < block) step(schedule);
    return first_counting_block(seat, forecast(schedule, epochs_to_first_counting(seat)).front(), block);
  };
  EXPECT_EQ(first_at(1098, {}), 1100U);
  EXPECT_EQ(first_at(1099, {}), 1200U);  // the call would come after the epoch of its own block
  EXPECT_EQ(first_at(1098, {.commit_reveal = true}), 1200U);
  EXPECT_EQ(first_at(1099, {.commit_reveal = true}), 1300U);
  EXPECT_EQ(first_at(1099, {.commit_reveal = true, .reveal_period_epochs = 3}), 1500U);
}

TEST(Seat, RevealsStayInTheOldEpochInASafetyNetEpochsOwnBlock) {
  Schedule schedule = make_schedule("tight net", 1000, {just_ran(1, 100, 1000)});
  while (schedule.block < 1099) step(schedule);
  EXPECT_EQ(next_reveal_epoch(schedule, schedule.at(1)), 1U);
  set_tempo(schedule, 1, 200);
  while (schedule.block < 1200) step(schedule);
  EXPECT_EQ(next_reveal_epoch(schedule, schedule.at(1)), 0U);
  EXPECT_EQ(step(schedule).at(0).due.cause, Cause::safety_net);
  EXPECT_EQ(next_reveal_epoch(schedule, schedule.at(1)), 1U);
}

}  // namespace
}  // namespace epochwatch
