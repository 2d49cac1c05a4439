#include <gtest/gtest.h>

#include "predictor/calls.hpp"
#include "predictor/forecast.hpp"
#include "predictor/standing.hpp"
#include "predictor/step.hpp"
#include "predictor/subnet.hpp"
#include "predictor/validator.hpp"
#include "schedules.hpp"

namespace epochwatch {
namespace {

void step_to(Schedule& schedule, BlockNumber block) {
  while (schedule.block < block) step(schedule);
}

/// The next block's decisions, such as "256 ran, 1 deferred".
std::string next_block(const Schedule& schedule, const std::vector<Netuid>& inconsistent = {}) {
  std::string text;
  for (const Decision& decision : decide(schedule, inconsistent)) {
    text += (text.empty() ? "" : ", ") + std::to_string(decision.netuid) + ' ' +
            std::string(to_string(decision.verdict));
  }
  return text;
}

/// Subnets that are all due in block 1360.
Schedule crowd(std::string_view rules, const std::vector<Netuid>& netuids, Netuid null_netuid = 0) {
  std::vector<Subnet> subnets;
  subnets.reserve(netuids.size());
  for (const Netuid netuid : netuids) {
    subnets.push_back(just_ran(netuid, 360, 1000, netuid == null_netuid ? Consensus::null : Consensus::yuma));
  }
  Schedule schedule = make_schedule(rules, 1000, subnets);
  step_to(schedule, 1359);
  return schedule;
}

Schedule after_tempo_change(std::string_view rules, Tempo from, Tempo to, BlockNumber block) {
  Schedule schedule = make_schedule(rules, 1000, {just_ran(1, from, 1000)});
  step_to(schedule, block);
  set_tempo(schedule, 1, to);
  return schedule;
}

TEST(Rules, FollowFromTheMetadataAndTheSpec) {
  EXPECT_EQ(select_rules(900, false, RulesChoice::draft).name, "legacy");
  EXPECT_EQ(select_rules(483, true, RulesChoice::draft).name, "draft");
  const std::vector<std::pair<SpecVersion, std::string_view>> eras{
      {0, "stateful"},   {437, "stateful"}, {438, "tight net"},  {474, "tight net"},
      {475, "Null cap"}, {481, "Null cap"}, {482, "Null first"}, {9999, "Null first"}};
  for (const auto& [spec, name] : eras) EXPECT_EQ(select_rules(spec, true).name, name) << spec;
}

TEST(Mainnet, LegacyEpochsAtBlock8104435) {
  Schedule schedule =
      make_schedule("legacy", 8'104'000,
                    {{.netuid = 1, .tempo = 99}, {.netuid = 2, .tempo = 360}, {.netuid = 13, .tempo = 360}});
  step_to(schedule, 8'104'435);
  EXPECT_EQ(schedule.find(1)->last_ran_block, 8'104'397U);
  EXPECT_EQ(schedule.find(2)->last_ran_block, 8'104'085U);
  EXPECT_EQ(schedule.find(13)->last_ran_block, 8'104'435U);
}

TEST(Mainnet, Subnet71ThroughTheUpgrades) {
  Schedule schedule = make_schedule("legacy", 8'486'000, {{.netuid = 71, .tempo = 360}});
  step_to(schedule, 8'486'593);
  upgrade(schedule, rules_named("stateful"), kMainnetLimits);
  step_to(schedule, 8'670'636);
  const Subnet& subnet = schedule.subnets.front();
  EXPECT_EQ(subnet.last_ran_block, 8'670'636U);
  EXPECT_EQ(subnet.epoch_index, 24'020U);
  step_to(schedule, 8'686'925);
  upgrade(schedule, rules_named("tight net"), kMainnetLimits);
  step_to(schedule, 9'118'127);
  EXPECT_EQ(subnet.anchor, 9'118'116U);
  EXPECT_EQ(subnet.epoch_index, 25'263U);
  EXPECT_EQ(subnet.counter, 11U);
}

TEST(Step, VisitsInStorageOrderAndDefersPastTheCap) {
  EXPECT_EQ(next_block(crowd("stateful", {1, 2, 256, 257, 512})),
            "256 ran, 512 ran, 1 deferred, 257 deferred, 2 deferred");
}

TEST(Step, ASkipLeavesRoomButCanItselfBeDeferred) {
  EXPECT_EQ(next_block(crowd("stateful", {1, 2, 3, 4}), {1, 4}), "1 skipped, 2 ran, 3 ran, 4 deferred");
}

TEST(Step, ADueNullSubnetLowersTheCapAndLaterGoesFirst) {
  EXPECT_EQ(next_block(crowd("tight net", {1, 2, 3}, 2)), "1 ran, 2 ran, 3 deferred");
  EXPECT_EQ(next_block(crowd("Null cap", {1, 2, 3}, 2)), "1 ran, 2 deferred, 3 deferred");
  EXPECT_EQ(next_block(crowd("Null first", {1, 2, 3}, 2)), "2 ran, 1 deferred, 3 deferred");
}

TEST(Step, ANullSubnetThatOnlyTheRaisedCounterMakesDueIsOrdinary) {
  Schedule schedule = crowd("Null first", {1, 2, 3}, 2);
  schedule.find(2)->anchor = 1200;
  schedule.find(2)->counter = 360;
  EXPECT_EQ(next_block(schedule), "1 ran, 2 ran, 3 deferred");
}

TEST(Step, TheDraftVisitsByPendingThenNetuid) {
  Schedule schedule = crowd("draft", {1, 2, 256});
  trigger_epoch(schedule, 1, 1360);
  EXPECT_EQ(next_block(schedule), "2 ran, 256 ran, 1 deferred");
}

TEST(Step, ADeferredEpochKeepsItsDueBlockAndCause) {
  Schedule schedule = crowd("tight net", {1, 2, 3, 4, 5});
  step_to(schedule, 1361);
  const EpochAttempt attempt = step(schedule).at(0);
  EXPECT_EQ(attempt.netuid, 5);
  EXPECT_EQ(attempt.due, (Due{1360, Cause::tempo}));
}

TEST(Step, OverdueCountsFromTheNetAndRestartsAtATempoChange) {
  Schedule schedule = make_schedule("tight net", 1000, {just_ran(1, 360, 1000)});
  Subnet& subnet = schedule.subnets.front();
  subnet.past.skipping = true;
  step_to(schedule, 1360);
  EXPECT_EQ(subnet.past.overdue_blocks, 0U);
  step_to(schedule, 1460);
  EXPECT_EQ(subnet.past.overdue_blocks, 100U);
  EXPECT_EQ(estimate_overdue_blocks(schedule, subnet, 0), 100U);
  set_tempo(schedule, 1, 100);
  step_to(schedule, 1465);
  EXPECT_EQ(subnet.past.overdue_blocks, 5U);
  EXPECT_EQ(estimate_overdue_blocks(schedule, subnet, 1460), 5U);
}

TEST(Forecast, TheTightNetBeatsTheNodesAnswerAfterATempoChange) {
  const Schedule longer = after_tempo_change("tight net", 360, 720, 1100);
  const SubnetForecast first = forecast(longer, 2).at(0);
  EXPECT_EQ(first.epochs, (std::vector<ForecastEpoch>{{1721, {1721, Cause::safety_net}, {}, 1},
                                                      {2441, {2441, Cause::tempo}, 2432, 2}}));
  EXPECT_EQ(node_api_mismatch(longer.rules, first).value().block, 1820U);

  const Schedule shorter = after_tempo_change("tight net", 7200, 360, 3000);
  const SubnetForecast second = forecast(shorter, 1).at(0);
  EXPECT_EQ(second.epochs, (std::vector<ForecastEpoch>{{3001, {3001, Cause::safety_net}, {}, 1}}));
  EXPECT_EQ(node_api_mismatch(shorter.rules, second).value().block, 3360U);

  const Schedule older = after_tempo_change("stateful", 360, 720, 1100);
  EXPECT_EQ(forecast(older, 1).at(0).next_block(), 1820U);
  EXPECT_FALSE(node_api_mismatch(older.rules, forecast(older, 1).at(0)));
}

TEST(Forecast, TheDraftsFreezeCountsFromMaxTempo) {
  const auto freeze = [](std::string_view rules) {
    Subnet subnet = just_ran(1, 60'000, 1000);
    return forecast(make_schedule(rules, 1000, {subnet}), 1).at(0).epochs.at(0).freeze_from_block;
  };
  EXPECT_EQ(freeze("draft"), 51'391U);
  EXPECT_EQ(freeze("stateful"), std::nullopt);
}

TEST(Forecast, HasNoEpochAtTempoZeroOrForAStarvedSubnet) {
  const auto forecasts = forecast(make_schedule("tight net", 1000,
                                                {just_ran(1, 1, 1000), just_ran(2, 1, 1000),
                                                 just_ran(3, 360, 1000), just_ran(4, 0, 1000)}),
                                  1);
  EXPECT_EQ(forecasts.at(0).next_block(), 1001U);
  EXPECT_EQ(forecasts.at(2).next_block(), std::nullopt);
  EXPECT_EQ(forecasts.at(3).next_block(), std::nullopt);
}

TEST(Seat, IsInactiveOneBlockPastTheCutoff) {
  const Schedule schedule = make_schedule("tight net", 1000, {just_ran(1, 360, 1000)});
  const SubnetForecast subnet = forecast(schedule, 1).at(0);
  Seat seat{.joined_block = 10, .last_update_block = 1000, .cutoff_factor_milli = 1000};
  const auto standing = [&] { return assess({seat}, subnet, {schedule}); };
  EXPECT_EQ(standing().inactive_from_block, 1361U);
  EXPECT_EQ(standing().active_at_next_epoch, true);
  EXPECT_TRUE(standing().weights_set_since_epoch);
  seat.last_update_block = 999;
  EXPECT_EQ(standing().active_at_next_epoch, false);
  EXPECT_FALSE(standing().weights_set_since_epoch);
  seat.cutoff_factor_milli = 0;
  EXPECT_EQ(standing().inactive_from_block, 1001U);
}

TEST(Seat, ACommitWhileTheSubnetIsDeferredBelongsToTheNextEpoch) {
  Schedule schedule = crowd("tight net", {1, 2, 3});
  step(schedule);
  EXPECT_EQ(commit_epoch(schedule, *schedule.find(1)), 1U);
  EXPECT_EQ(current_epoch(schedule, *schedule.find(3)), 0U);
  EXPECT_EQ(commit_epoch(schedule, *schedule.find(3)), 1U);
  const RevealWindow window = reveal_window(schedule, forecast(schedule, 3).at(2), 2, CommitKind::timelocked);
  EXPECT_EQ(window.from_block, 1721U);
  EXPECT_EQ(window.to_block, 2080U);
}

}  // namespace
}  // namespace epochwatch
