#include "cli/signals.hpp"

#include <csignal>
#include <cstdlib>
#include <tuple>

#include <pthread.h>

namespace epochwatch {
namespace {

constexpr timespec kGraceTime{.tv_sec = 3};
constexpr int kWakeSignal = SIGUSR2;

sigset_t watched_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, kWakeSignal}) sigaddset(&signals, signal);
  return signals;
}

}  // namespace

SignalWatcher::SignalWatcher(std::stop_source stop, bool stopping_is_success)
    : stop_(std::move(stop)), stopping_is_success_(stopping_is_success) {
  std::ignore = std::signal(SIGPIPE, SIG_IGN);
  const sigset_t signals = watched_signals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  thread_ = std::jthread([this](const std::stop_token& finished) { watch(finished); });
}

int SignalWatcher::exit_status() const {
  constexpr int kKilledBySignal = 128;
  return stopping_is_success_ ? 0 : kKilledBySignal + signal_;
}

void SignalWatcher::watch(const std::stop_token& finished) {
  const std::stop_callback wake(finished, [self = pthread_self()] { pthread_kill(self, kWakeSignal); });
  const sigset_t signals = watched_signals();
  int signal = kWakeSignal;
  while (signal == kWakeSignal && !finished.stop_requested()) sigwait(&signals, &signal);
  if (signal == kWakeSignal) return;

  signal_ = signal;
  stop_.request_stop();
  sigtimedwait(&signals, nullptr, &kGraceTime);  // a second Ctrl-C cuts the grace time short
  if (!finished.stop_requested()) std::_Exit(exit_status());
}

}  // namespace epochwatch
