#pragma once

// What messages are made from, and how far each destination has got. Writes come after lock_chain().

#include <string>
#include <vector>

#include "model/recent_rows.hpp"
#include "model/told.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// The last block that makes no further message. A new destination begins after `origin`.
BlockNumber read_message_cursor(Database& database, const std::string& destination, BlockNumber origin);
void store_message_cursor(Database& database, const std::string& destination, BlockNumber through_block);

Told read_told(Database& database, const std::string& destination);
/// Writes the difference between the two.
void store_told(Database& database, const std::string& destination, const Told& before, const Told& now);

/// Estimated within a gap, and none outside the stored blocks.
std::optional<Timestamp> read_block_time(Database& database, BlockNumber block);

/// The rows of the schedule. A deferral is among them once it has lasted `long_deferral_blocks`.
RecentRows read_recent_rows(Database& database, BlockRange blocks, BlockNumber long_deferral_blocks);

/// The commits that were missed, or first forecast to be late, within `blocks`.
std::vector<CommitTrouble> read_commit_troubles(Database& database, const std::vector<std::string>& hotkeys,
                                                BlockRange blocks);

}  // namespace epochwatch
