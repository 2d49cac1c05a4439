#pragma once

// Which hotkeys are watched in which blocks, and what those blocks told about them.

#include <map>
#include <string>
#include <vector>

#include "model/batch.hpp"
#include "model/seat_status.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// `given` first, in their order, and then the keys that they have been swapped for.
std::vector<FollowedHotkey> read_followed_hotkeys(Database& database, const std::vector<std::string>& given);

/// The swaps within `blocks` from or to one of `hotkeys`.
std::vector<SwapRow> read_swaps(Database& database, const std::vector<std::string>& hotkeys,
                                BlockRange blocks);

/// The swaps, deregistrations and incidents of `hotkeys` within `blocks`, and the drand rounds of the most
/// recent of those blocks.
HotkeyRows read_seat_changes(Database& database, const std::vector<std::string>& hotkeys, BlockRange blocks);

/// Stores swaps, deregistrations and incidents, inside with_chain_lock(). An exact row replaces the inexact
/// row that stood in for the same change.
void store_seat_changes(Database& database, const HotkeyRows& changes);

/// The blocks within `scope` that have yet to be read in full for at least one of `hotkeys`.
std::vector<BlockRange> read_blocks_lacking_record(Database& database,
                                                   const std::vector<FollowedHotkey>& hotkeys,
                                                   BlockRange scope);

/// The blocks to read again for the hotkeys: recent blocks, since its watch began, in which a followed hotkey
/// was not watched. For a key that was swapped in, also older blocks that were read with only the `given`
/// keys, before the swap was known.
std::vector<BlockRange> read_unwatched_ranges(Database& database, const std::vector<std::string>& given,
                                              const std::vector<std::string>& followed, BlockNumber head);

/// The first block at which any of `hotkeys` was followed at the head.
std::optional<BlockNumber> read_watch_start(Database& database, const std::vector<std::string>& hotkeys);

/// Whether each hotkey's blocks in `rows` directly follow its newest watched block, or are stored already.
bool only_extends(Database& database, const HotkeyRows& rows);

/// Stores the rows that are not there yet, inside with_chain_lock().
void store_hotkey_rows(Database& database, const Batch& batch);

/// Stores the epochs' results, replacing any stored rows of the same epochs.
void store_validator_epochs(Database& database, std::span<const ValidatorEpochRow> epochs,
                            const std::function<Timestamp(BlockNumber)>& time_of);

void store_hotkey_names(Database& database, const std::map<std::string, std::string>& names);

}  // namespace epochwatch
