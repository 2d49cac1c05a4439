#include "indexer/rpc/retry_policy.hpp"

#include <algorithm>

#include "base/invariant.hpp"

namespace epochwatch {
namespace {

constexpr std::uint32_t kBadCopiesPerNode = 6;

/// A node that answers with errors is given up sooner than a node that is down and may come back.
constexpr Clock::duration kLongestPatienceWithErrors = std::chrono::seconds(60);

// clang-format off
constexpr std::array<RetryRule, 12> kRetryRules{{
    // kind                      label            gives up              tries  benches  backs off  splits
    {FailureKind::connection,    "connection",    GiveUp::as_no_node,   1,     false,   true,      false},
    {FailureKind::timeout,       "timeout",       GiveUp::as_no_node,   1,     true,    true,      false},
    {FailureKind::rate_limited,  "rate_limited",  GiveUp::never,        3,     true,    false,     false},
    {FailureKind::over_budget,   "rate_limited",  GiveUp::never,        3,     true,    false,     true},
    {FailureKind::too_large,     "rejected",      GiveUp::as_unserved,  1,     false,   true,      true},
    {FailureKind::pruned,        "pruned",        GiveUp::never,        1,     false,   false,     false},
    {FailureKind::unknown_block, "unknown_block", GiveUp::as_unserved,  1,     false,   true,      false},
    {FailureKind::rejected,      "rejected",      GiveUp::as_unserved,  1,     false,   true,      true},
    {FailureKind::bad_reply,     "bad_reply",     GiveUp::as_unserved,  1,     false,   true,      false},
    {FailureKind::past_limit,    "bad_reply",     GiveUp::as_bad_block, 1,     false,   true,      true},
    {FailureKind::bad_bytes,     "bad_reply",     GiveUp::as_bad_block, 1,     false,   true,      false},
    {FailureKind::untrusted,     "untrusted",     GiveUp::as_no_node,   1,     false,   true,      false},
}};
// clang-format on

}  // namespace

std::span<const RetryRule> retry_rules() {
  return kRetryRules;
}

const RetryRule& retry_rule(FailureKind kind) {
  const RetryRule& rule = kRetryRules.at(static_cast<std::size_t>(kind));
  invariant(rule.kind == kind, "the retry rules are in the order of their kinds");
  return rule;
}

Retries::Step Retries::after_failure(FailureKind kind, Clock::time_point now) {
  const RetryRule& rule = retry_rule(kind);
  const std::uint32_t failures = ++failures_.at(static_cast<std::size_t>(kind));
  Step step{.next_node = failures % rule.tries_of_one_node == 0};
  step.bench = step.next_node && rule.benches;
  if (rule.give_up == GiveUp::never) {
    failing_since_.reset();  // a wait that the node has asked for does not count against it
    return step;
  }

  if (!failing_since_) failing_since_ = now;
  const bool tried_all = step.next_node && ++nodes_tried_ % nodes_ == 0;
  if (tried_all && rule.backs_off) step.pause = backoff_.next();
  const Clock::duration patience =
      rule.give_up == GiveUp::as_unserved ? std::min(patience_, kLongestPatienceWithErrors) : patience_;
  const bool exhausted = rule.give_up == GiveUp::as_bad_block ? failures >= kBadCopiesPerNode * nodes_
                                                              : tried_all && now - *failing_since_ > patience;
  if (exhausted) step.give_up = rule.give_up;
  return step;
}

}  // namespace epochwatch
