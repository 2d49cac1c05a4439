#pragma once

#include <cstdint>

namespace epochwatch::devnet {

inline constexpr std::uint64_t kFirstRoundMs = 1'692'803'367'000;
inline constexpr std::uint64_t kRoundMs = 3'000;

/// The newest round that drand has published by this time.
constexpr std::uint64_t round_at(std::uint64_t time_ms) {
  return time_ms < kFirstRoundMs ? 0 : 1 + ((time_ms - kFirstRoundMs) / kRoundMs);
}

}  // namespace epochwatch::devnet
