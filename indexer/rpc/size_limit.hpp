#pragma once

#include <cstddef>

#include "indexer/rpc/failure.hpp"

namespace epochwatch {

/// Keeps a request and its reply far below a node's own cap of 15 MiB.
inline constexpr std::size_t kMaxItemsPerRequest = 10'000;

/// Finds how many items a node takes in one call. It has no clock of its own, and is not thread-safe.
class SizeLimit {
 public:
  [[nodiscard]] std::size_t items(Clock::time_point now) const;

  void record_result(std::size_t items);
  void record_refusal(FailureKind kind, std::size_t items, Clock::time_point now);

 private:
  std::size_t limit_ = kMaxItemsPerRequest;
  std::size_t largest_accepted_ = 0;
  Clock::time_point holds_until_;
};

}  // namespace epochwatch
