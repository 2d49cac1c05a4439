#pragma once

#include <atomic>
#include <stop_token>
#include <thread>

namespace epochwatch {

/// Turns SIGINT and SIGTERM into a stop request. It has to exist before any other thread.
///
/// If the program has not ended 3 seconds later, as when the database hangs, this ends it. That is safe,
/// because every write is a transaction.
class SignalWatcher {
 public:
  /// A service that is told to stop has succeeded. A job has not.
  SignalWatcher(std::stop_source stop, bool stopping_is_success);

  [[nodiscard]] int exit_status() const;

 private:
  void watch(const std::stop_token& finished);

  std::stop_source stop_;
  bool stopping_is_success_;
  std::atomic<int> signal_ = 0;
  std::jthread thread_;
};

}  // namespace epochwatch
