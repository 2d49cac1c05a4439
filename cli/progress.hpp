#pragma once

#include <chrono>
#include <cstdint>
#include <thread>

#include "indexer/history/backfiller.hpp"

namespace epochwatch {

/// How far the filling of history has got, on standard error.
class Progress {
 public:
  enum class Style : std::uint8_t { bar, log_lines };

  explicit Progress(Style style) : style_(style) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// Shows nothing unless blocks have been stored. Once nothing is left, the next report begins a new job.
  void update(const FillProgress& report);

 private:
  Style style_;
  std::uint64_t done_blocks_ = 0;
  std::uint64_t blocks_left_ = 0;
  Clock::time_point started_at_ = Clock::now();
  Clock::time_point shown_at_ = started_at_;
};

/// Until the thread is destroyed, counts the pool's requests on standard error, if they take a while.
[[nodiscard]] std::jthread show_requests(NodePool& pool, std::uint64_t usual_requests);

}  // namespace epochwatch
