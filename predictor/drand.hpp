#pragma once

// The randomness beacon whose rounds unlock timelocked commits.

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace epochwatch {

/// A commit can name any round. Later ones than this, which is centuries away, count as this.
inline constexpr std::uint64_t kMaxDrandRound = std::uint64_t{1} << 32U;

/// The chain's newest round is normally a block or so old. One that is this old means a stall.
inline constexpr std::chrono::seconds kDrandStallLag{120};

constexpr std::chrono::sys_seconds round_due_time(std::uint64_t round) {
  constexpr std::int64_t kFirstRoundSeconds = 1'692'803'367;
  constexpr std::int64_t kSecondsPerRound = 3;
  const auto rounds_before = static_cast<std::int64_t>(std::min(round, kMaxDrandRound)) - 1;
  return std::chrono::sys_seconds(
      std::chrono::seconds(kFirstRoundSeconds + (kSecondsPerRound * rounds_before)));
}

}  // namespace epochwatch
