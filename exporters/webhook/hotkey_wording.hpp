#pragma once

// What the messages about hotkeys share.

#include "exporters/webhook/announcements.hpp"

namespace epochwatch {

/// The condition that records a swap that was announced without its date.
inline Condition undated_swap(const SwapRow& swap) {
  return {swap.old_hotkey, swap.netuid.value_or(0), 0, "swapped for " + swap.new_hotkey};
}

/// Such as "main (5Grw...) on mechanism 1".
std::string name_hotkey(const Standings& standings, const std::string& hotkey, Mechanism mechanism = 0);

/// A message with the JSON keys that every message about a hotkey has.
Announcement about_hotkey(const Standings& standings, std::string type, BlockNumber block,
                          const std::string& hotkey, std::optional<Netuid> netuid);

Announcement announce_swap(const Standings& standings, const SwapRow& swap);

}  // namespace epochwatch
