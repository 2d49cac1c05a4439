#pragma once

#include <chrono>
#include <thread>

namespace epochwatch {

/// Shuts a socket down unless it is destroyed in time. libpq has no time limit of its own for an answer.
class SocketDeadline {
 public:
  SocketDeadline(int socket, std::chrono::seconds limit);
  SocketDeadline(const SocketDeadline&) = delete;
  SocketDeadline& operator=(const SocketDeadline&) = delete;

 private:
  std::jthread thread_;
};

}  // namespace epochwatch
