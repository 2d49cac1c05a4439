#pragma once

#include <vector>

#include "model/outlook.hpp"
#include "model/seat_status.hpp"
#include "schema/database.hpp"

namespace epochwatch {

// Both join the outlook's seats with what is stored about their hotkeys, inside with_chain_lock().

/// For an outlook whose block is stored. Also stores the standings and the forecasts of reveals.
std::vector<WatchedHotkey> update_hotkeys(Database& database, const WatchList& given,
                                          std::span<const FollowedHotkey> followed, const Outlook& outlook);

/// For an outlook ahead of the stored blocks. Pending commits then come from the chain's state alone.
std::vector<WatchedHotkey> read_hotkeys(Database& database, const WatchList& given,
                                        std::span<const FollowedHotkey> followed, const Outlook& outlook);

}  // namespace epochwatch
