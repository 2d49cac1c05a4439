#pragma once

// tasks/ has the tools for threads that must stop promptly. Start with TaskGroup below, which gives each
// thread a stop token. The waits in waiting.hpp throw Stopped once a stop is requested, which unwinds the
// thread. backoff.hpp spaces out retries.

#include <exception>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>
#include <vector>

namespace epochwatch {

/// Threads that stop together: on request, or as soon as any task returns or fails.
class TaskGroup {
 public:
  explicit TaskGroup(std::stop_source stop) : stop_(std::move(stop)) {}
  TaskGroup(const TaskGroup&) = delete;
  TaskGroup& operator=(const TaskGroup&) = delete;
  ~TaskGroup() { stop_.request_stop(); }

  /// The task may end by throwing Stopped.
  void add(std::function<void(const std::stop_token&)> task);

  /// Waits for every task, and rethrows the first failure.
  void join();

 private:
  std::stop_source stop_;
  std::mutex mutex_;
  std::exception_ptr failure_;
  std::vector<std::jthread> threads_;
};

}  // namespace epochwatch
