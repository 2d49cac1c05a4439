#pragma once

// What messages are made from, and how far each destination has got. Writes come after lock_chain().

#include <string>
#include <vector>

#include "model/recent_rows.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// The last block that makes no further message. A new destination begins after `origin`.
BlockNumber read_message_cursor(Database& database, const std::string& destination, BlockNumber origin);
void store_message_cursor(Database& database, const std::string& destination, BlockNumber through_block);

Timestamp read_block_time(Database& database, BlockNumber block);

/// The rows of the schedule. A deferral is among them once it has lasted `long_deferral_blocks`.
RecentRows read_recent_rows(Database& database, BlockRange blocks, BlockNumber long_deferral_blocks);

/// Adds the rows of the hotkeys. An old gap that is filled late can still prove a miss, so those come from
/// all of `recent`.
void read_recent_hotkey_rows(Database& database, const std::vector<std::string>& hotkeys, BlockRange blocks,
                             BlockRange recent, RecentRows& rows);

/// Adds what began in older `blocks`, since the hotkey is watched, and still holds.
void read_lasting_hotkey_rows(Database& database, const std::vector<std::string>& hotkeys, BlockRange blocks,
                              RecentRows& rows);

}  // namespace epochwatch
