#pragma once

#include <chrono>
#include <cstdint>

#include "tasks/clock.hpp"

namespace epochwatch {

/// How far the filling of history has got, on standard error.
class Progress {
 public:
  enum class Style : std::uint8_t { bar, log_lines };

  explicit Progress(Style style) : style_(style) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// With a `block_time`, a long job is shown in days too. Once nothing is left, the next update begins a new
  /// job.
  void update(std::uint64_t blocks_left, Milliseconds block_time);

  /// Those that were stored since the job began, by this process or by others.
  [[nodiscard]] std::uint64_t new_blocks() const { return total_blocks_ - blocks_left_; }
  [[nodiscard]] Milliseconds elapsed() const;

 private:
  Style style_;
  std::uint64_t total_blocks_ = 0;
  std::uint64_t blocks_left_ = 0;
  Clock::time_point started_at_ = Clock::now();
  Clock::time_point shown_at_ = started_at_;
};

}  // namespace epochwatch
