#pragma once

#include <chrono>
#include <cstdint>
#include <thread>

#include "indexer/history/backfiller.hpp"

namespace epochwatch {

/// Shows the progress of a backfill on standard error.
class Progress {
 public:
  enum class Style : std::uint8_t { bar, log_lines };

  explicit Progress(Style style) : style_(style) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// Shows nothing unless the report has new blocks. After a report with no blocks left, the count restarts.
  void update(const FillProgress& report);

 private:
  Style style_;
  std::uint64_t done_blocks_ = 0;
  std::uint64_t blocks_left_ = 0;
  Clock::time_point started_at_ = Clock::now();
  Clock::time_point shown_at_ = started_at_;
};

/// Shows the pool's request count on standard error, from a short delay until the thread is destroyed.
[[nodiscard]] std::jthread show_requests(NodePool& pool, std::uint64_t usual_requests);

}  // namespace epochwatch
