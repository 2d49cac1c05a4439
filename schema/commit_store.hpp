#pragma once

// The facts that decide a commit's fate, and that fate. predictor/commit_fate.hpp lies between.

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/seat_status.hpp"
#include "predictor/commit_fate.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// The commits whose fate some newly stored blocks may change.
struct CommitScope {
  std::vector<std::string> hotkeys;
  BlockRange blocks;  // in which they were open
  /// If given, only those on these subnets, and those that `round` unlocks.
  std::optional<std::vector<Netuid>> netuids;
  std::uint64_t round = 0;
};

std::vector<CommitFacts> read_commit_facts(Database& database, const CommitScope& scope);

void store_commit_fates(Database& database, std::span<const std::pair<EventPlace, CommitFate>> fates);

/// Fills in each seat's missed reveals, and its pending commits as they are stored.
void read_commits(Database& database, std::span<SeatStatus> seats, BlockNumber block);

/// Stores the commits' windows, and that they are late, as of `block`.
void store_reveal_forecasts(Database& database, std::span<const PendingCommit> commits, BlockNumber block);

}  // namespace epochwatch
