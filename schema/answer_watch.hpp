#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <thread>

#include "schema/server_probe.hpp"

namespace epochwatch {

/// Cuts a connection whose answer will not come. libpq has no time limit of its own, and TCP notices nothing
/// while a proxy or a frozen server keeps the connection open.
class AnswerWatch {
 public:
  using Clock = std::chrono::steady_clock;

  /// `probe` is called now and then during a long wait, on the watch's own thread.
  AnswerWatch(int socket, std::function<BackendState()> probe);
  AnswerWatch(const AnswerWatch&) = delete;
  AnswerWatch& operator=(const AnswerWatch&) = delete;

  /// Runs `round_trip`, and cuts the connection after `limit`, or sooner if the server is found to be idle.
  void await(Clock::duration limit, const std::function<void()>& round_trip);

  /// How long the wait had lasted when the connection was cut, if it was.
  [[nodiscard]] std::optional<std::chrono::seconds> cut_after() const;

 private:
  struct Wait {
    Clock::time_point began_at;
    Clock::duration limit;

    bool operator==(const Wait&) const = default;
  };

  void watch(int socket, const std::stop_token& stop);
  void set_wait(const std::optional<Wait>& wait);

  std::function<BackendState()> probe_;
  mutable std::mutex mutex_;
  std::optional<Wait> wait_;
  std::optional<std::chrono::seconds> cut_after_;
  std::jthread thread_;
};

}  // namespace epochwatch
