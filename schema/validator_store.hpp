#pragma once

// The watched hotkeys as they stand at the head. Writes belong inside with_chain_lock().

#include <map>
#include <span>
#include <string>
#include <vector>

#include "model/seat_changes.hpp"
#include "model/seat_status.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Records that `hotkeys` are followed at `block`. Returns the hotkeys for which no later block is stored.
std::vector<std::string> advance_watch(Database& database, std::span<const FollowedHotkey> hotkeys,
                                       BlockNumber block);

/// Adds to each seat's last epoch what its stored row knows: whether the weights counted, their age, the run
/// of uncounted epochs, and the pay.
void read_last_epochs(Database& database, std::span<SeatStatus> seats);

/// Replaces the rows of `hotkeys` with their seats among `seats`.
void store_validators(Database& database, const std::vector<std::string>& hotkeys,
                      std::span<const SeatStatus> seats, BlockNumber block);

std::vector<KnownSeat> read_known_seats(Database& database, const std::vector<std::string>& hotkeys);

/// Replaces the known seats of the outlook's hotkeys, unless seats from a later block are stored.
void store_known_seats(Database& database, const Outlook& outlook);

/// Removes the rows of `validators` that no process has refreshed in the recent blocks.
void remove_abandoned_validators(Database& database, BlockNumber block);

/// The subnets on which each hotkey was deregistered within `blocks`.
std::multimap<std::string, Netuid> read_lost_netuids(Database& database,
                                                     const std::vector<std::string>& hotkeys,
                                                     BlockRange blocks);

}  // namespace epochwatch
