#include "indexer/rpc/size_limit.hpp"

#include <algorithm>

namespace epochwatch {
namespace {

/// A budget that was merely empty looks like a small one, so a limit is tested again now and then.
constexpr Clock::duration kSizeMemory = std::chrono::minutes(30);

/// An error in unknown words may have nothing to do with size, so it costs less, and for a shorter time.
constexpr Clock::duration kGuessMemory = std::chrono::minutes(1);
constexpr std::size_t kSmallestGuess = 32;

}  // namespace

std::size_t SizeLimit::items(Clock::time_point now) const {
  return now > holds_until_ ? kMaxItemsPerRequest : limit_;
}

void SizeLimit::record_result(std::size_t items) {
  largest_accepted_ = std::max(largest_accepted_, items);
}

void SizeLimit::record_refusal(FailureKind kind, std::size_t items, Clock::time_point now) {
  const bool is_guess = kind == FailureKind::rejected;
  if (items <= (is_guess ? kSmallestGuess : 1)) return;
  if (now > holds_until_ && limit_ != kMaxItemsPerRequest) *this = {};
  // Unless the node names the size, a call is not too large if one of that size has been accepted.
  const std::size_t affordable = is_guess || kind == FailureKind::over_budget ? largest_accepted_ : 0;
  if (items <= affordable) return;
  limit_ = std::min(limit_, std::max((items + 1) / 2, affordable));
  holds_until_ = std::max(holds_until_, now + (is_guess ? kGuessMemory : kSizeMemory));
}

}  // namespace epochwatch
