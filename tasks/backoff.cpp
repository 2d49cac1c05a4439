#include "tasks/backoff.hpp"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

namespace epochwatch {

Milliseconds bounded_wait(double seconds, Milliseconds longest) {
  if (std::isnan(seconds)) return {};
  return Milliseconds(std::llround(std::clamp(seconds * 1000, 0.0, static_cast<double>(longest.count()))));
}

Clock::duration with_jitter(Clock::duration wait) {
  thread_local std::minstd_rand random(std::random_device{}());
  return wait + Clock::duration(std::uniform_int_distribution<Clock::rep>(0, wait.count() / 4)(random));
}

Clock::duration Backoff::next() {
  return with_jitter(std::exchange(next_, std::min(next_ * 2, longest_)));
}

}  // namespace epochwatch
