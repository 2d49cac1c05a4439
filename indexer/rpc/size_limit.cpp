#include "indexer/rpc/size_limit.hpp"

#include <algorithm>

namespace epochwatch {
namespace {

/// A budget that was merely empty looks like a small one, so a limit is tested again now and then.
constexpr Clock::duration kSizeMemory = std::chrono::minutes(30);

}  // namespace

std::size_t SizeLimit::items(Clock::time_point now) const {
  return now - lowered_at_ > kSizeMemory ? kMaxItemsPerRequest : limit_;
}

void SizeLimit::record_result(std::size_t items) {
  largest_accepted_ = std::max(largest_accepted_, items);
}

void SizeLimit::record_refusal(FailureKind kind, std::size_t items, Clock::time_point now) {
  if (items <= 1) return;
  if (now - lowered_at_ > kSizeMemory && limit_ != kMaxItemsPerRequest) *this = {};
  // A budget that has once paid for a call of this size only has to refill.
  const std::size_t affordable = kind == FailureKind::over_budget ? largest_accepted_ : 0;
  if (items <= affordable) return;
  limit_ = std::min(limit_, std::max((items + 1) / 2, affordable));
  lowered_at_ = now;
}

}  // namespace epochwatch
