#include "predictor/admission.hpp"

#include <gtest/gtest.h>

#include "predictor/step.hpp"
#include "predictor/what_if.hpp"
#include "schedules.hpp"

namespace epochwatch {
namespace {

/// Subnet 1 is frozen from block 1351, and has its epoch in block 1360.
Schedule owned_subnet_after(BlockNumber block, Tempo tempo = 360) {
  Schedule schedule = make_schedule("tight net", 1000, {just_ran(1, tempo, 1000)});
  while (schedule.block < block) step(schedule);
  return schedule;
}

CallTerms cooling_until(BlockNumber block, Checks checks = Checks::cooldown_then_freeze) {
  return {.checks = checks, .last_block = 900, .cooldown_blocks = block - 900};
}

TEST(Admission, RefusesInTheChainsOrderAndFindsTheFirstBlockThatAccepts) {
  using enum Refusal;
  struct Case {
    BlockNumber after_block;
    CallTerms call;
    OwnerState owner;
    std::optional<Refusal> refusal;
    std::optional<BlockNumber> accepted_from;
  };
  const CallTerms trigger{.checks = Checks::trigger};
  const std::vector<Case> cases{
      {1349, {}, {}, {}, 1350},
      {1350, {}, {}, frozen, 1360},
      {1100, {.last_block = 0, .cooldown_blocks = 7200}, {}, {}, 1101},
      {1258, cooling_until(1260), {}, rate_limited, 1260},
      {1259, cooling_until(1260), {}, {}, 1260},
      {1100, cooling_until(1715), {}, rate_limited, 1720},
      {1350, cooling_until(1400), {}, rate_limited, 1400},
      {1350, cooling_until(1400, Checks::freeze_then_cooldown), {}, frozen, 1400},
      {1350, cooling_until(1355, Checks::cooldown_only), {}, rate_limited, 1355},
      {1100, cooling_until(5'000'000), {}, rate_limited, 5'000'000},
      {1349, trigger, {}, {}, 1350},
      {1350, trigger, {}, epoch_imminent, 1360},
      {1350, trigger, {.commit_reveal_enabled = true}, commit_reveal_enabled, {}},
      {1100, cooling_until(1710, Checks::trigger), {}, rate_limited, 1710},
      {1000, {}, {.safe_mode_until_block = 1000}, {}, 1001},
      {1000, {}, {.safe_mode_until_block = 1100}, safe_mode, 1101},
      {1000, {}, {.safe_mode_until_block = 1355}, safe_mode, 1360},
      {1000, trigger, {.commit_reveal_enabled = true, .safe_mode_until_block = 1100}, safe_mode, {}},
      {1350, cooling_until(1400), {.swap_announced = true}, coldkey_swap_announced, {}},
      {1100, {}, {.swap_announced = true, .swap_disputed = true}, coldkey_swap_disputed, {}},
      {1100, {}, {.swap_disputed = true}, {}, 1101},
  };
  for (const Case& one : cases) {
    SCOPED_TRACE(&one - cases.data());
    const Admission admission =
        foresee_admission(owned_subnet_after(one.after_block), 1, one.call, one.owner);
    EXPECT_EQ(admission.refusal, one.refusal);
    EXPECT_EQ(admission.accepted_from_block, one.accepted_from);
    EXPECT_EQ(admission.lasting_refusal.has_value(), !one.accepted_from);
  }
}

TEST(Admission, AnswersSeveralCallsInTheirOwnOrder) {
  const std::vector<CallTerms> calls{
      cooling_until(1715), {}, cooling_until(1352), cooling_until(1355, Checks::cooldown_only)};
  std::vector<std::optional<BlockNumber>> blocks;
  for (const Admission& admission : foresee_admissions(owned_subnet_after(1100), 1, calls, {}))
    blocks.push_back(admission.accepted_from_block);
  EXPECT_EQ(blocks, (decltype(blocks){1720, 1101, 1360, 1355}));
}

TEST(Admission, ATempoBelowTheWindowNeverOpens) {
  const Admission admission = foresee_admission(owned_subnet_after(1000, 9), 1, cooling_until(1005), {});
  EXPECT_EQ(admission.refusal, Refusal::rate_limited);
  EXPECT_EQ(admission.lasting_refusal, Refusal::frozen);
  EXPECT_EQ(foresee_admission(owned_subnet_after(1000, 10), 1, {}, {}).accepted_from_block, 1010U);
}

TEST(WhatIf, ChecksTheTempoAfterTheFiltersAndBeforeTheFreeze) {
  const Schedule schedule = owned_subnet_after(1350);
  const CallTerms terms{.checks = Checks::freeze_then_cooldown};
  EXPECT_EQ(what_if(schedule, {1, 720}, terms, {}).accepted_from_block, 1360U);
  EXPECT_EQ(what_if(schedule, {1, 359}, terms, {}).refusal, Refusal::tempo_out_of_bounds);
  EXPECT_EQ(what_if(schedule, {1, 359}, terms, {}).accepted_from_block, std::nullopt);
  EXPECT_EQ(what_if(schedule, {1, 359}, terms, {.safe_mode_until_block = 1355}).refusal, Refusal::safe_mode);
  EXPECT_EQ(what_if(schedule, {1, 359}, terms, {.swap_announced = true}).refusal,
            Refusal::coldkey_swap_announced);
}

}  // namespace
}  // namespace epochwatch
