#include "indexer/rpc/size_limit.hpp"

#include <algorithm>

namespace epochwatch {
namespace {

/// A node whose budget was merely used up looks like a node with a small limit, so a limit expires.
constexpr Clock::duration kSizeMemory = std::chrono::minutes(30);

/// An unrecognized error may have nothing to do with size. A limit guessed from one expires sooner, and small
/// calls are not split for it.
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
  // Unless the node blames the size outright, a call is not too large if one as large has been accepted.
  const std::size_t affordable = is_guess || kind == FailureKind::over_budget ? largest_accepted_ : 0;
  if (items <= affordable) return;
  limit_ = std::min(limit_, std::max((items + 1) / 2, affordable));
  holds_until_ = std::max(holds_until_, now + (is_guess ? kGuessMemory : kSizeMemory));
}

}  // namespace epochwatch
