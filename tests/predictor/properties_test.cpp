#include <cstdlib>
#include <map>

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "predictor/forecast.hpp"
#include "predictor/step.hpp"
#include "predictor/subnet.hpp"
#include "predictor/what_if.hpp"
#include "schedules.hpp"

namespace epochwatch {
namespace {

constexpr BlockNumber kStart = 1000;

template <typename Number>
Number pick(Number min, Number max) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange<Number>(min, max + 1));
}

bool one_in(int odds) {
  return pick(1, odds) == odds;
}

/// With a fixed seed, so that a failure is the same on every machine. RapidCheck prints the smallest case.
void check(void (*property)()) {
  setenv("RC_PARAMS", "seed=1 max_success=400", /*replace=*/0);  // NOLINT(concurrency-mt-unsafe)
  EXPECT_TRUE(rc::check(property));
}

/// Small tempos and a crowded start, so that the cap, the net and the freeze all bite.
Schedule any_schedule() {
  Schedule schedule{.block = kStart, .rules = all_rules()[pick<std::size_t>(0, all_rules().size() - 1)]};
  schedule.limits = {pick(1U, 3U), pick<BlockNumber>(0, 6), 8, pick<Tempo>(20, 50)};
  const bool anchored = schedule.rules.cadence == Cadence::anchored;
  Netuid netuid = 0;
  for (int count = pick(1, 12); count > 0; --count) {
    netuid = static_cast<Netuid>(netuid + (one_in(4) ? 255 : 1));
    schedule.subnets.push_back({.netuid = netuid,
                                .tempo = one_in(10) ? Tempo{0} : pick<Tempo>(1, 60),
                                .consensus = one_in(4) ? Consensus::null : Consensus::yuma,
                                .anchor = anchored ? kStart - pick<BlockNumber>(0, 40) : 0,
                                .pending = anchored && one_in(3) ? kStart + pick<BlockNumber>(0, 6) : 0,
                                .counter = pick<BlockNumber>(0, 60),
                                .past = {.skipping = one_in(6)}});
  }
  for (int blocks = pick(0, 3); blocks > 0; --blocks) step(schedule);
  return schedule;
}

/// The slots up to `last`, found one block at a time.
std::map<Netuid, std::vector<ForecastEpoch>> walk(Schedule schedule, BlockNumber last) {
  std::map<Netuid, std::vector<ForecastEpoch>> epochs;
  std::map<Netuid, std::optional<BlockNumber>> frozen_from;
  while (schedule.block < last) {
    std::vector<Netuid> served;
    for (const EpochAttempt& attempt : step(schedule)) {
      if (attempt.verdict == Verdict::deferred) continue;
      epochs[attempt.netuid].push_back({attempt.block, attempt.due,
                                        std::exchange(frozen_from[attempt.netuid], std::nullopt),
                                        attempt.epoch_index});
      served.push_back(attempt.netuid);
    }
    for (const Subnet& subnet : schedule.subnets) {
      auto& from = frozen_from[subnet.netuid];
      const bool just_served = std::ranges::find(served, subnet.netuid) != served.end();
      if (!from && !just_served && is_frozen(schedule, subnet)) from = schedule.block;
    }
  }
  return epochs;
}

TEST(Properties, SkippingAheadEqualsStepping) {
  check([] {
    constexpr std::size_t kEpochs = 4;
    constexpr BlockNumber kLast = kStart + 400;
    const Schedule schedule = any_schedule();
    auto stepped = walk(schedule, kLast);
    for (SubnetForecast& subnet : forecast(schedule, kEpochs)) {
      auto& expected = stepped[subnet.subnet.netuid];
      expected.resize(std::min(expected.size(), kEpochs));
      std::erase_if(subnet.epochs, [](const ForecastEpoch& epoch) { return epoch.block > kLast; });
      RC_ASSERT(subnet.epochs == expected);
    }
  });
}

TEST(Properties, AskingForOneSubnetGivesTheSameForecast) {
  check([] {
    const Schedule schedule = any_schedule();
    const std::size_t place = pick<std::size_t>(0, schedule.subnets.size() - 1);
    const Netuid netuid = schedule.subnets[place].netuid;
    RC_ASSERT(forecast(schedule, 2, {&netuid, 1}).at(0).epochs == forecast(schedule, 2).at(place).epochs);
  });
}

TEST(Properties, TheCapHoldsAndNobodyWaitsWhileThereIsRoom) {
  check([] {
    Schedule schedule = any_schedule();
    RC_PRE(schedule.rules.cadence == Cadence::anchored);
    for (int blocks = 0; blocks < 100; ++blocks) {
      const auto attempts = step(schedule);
      const auto ran =
          static_cast<std::uint32_t>(std::ranges::count(attempts, Verdict::ran, &EpochAttempt::verdict));
      RC_ASSERT(ran <= schedule.limits.max_epochs_per_block);
      if (std::ranges::count(attempts, Verdict::deferred, &EpochAttempt::verdict) == 0) continue;
      const bool may_be_lowered = schedule.rules.null_policy != NullPolicy::none &&
                                  std::ranges::any_of(attempts, [&](const EpochAttempt& attempt) {
                                    return schedule.find(attempt.netuid)->consensus == Consensus::null;
                                  });
      RC_ASSERT(ran >= (may_be_lowered ? 1 : schedule.limits.max_epochs_per_block));
    }
  });
}

TEST(Properties, NoOwnersCallsDelayAnEpochPastTheNet) {
  check([] {
    Schedule schedule = any_schedule();
    RC_PRE(schedule.rules.cadence == Cadence::anchored);
    const Limits limits = schedule.limits;
    Subnet& subnet = schedule.subnets.front();
    subnet = just_ran(subnet.netuid, pick(limits.min_tempo, limits.max_tempo), schedule.block);
    for (int blocks = 0; blocks < 150; ++blocks) {
      step(schedule);
      // Only the cap can hold an epoch back once the net has it.
      const Tempo net = schedule.rules.safety_net == SafetyNet::at_tempo ? subnet.tempo : limits.max_tempo;
      RC_ASSERT(blocks_since_epoch(schedule, subnet) <= net || subnet.past.deferred.has_value());
      // The worst owner: no rate limit, and mostly tempo changes, each of which restarts the cadence.
      const OwnerCall call{
          subnet.netuid, one_in(40) ? std::nullopt : std::optional{pick(limits.min_tempo, limits.max_tempo)}};
      const CallTerms terms{.checks = call.new_tempo ? Checks::freeze_then_cooldown : Checks::trigger};
      if (one_in(4) && !check_call(schedule, call, terms, {})) apply_call(schedule, call);
    }
  });
}

}  // namespace
}  // namespace epochwatch
