#include "indexer/rpc/pacer.hpp"

#include <algorithm>
#include <cmath>

namespace epochwatch {
namespace {

using namespace std::chrono_literals;
using Seconds = std::chrono::duration<double>;

/// Just enough to follow 12-second blocks. A stricter node is still obeyed through its waits.
constexpr double kSlowestPerSecond = 0.3;
constexpr double kMargin = 0.8;
constexpr double kMarginAfterLongWait = 0.5;
constexpr Clock::duration kLongWait = 2s;
constexpr Clock::duration kShortestCreepPeriod = 15s;

/// A thread that wakes late may catch up by this much. kSpacing spreads requests a little wider to make room.
constexpr Clock::duration kCatchUp = 4ms;
constexpr double kSpacing = 1.02;

}  // namespace

double Pacer::per_second(Clock::time_point now) const {
  if (std::isinf(found_per_second_)) return max_per_second_;
  // After one period the rate has grown by 1 / kMargin, which undoes the usual cut.
  const double periods = std::max(0.0, Seconds(now - creep_from_) / creep_period_);
  return std::min(max_per_second_, found_per_second_ * std::pow(1 / kMargin, periods * periods));
}

Clock::time_point Pacer::paused_until(Lane lane) const {
  return lane == Lane::head ? head_paused_until_ : history_paused_until_;
}

std::optional<Clock::time_point> Pacer::admit(Lane lane, Clock::time_point now) {
  Clock::time_point earliest = std::max(next_admission_, paused_until(lane));
  if (lane == Lane::history) earliest = std::max(earliest, head_waiting_until_);
  if (earliest > now) {
    if (lane == Lane::head) head_waiting_until_ = earliest + 100ms;
    return earliest;
  }
  if (lane == Lane::head) head_waiting_until_ = {};
  next_admission_ = std::max(next_admission_, now - kCatchUp) +
                    std::chrono::duration_cast<Clock::duration>(Seconds(kSpacing / per_second(now)));
  return std::nullopt;
}

void Pacer::roll_second(Clock::time_point now) {
  if (now - second_began_ < 1s) return;
  results_last_second_ = now - second_began_ < 2s ? results_this_second_ : 0;
  results_this_second_ = 0;
  second_began_ = now;
}

void Pacer::record_result(Clock::time_point now) {
  roll_second(now);
  ++results_this_second_;
  if (now > history_paused_until_) unnamed_wait_.reset();
}

bool Pacer::record_refusal(Lane lane, Clock::time_point sent_at, Clock::time_point now,
                           const Failure& refusal) {
  const bool is_news = sent_at >= refused_at_;
  Clock::duration wait = refusal.retry_after.value_or(0ms);
  if (is_news) {
    // The jitter on a named wait stays small, as such waits can last minutes.
    const Clock::duration jittered = std::min<Clock::duration>(wait, 4s);
    wait = wait > 0s ? wait - jittered + with_jitter(jittered) : unnamed_wait_.next();
    roll_second(now);
    // A refusal that follows no results, as on a handshake, does not show which pace is too fast.
    // Nor does an empty budget for old state, which must not slow down the head.
    const double accepted = std::max(results_this_second_, results_last_second_);
    if (accepted > 0 && refusal.kind == FailureKind::rate_limited) {
      const double margin = wait > kLongWait ? kMarginAfterLongWait : kMargin;
      found_per_second_ = std::max(kSlowestPerSecond, margin * std::min(accepted, per_second(now)));
      creep_from_ = now + wait;
      creep_period_ = std::max(kShortestCreepPeriod, 2 * wait);
    }
    refused_at_ = now;
  }
  // Old blocks have limits of their own, so history's wait does not hold up the head.
  if (lane == Lane::head) head_paused_until_ = std::max(head_paused_until_, now + wait);
  history_paused_until_ = std::max(history_paused_until_, now + wait);
  return is_news;
}

}  // namespace epochwatch
