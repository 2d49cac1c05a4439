#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

namespace epochwatch {

/// A backfill's progress on standard error: a bar on a terminal, and a log line now and then elsewhere.
class Progress {
 public:
  explicit Progress(std::uint64_t total_blocks) : total_blocks_(total_blocks) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void update(std::uint64_t blocks_left);

  /// Those that were stored since the first update, by this process or by others.
  [[nodiscard]] std::uint64_t new_blocks() const { return first_blocks_left_.value_or(0) - blocks_left_; }
  [[nodiscard]] std::chrono::milliseconds elapsed() const;

 private:
  using Clock = std::chrono::steady_clock;

  std::uint64_t total_blocks_;
  std::optional<std::uint64_t> first_blocks_left_;
  std::uint64_t blocks_left_ = 0;
  Clock::time_point started_at_ = Clock::now();
  Clock::time_point shown_at_ = started_at_;
};

}  // namespace epochwatch
