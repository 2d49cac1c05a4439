#pragma once

#include "tasks/clock.hpp"

namespace epochwatch {

/// Brings a wait within 0 and `longest`. `seconds` may be any number, since a server can choose it.
Milliseconds bounded_wait(double seconds, Milliseconds longest = std::chrono::hours(1));

/// Between 100% and 125% of `wait`, so that clients which failed together do not retry together.
Clock::duration with_jitter(Clock::duration wait);

/// Retry delays that double up to `longest`, with jitter added.
class Backoff {
 public:
  Backoff(Clock::duration first, Clock::duration longest) : first_(first), longest_(longest), next_(first) {}

  Clock::duration next();
  void reset() { next_ = first_; }

 private:
  Clock::duration first_;
  Clock::duration longest_;
  Clock::duration next_;
};

}  // namespace epochwatch
