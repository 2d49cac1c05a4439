#pragma once

#include <cstdint>
#include <limits>
#include <optional>

#include "indexer/rpc/failure.hpp"
#include "tasks/backoff.hpp"

namespace epochwatch {

/// The head's requests go before history's.
enum class Lane : std::uint8_t { head, history };

inline constexpr double kUnlimitedRate = std::numeric_limits<double>::infinity();

/// Finds the request rate that one node allows. After a refusal it waits as the node asks, drops below the
/// rate that the node had just accepted, and then creeps back up: slowly near the old limit, faster once well
/// past it. It has no clock of its own, and is not thread-safe.
class Pacer {
 public:
  explicit Pacer(double max_per_second) : max_per_second_(max_per_second) {}

  /// Admits a request and returns nothing, or else says when to ask again.
  std::optional<Clock::time_point> admit(Lane lane, Clock::time_point now);

  void record_result(Clock::time_point now);

  /// Returns false if the request was sent before the previous refusal came, so that this refusal is no news.
  bool record_refusal(Lane lane, Clock::time_point sent_at, Clock::time_point now, const Failure& refusal);

  [[nodiscard]] double per_second(Clock::time_point now) const;
  [[nodiscard]] Clock::time_point paused_until(Lane lane) const;

 private:
  void roll_second(Clock::time_point now);

  double max_per_second_;
  double found_per_second_ = kUnlimitedRate;
  Clock::time_point refused_at_;
  Clock::time_point creep_from_;
  Clock::duration creep_period_{};
  Backoff unnamed_wait_{Milliseconds(500), std::chrono::seconds(60)};

  Clock::time_point next_admission_;
  Clock::time_point head_waiting_until_;
  Clock::time_point head_paused_until_;
  Clock::time_point history_paused_until_;

  Clock::time_point second_began_;
  std::uint32_t results_this_second_ = 0;
  std::uint32_t results_last_second_ = 0;
};

}  // namespace epochwatch
