#pragma once

// Reads the facts from which predictor/commit_fate.hpp decides a commit's fate, and stores that fate.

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
  BlockRange blocks;  // the commits were open in at least one of these blocks
  /// If given, only the commits on these subnets, and the commits that drand's `round` unlocks.
  std::optional<std::vector<Netuid>> netuids;
  std::uint64_t round = 0;
};

std::vector<CommitFacts> read_commit_facts(Database& database, const CommitScope& scope);

void store_commit_fates(Database& database, std::span<const std::pair<EventPlace, CommitFate>> fates);

/// For each seat, its pending commits up to `block` as they are stored, oldest first.
std::vector<std::vector<PendingCommit>> read_pending_commits(Database& database,
                                                             std::span<const SeatStatus> seats,
                                                             BlockNumber block);

/// Fills in each seat's missed reveals, inside with_chain_lock().
/// Counts are cached only for `locked_hotkeys`, whose rows in watched_hotkeys this transaction has written.
/// Another process may be changing the fates of the others.
void count_missed_reveals(Database& database, std::span<SeatStatus> seats,
                          const std::vector<std::string>& locked_hotkeys);

/// Stores the commits' windows, and that they are late, as of `block`.
void store_reveal_forecasts(Database& database, std::span<const PendingCommit> commits, BlockNumber block);

}  // namespace epochwatch
