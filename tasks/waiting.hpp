#pragma once

#include <condition_variable>
#include <cstdint>
#include <exception>
#include <mutex>
#include <stop_token>

#include "tasks/clock.hpp"

namespace epochwatch {

/// Unwinds a thread that has been asked to stop.
class Stopped : public std::exception {
 public:
  [[nodiscard]] const char* what() const noexcept override { return "interrupted"; }
};

void throw_if_stopped(const std::stop_token& stop);

/// Throws Stopped.
void sleep_for(Clock::duration duration, const std::stop_token& stop);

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
