#include "indexer/rpc/retry_policy.hpp"

#include <gtest/gtest.h>

#include "indexer/rpc/size_limit.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr Clock::time_point kSomeTime{10h};

/// Fails once a second until the policy gives up, for at most an hour.
std::pair<GiveUp, int> fail_until_given_up(FailureKind kind, std::size_t nodes, Clock::duration patience) {
  Retries retries(nodes, patience);
  for (int failures = 1; failures <= 3'600; ++failures) {
    const GiveUp verdict = retries.after_failure(kind, kSomeTime + (failures * 1s)).give_up;
    if (verdict != GiveUp::never) return {verdict, failures};
  }
  return {GiveUp::never, 0};
}

TEST(RetryPolicy, OnlyBadBytesAndOurOwnLimitsProveABadBlock) {
  const std::vector<std::tuple<FailureKind, GiveUp, int>> cases{
      {FailureKind::connection, GiveUp::as_no_node, 302},
      {FailureKind::timeout, GiveUp::as_no_node, 302},
      {FailureKind::untrusted, GiveUp::as_no_node, 302},
      {FailureKind::unknown_block, GiveUp::as_unserved, 62},
      {FailureKind::rejected, GiveUp::as_unserved, 62},
      {FailureKind::bad_reply, GiveUp::as_unserved, 62},
      {FailureKind::too_large, GiveUp::as_unserved, 62},
      {FailureKind::bad_bytes, GiveUp::as_bad_block, 12},
      {FailureKind::past_limit, GiveUp::as_bad_block, 12},
      {FailureKind::rate_limited, GiveUp::never, 0},
      {FailureKind::over_budget, GiveUp::never, 0},
      {FailureKind::pruned, GiveUp::never, 0}};
  ASSERT_EQ(cases.size(), retry_rules().size());
  for (const auto& [kind, verdict, failures] : cases) {
    EXPECT_EQ(fail_until_given_up(kind, 2, 5min), std::pair(verdict, failures)) << static_cast<int>(kind);
  }
}

TEST(RetryPolicy, PausesOnlyOnceEveryNodeHasBeenTriedAndEverLonger) {
  Retries retries(3, 1h);
  std::vector<Clock::duration> pauses;
  for (int i = 0; i < 30; ++i) {
    const Retries::Step step = retries.after_failure(FailureKind::connection, kSomeTime);
    EXPECT_TRUE(step.next_node);
    EXPECT_EQ(step.pause > 0s, i % 3 == 2) << i;
    if (step.pause > 0s) pauses.push_back(step.pause);
  }
  EXPECT_LT(pauses.front(), 100ms);
  EXPECT_GE(pauses.back(), 2s);
  EXPECT_LE(pauses.back(), 2500ms);
}

TEST(RetryPolicy, ANodeThatKeepsRefusingIsLeftAtTheThirdTime) {
  Retries retries(2, 1s);
  for (const bool leaves : {false, false, true, false}) {
    const Retries::Step step = retries.after_failure(FailureKind::rate_limited, kSomeTime);
    EXPECT_EQ(std::tuple(step.next_node, step.bench, step.pause), std::tuple(leaves, leaves, 0s));
  }
}

TEST(RetryPolicy, AResultOrAWaitThatTheNodeNamesRenewsPatience) {
  Retries retries(1, 10s);
  const auto fail_at = [&](Clock::duration time) {
    return retries.after_failure(FailureKind::rejected, kSomeTime + time).give_up;
  };
  EXPECT_EQ(fail_at(0s), GiveUp::never);
  retries.after_result();
  EXPECT_EQ(fail_at(20s), GiveUp::never);
  retries.after_failure(FailureKind::rate_limited, kSomeTime + 21s);
  EXPECT_EQ(fail_at(300s), GiveUp::never);
  EXPECT_EQ(fail_at(311s), GiveUp::as_unserved);
}

TEST(SizeLimit, HalvesUntilACallPassesAndRemembersThat) {
  SizeLimit limit;
  EXPECT_EQ(limit.items(kSomeTime), kMaxItemsPerRequest);
  limit.record_refusal(FailureKind::over_budget, 1'154, kSomeTime);
  limit.record_refusal(FailureKind::over_budget, 1'154, kSomeTime);  // one that was under way
  EXPECT_EQ(limit.items(kSomeTime + 10min), 577U);
  EXPECT_EQ(limit.items(kSomeTime + 1h), kMaxItemsPerRequest);
}

TEST(SizeLimit, AnErrorInUnknownWordsShrinksLittleAndBriefly) {
  SizeLimit limit;
  for (int i = 0; i < 20; ++i)
    limit.record_refusal(FailureKind::rejected, std::min<std::size_t>(limit.items(kSomeTime), 1'024),
                         kSomeTime);
  EXPECT_EQ(limit.items(kSomeTime), 32U);
  EXPECT_EQ(limit.items(kSomeTime + 2min), kMaxItemsPerRequest);

  SizeLimit proven;
  proven.record_result(1'024);
  proven.record_refusal(FailureKind::rejected, 1'024, kSomeTime);
  EXPECT_EQ(proven.items(kSomeTime), kMaxItemsPerRequest);
}

TEST(SizeLimit, AnEmptyBudgetDoesNotShrinkWhatItHasPaidFor) {
  SizeLimit limit;
  limit.record_result(500);
  limit.record_refusal(FailureKind::over_budget, 600, kSomeTime);
  limit.record_refusal(FailureKind::over_budget, 500, kSomeTime);
  EXPECT_EQ(limit.items(kSomeTime), 500U);
  limit.record_refusal(FailureKind::too_large, 500, kSomeTime);  // other keys have larger values
  EXPECT_EQ(limit.items(kSomeTime), 250U);
}

}  // namespace
}  // namespace epochwatch
