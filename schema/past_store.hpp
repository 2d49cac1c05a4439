#pragma once

// Queries for adding hotkeys' past results to blocks of which only the schedule is stored.

#include <map>
#include <span>
#include <string>
#include <vector>

#include "model/past_epoch.hpp"
#include "model/seat_status.hpp"
#include "schema/database.hpp"

namespace epochwatch {

using RangesByHotkey = std::map<std::string, std::vector<BlockRange>>;

/// By hotkey, the indexed blocks within `scope` whose epochs' results are not stored. For a key that was
/// swapped in, only blocks after the swap count.
RangesByHotkey read_lacking_results(Database& database, std::span<const FollowedHotkey> hotkeys,
                                    BlockRange scope);

/// The netuids of the subnets that existed at some time within `blocks`, ascending.
std::vector<Netuid> read_netuids_within(Database& database, BlockRange blocks);
std::optional<BlockNumber> read_last_dissolution(Database& database, BlockRange blocks);
/// The netuids on which any of `hotkeys` has a result within `blocks`.
std::vector<Netuid> read_netuids_with_results(Database& database, std::span<const std::string> hotkeys,
                                              BlockRange blocks);

/// Newest first.
std::vector<PastEpoch> read_past_epochs(Database& database, std::span<const Netuid> netuids,
                                        BlockRange blocks);
std::uint64_t count_epoch_blocks(Database& database, std::span<const Netuid> netuids,
                                 std::span<const BlockRange> ranges);

/// Records that the hotkeys' results within `blocks` are stored, inside with_chain_lock().
void mark_sampled(Database& database, std::span<const std::string> hotkeys, BlockRange blocks);

}  // namespace epochwatch
