#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "predictor/validator.hpp"

namespace epochwatch {

struct PendingCommit {
  BlockNumber block = 0;
  std::uint32_t event_index = 0;
  std::uint64_t reveal_epoch = 0;
  RevealWindow window;
};

struct SeatStatus {
  Seat seat;
  Standing standing;
  std::vector<PendingCommit> pending_commits;  // oldest first
  std::uint64_t missed_reveals = 0;
};

/// Commits of one epoch whose reveal epoch has just ended without them.
struct MissedReveal {
  std::string hotkey;
  Netuid netuid = 0;
  Mechanism mechanism = 0;
  std::uint64_t commits = 0;
  BlockNumber first_commit_block = 0;
};

struct WatchedHotkey {
  std::string hotkey;
  std::vector<SeatStatus> validators;
  std::vector<Netuid> lost_netuids;  // left within the last day of blocks
};

}  // namespace epochwatch
