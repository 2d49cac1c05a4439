#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/containers.hpp"
#include "model/outlook.hpp"

namespace epochwatch {

struct PendingCommit {
  BlockNumber block = 0;
  std::optional<std::uint32_t> event_index;  // none if only the state shows the commit
  CommitKind kind = CommitKind::timelocked;
  std::uint64_t commit_epoch = 0;
  std::optional<std::uint64_t> round;
  RevealWindow window;
  bool late = false;  // its drand round is due too late for `window`
};

/// What the subnet's latest epoch that ran gave a hotkey, on all mechanisms together.
struct LastEpoch {
  BlockNumber block = 0;
  EpochPay pay;
  std::optional<bool> active;
  // Only known if the epoch's block was watched.
  std::optional<bool> counted;
  std::optional<BlockNumber> weights_age_blocks;
  std::uint64_t uncounted_epochs = 0;  // in a row, up to this epoch
};

struct SeatStatus {
  Seat seat;
  Standing standing;
  std::optional<BlockNumber> weights_count_from_block;  // the first epoch to count weights sent now
  std::vector<PendingCommit> pending_commits;           // oldest first
  std::uint64_t missed_reveals = 0;
  std::uint64_t drand_missed_reveals = 0;  // the missed reveals that a stall of drand explains
  std::optional<LastEpoch> last_epoch;     // none if the hotkey registered after that epoch
};

/// What --watch was given.
struct WatchList {
  std::vector<std::string> hotkeys;          // addresses, without repeats
  std::map<std::string, std::string> names;  // by address
};

/// A hotkey that was given to --watch, or that replaced a watched hotkey in a swap.
struct FollowedHotkey {
  std::string hotkey;
  std::string given_hotkey;
  BlockNumber from_block = 0;  // of the swap
};

struct WatchedHotkey {
  std::string hotkey;
  std::string name;
  std::vector<SeatStatus> seats;
  std::vector<SwapRow> swaps;        // that gave its seats to another key
  std::vector<Netuid> lost_netuids;  // subnets that deregistered it in the last day of blocks
};

/// The status of each of the outlook's seats. The reveal windows are left for forecast_reveals() to fill in.
std::vector<SeatStatus> assess_seats(const Outlook& outlook);

/// Fills in each pending commit's reveal window and whether it will be late, and the epoch at which weights
/// that are sent now would count.
void forecast_reveals(std::span<SeatStatus> seats, const Outlook& outlook);

/// Moves each seat to the hotkey that holds it.
void group_seats_by_hotkey(std::vector<SeatStatus> seats, std::span<WatchedHotkey> hotkeys);

/// Takes a list of FollowedHotkey or of WatchedHotkey.
template <typename Hotkeys>
std::vector<std::string> addresses_of_all(const Hotkeys& hotkeys) {
  return transformed(hotkeys, &Hotkeys::value_type::hotkey);
}

}  // namespace epochwatch
