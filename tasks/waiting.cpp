#include "tasks/waiting.hpp"

namespace epochwatch {

void throw_if_stopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw Stopped();
}

void sleep_for(Clock::duration duration, const std::stop_token& stop) {
  ChangeSignal().wait_until(0, Clock::now() + duration, stop);
}

std::uint64_t ChangeSignal::version() const {
  const std::scoped_lock lock(mutex_);
  return version_;
}

void ChangeSignal::notify() {
  {
    const std::scoped_lock lock(mutex_);
    ++version_;
  }
  changed_.notify_all();
}

void ChangeSignal::wait_until(std::uint64_t seen_version, Clock::time_point deadline,
                              const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  changed_.wait_until(lock, stop, deadline, [&] { return version_ != seen_version; });
  throw_if_stopped(stop);
}

}  // namespace epochwatch
