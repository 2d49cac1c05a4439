#pragma once

// The stored rows of recent blocks, from which messages are made.

#include <optional>
#include <string>
#include <vector>

#include "model/batch.hpp"

namespace epochwatch {

/// A slot, or one block of a long deferral, with the subnet's previous slot for comparison.
struct RecentAttempt {
  EpochAttempt attempt;
  std::optional<EpochAttempt> slot_before;
  std::optional<BlockNumber> last_ran_block;  // only looked up after a long deferral
};

struct RecentEvent {
  BlockNumber block = 0;
  std::uint32_t event_index = 0;
  Netuid netuid = 0;
  std::string name;
  std::string args_json;
};

/// A commit that failed in `block`, or that was found there to unlock too late.
struct CommitTrouble {
  static constexpr std::string_view kLate = "late";

  BlockNumber block = 0;
  std::string hotkey;
  Netuid netuid = 0;
  Mechanism mechanism = 0;
  std::string reason;  // kLate, or as in weight_commits
  CommitKind kind = CommitKind::timelocked;
  std::int64_t commit_epoch = 0;
  BlockNumber commit_block = 0;
  bool is_over = false;  // the commit was late, and has been settled since
};

struct RecentRows {
  std::vector<BlockRange> gaps;  // blocks that are not stored, but may yet be
  std::vector<RecentAttempt> attempts;
  std::vector<RecentEvent> events;
  std::vector<CommitTrouble> commit_troubles;  // the oldest commit first
  HotkeyRows changes;                          // only swaps, deregistrations, incidents and drand rounds
};

}  // namespace epochwatch
