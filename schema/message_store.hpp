#pragma once

// What messages are made from, and how far each destination has got. Writes belong inside with_chain_lock().

#include <string>
#include <vector>

#include "model/recent_rows.hpp"
#include "model/told.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// The block up to which all messages have been queued. A new destination begins after `origin`.
BlockNumber read_message_cursor(Database& database, const std::string& destination, BlockNumber origin);
void store_message_cursor(Database& database, const std::string& destination, BlockNumber through_block);

Told read_told(Database& database, const std::string& destination);
/// Writes only the entries that differ between `before` and `now`.
void store_told(Database& database, const std::string& destination, const Told& before, const Told& now);

/// Estimated within a gap, and none outside the stored blocks.
std::optional<Timestamp> read_block_time(Database& database, BlockNumber block);

/// The epochs, skips, tempo changes and triggers within `blocks`, and the deferrals that have lasted at least
/// `long_deferral_blocks`.
RecentRows read_recent_rows(Database& database, BlockRange blocks, BlockNumber long_deferral_blocks);

/// The commits that were missed, or first forecast to be late, within `blocks`.
std::vector<CommitTrouble> read_commit_troubles(Database& database, const std::vector<std::string>& hotkeys,
                                                BlockRange blocks);

}  // namespace epochwatch
