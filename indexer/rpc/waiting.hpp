#pragma once

#include <condition_variable>
#include <cstdint>
#include <exception>
#include <mutex>
#include <stop_token>

#include "indexer/rpc/failure.hpp"

namespace epochwatch {

/// Unwinds a thread that has been asked to stop.
class Stopped : public std::exception {
 public:
  [[nodiscard]] const char* what() const noexcept override { return "interrupted"; }
};

void throw_if_stopped(const std::stop_token& stop);

/// Throws Stopped.
void sleep_for(Clock::duration duration, const std::stop_token& stop);

/// Between 100% and 125% of `wait`, so that clients which failed together do not return together.
Clock::duration with_jitter(Clock::duration wait);

/// Waits that double, up to a limit.
class Backoff {
 public:
  Backoff(Clock::duration first, Clock::duration longest) : first_(first), longest_(longest), next_(first) {}

  Clock::duration next();
  void reset() { next_ = first_; }

 private:
  Clock::duration first_;
  Clock::duration longest_;
  Clock::duration next_;
};

/// Wakes threads when something that they watch has changed. A change between reading version() and waiting
/// is not lost.
class ChangeSignal {
 public:
  [[nodiscard]] std::uint64_t version() const;
  void notify();
  /// Throws Stopped.
  void wait_until(std::uint64_t seen_version, Clock::time_point deadline, const std::stop_token& stop);

 private:
  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::uint64_t version_ = 0;
};

}  // namespace epochwatch
