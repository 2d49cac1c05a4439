#pragma once

// The randomness beacon whose rounds unlock timelocked commits.

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace epochwatch {

/// A commit can name any round, so rounds are clamped to this value, centuries away, to avoid overflow.
inline constexpr std::uint64_t kMaxDrandRound = std::uint64_t{1} << 32U;

/// The newest round on chain is normally about a block old. At this age, drand counts as stalled.
inline constexpr std::chrono::seconds kDrandStallLag{120};

inline constexpr std::chrono::sys_seconds kFirstRoundTime{std::chrono::seconds(1'692'803'367)};
inline constexpr std::chrono::seconds kRoundTime{3};

constexpr std::chrono::sys_seconds round_due_time(std::uint64_t round) {
  return kFirstRoundTime + (kRoundTime * (static_cast<std::int64_t>(std::min(round, kMaxDrandRound)) - 1));
}

constexpr std::uint64_t newest_round_due(std::chrono::sys_time<std::chrono::milliseconds> time) {
  return time < kFirstRoundTime ? 0 : 1 + ((time - kFirstRoundTime) / kRoundTime);
}

}  // namespace epochwatch
