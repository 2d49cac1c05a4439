#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <vector>

#include "model/batch.hpp"

namespace epochwatch {

/// Batches that wait for the database. When the queue is full the oldest are dropped, and become a gap.
class BatchQueue {
 public:
  /// About 16 MB, and on mainnet 12 hours of blocks.
  static constexpr std::uint64_t kMaxRows = 500'000;

  void push(Batch batch);
  void remove_if(const std::function<bool(const Batch&)>& is_done);

  /// Oldest first. The batches stay valid whatever happens to the queue.
  [[nodiscard]] std::vector<std::shared_ptr<const Batch>> batches() const {
    return {batches_.begin(), batches_.end()};
  }

 private:
  std::deque<std::shared_ptr<const Batch>> batches_;
  std::uint64_t rows_ = 0;
};

}  // namespace epochwatch
