#pragma once

#include <atomic>
#include <stop_token>
#include <thread>

namespace epochwatch {

/// Turns SIGINT and SIGTERM into a stop request. It has to exist before any other thread.
///
/// If the program is still running 3 seconds later, as when the database hangs, the watcher exits the
/// process. Exiting is safe because every write is a transaction.
class SignalWatcher {
 public:
  /// A signal is the normal end of `run`, but leaves any other command unfinished.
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
