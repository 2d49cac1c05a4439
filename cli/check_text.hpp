#pragma once

#include <string>
#include <vector>

#include "model/seat_status.hpp"

namespace epochwatch {

/// Whether the hotkey has no seat, or a seat whose weights will not count.
bool is_in_trouble(const WatchedHotkey& watched);

/// The report of `check`, in lines of at most 80 cells. Countdowns start from `now`.
std::string check_text(const Outlook& outlook, std::vector<WatchedHotkey> hotkeys, Timestamp now,
                       bool in_colour);

}  // namespace epochwatch
