#include "schema/answer_watch.hpp"

#include <condition_variable>
#include <utility>

#include <spdlog/spdlog.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/scope_exit.hpp"

namespace epochwatch {
namespace {

constexpr std::chrono::seconds kProbeInterval{10};

std::string_view describe(BackendState state) {
  if (state == BackendState::running) return "it is still running the statement";
  return state == BackendState::blocked ? "the statement waits for a lock"
                                        : "a second connection cannot find out why";
}

}  // namespace

// The thread duplicates the socket, since libpq may close the original and its number may then be reused.
AnswerWatch::AnswerWatch(int socket, std::function<BackendState()> probe)
    : probe_(std::move(probe)), thread_([this, copy = dup(socket)](const std::stop_token& stop) {
        watch(copy, stop);
        close(copy);
      }) {}

void AnswerWatch::await(Clock::duration limit, const std::function<void()>& round_trip) {
  const ScopeExit answered([this] { set_wait(std::nullopt); });
  set_wait(Wait{Clock::now(), limit});
  round_trip();
}

void AnswerWatch::set_wait(const std::optional<Wait>& wait) {
  const std::scoped_lock lock(mutex_);
  wait_ = wait;
}

std::optional<std::chrono::seconds> AnswerWatch::cut_after() const {
  const std::scoped_lock lock(mutex_);
  return cut_after_;
}

void AnswerWatch::watch(int socket, const std::stop_token& stop) {
  std::condition_variable_any timer;
  std::unique_lock lock(mutex_);
  Clock::time_point probed_at;
  while (!timer.wait_for(lock, stop, std::chrono::milliseconds(500), [&] { return stop.stop_requested(); })) {
    if (!wait_) continue;
    const Wait wait = *wait_;
    if (Clock::now() < wait.began_at + wait.limit) {
      if (Clock::now() < std::max(wait.began_at, probed_at) + kProbeInterval) continue;
      lock.unlock();
      const BackendState state = probe_();
      lock.lock();
      const bool is_first_probe = std::exchange(probed_at, Clock::now()) < wait.began_at;
      if (wait_ != wait) continue;
      if (state != BackendState::idle) {
        if (is_first_probe)
          spdlog::warn("the database has not answered for {} s: {}", kProbeInterval.count(), describe(state));
        continue;
      }
    }
    cut_after_ = std::chrono::floor<std::chrono::seconds>(Clock::now() - wait.began_at);
    shutdown(socket, SHUT_RDWR);
    return;
  }
}

}  // namespace epochwatch
