#pragma once

// The rows that blocks yield about watched hotkeys. HotkeyRows, at the end, names the table of each kind.

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/block_range.hpp"
#include "predictor/epoch_result.hpp"

namespace epochwatch {

struct WatchedBlocks {
  std::string hotkey;
  BlockRange blocks;
};

struct WeightEventRow {
  BlockNumber block = 0;
  std::uint32_t event_index = 0;
  std::string hotkey;
  Netuid netuid = 0;
  BlockNumber registered_block = 0;
  Mechanism mechanism = 0;
  std::string_view name;
  std::optional<std::uint64_t> commit_epoch;
  std::optional<std::uint64_t> round;
  bool replaces_earlier = false;    // true for a commit on a Null subnet, or an unbatched salted reveal
  std::vector<std::string> hashes;  // of the salted commits that the event makes or reveals

  bool operator==(const WeightEventRow&) const = default;
};

struct ValidatorEpochRow {
  BlockNumber block = 0;
  std::string hotkey;
  Netuid netuid = 0;
  BlockNumber registered_block = 0;
  Uid uid = 0;
  EpochResult result;

  bool operator==(const ValidatorEpochRow&) const = default;
};

struct SwapRow {
  BlockNumber block = 0;
  std::uint32_t event_index = 0;
  std::optional<Netuid> netuid;  // none for all subnets
  std::string old_hotkey;
  std::string new_hotkey;
  bool exact = true;  // false if it may have happened before `block`

  /// Whether the swap takes away any seat that `hotkey` has on the subnet.
  [[nodiscard]] bool takes_seat(std::string_view hotkey, Netuid subnet) const {
    return old_hotkey == hotkey && netuid.value_or(subnet) == subnet;
  }
  bool operator==(const SwapRow&) const = default;
};

struct DeregistrationRow {
  BlockNumber block = 0;
  std::string hotkey;
  Netuid netuid = 0;
  bool exact = true;  // false if it may have happened before `block`

  bool operator==(const DeregistrationRow&) const = default;
};

struct IncidentRow {
  static constexpr std::string_view kNearCutoff = "near_cutoff";
  static constexpr std::string_view kInactive = "inactive";
  static constexpr std::string_view kActiveAgain = "active_again";
  static constexpr std::string_view kPermitLost = "permit_lost";
  static constexpr std::string_view kMechanismRemoved = "mechanism_removed";
  static constexpr std::string_view kVersionKeyChanged = "version_key_changed";
  static constexpr std::string_view kRevealPeriodChanged = "reveal_period_changed";
  static constexpr std::string_view kImmunityChanged = "immunity_changed";

  BlockNumber block = 0;
  std::string hotkey;
  Netuid netuid = 0;
  Mechanism mechanism = 0;
  std::string kind;
  std::uint64_t value = 0;
  bool exact = true;  // false if it may have happened before `block`

  bool operator==(const IncidentRow&) const = default;
};

struct DrandRow {
  BlockNumber block = 0;
  std::uint64_t round = 0;
  std::chrono::seconds lag{};
};

/// From `block` on, the subnet reveals the commits that were made in these epochs.
struct RevealEpochRow {
  BlockNumber block = 0;
  Netuid netuid = 0;
  BlockNumber registered_block = 0;
  std::int64_t commit_epoch = 0;
  std::int64_t salted_commit_epoch = 0;
  bool paused = false;  // the subnet is deferred, so the chain tries no timelocked commit
};

/// A commit that was still in the chain's queue after `block`, when the known rules say it should be gone.
struct OverdueCommitRow {
  BlockNumber block = 0;
  std::string hotkey;
  Netuid netuid = 0;
  Mechanism mechanism = 0;
  BlockNumber commit_block = 0;
};

struct HotkeyRows {
  std::vector<WatchedBlocks> watched_blocks;       // watched_hotkeys
  std::vector<WeightEventRow> weight_events;       // weight_events
  std::vector<WeightEventRow> salted_commits;      // weight_commits
  std::vector<WeightEventRow> salted_reveals;      // salted_reveals
  std::vector<OverdueCommitRow> overdue_commits;   // weight_commits
  std::vector<ValidatorEpochRow> epochs;           // validator_epochs
  std::vector<SwapRow> swaps;                      // hotkey_swaps
  std::vector<DeregistrationRow> deregistrations;  // deregistrations
  std::vector<IncidentRow> incidents;              // validator_incidents
  std::vector<DrandRow> drand;                     // drand_rounds
  std::vector<RevealEpochRow> reveal_epochs;       // reveal_epochs
};

}  // namespace epochwatch
