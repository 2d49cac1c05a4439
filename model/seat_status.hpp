#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "model/hotkey_rows.hpp"

namespace epochwatch {

struct PendingCommit {
  BlockNumber block = 0;
  std::uint32_t event_index = 0;
  std::uint64_t commit_epoch = 0;
  std::optional<std::uint64_t> round;
  RevealWindow window;
  bool late = false;  // its round is not due before the window ends
};

struct SeatStatus {
  Seat seat;
  Standing standing;
  std::optional<BlockNumber> weights_count_from_block;  // if they were sent now
  std::vector<PendingCommit> pending_commits;           // oldest first
  std::uint64_t missed_reveals = 0;
  std::uint64_t drand_missed_reveals = 0;         // those of them that a stall of drand explains
  std::optional<ValidatorEpochRow> latest_epoch;  // on mechanism 0 only, as an epoch is the whole subnet's
  std::uint64_t uncounted_epochs = 0;             // in a row, up to that one
};

/// A hotkey that was given to --watch, or that one of those was swapped for.
struct FollowedHotkey {
  std::string hotkey;
  std::string given_hotkey;
  BlockNumber from_block = 0;  // of the swap
  bool swapped_away = false;   // from some subnets or from all
};

struct WatchedHotkey {
  std::string hotkey;
  std::string name;
  bool swapped_away = false;
  std::vector<SeatStatus> seats;
  std::vector<SwapRow> swaps;        // that gave its seats to another key
  std::vector<Netuid> lost_netuids;  // left within the last day of blocks
};

/// Of FollowedHotkeys or WatchedHotkeys.
template <typename Hotkeys>
std::vector<std::string> addresses_of_all(const Hotkeys& hotkeys) {
  std::vector<std::string> addresses;
  addresses.reserve(hotkeys.size());
  for (const auto& one : hotkeys) addresses.push_back(one.hotkey);
  return addresses;
}

}  // namespace epochwatch
