#pragma once

#include <atomic>
#include <chrono>
#include <thread>

namespace epochwatch {

/// Shuts a socket down unless it is destroyed in time. libpq has no time limit of its own for an answer.
class SocketDeadline {
 public:
  SocketDeadline(int socket, std::chrono::seconds limit);
  SocketDeadline(const SocketDeadline&) = delete;
  SocketDeadline& operator=(const SocketDeadline&) = delete;

  [[nodiscard]] bool passed() const { return passed_; }

 private:
  std::atomic<bool> passed_ = false;
  std::jthread thread_;
};

}  // namespace epochwatch
