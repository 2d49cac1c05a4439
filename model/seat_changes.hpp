#pragma once

// How seats leave their hotkeys, and what was last known of them.

#include <optional>

#include "model/outlook.hpp"

namespace epochwatch {

/// A hotkey's uid on a subnet, as it was last seen at the head.
struct KnownSeat {
  std::string hotkey;
  Netuid netuid = 0;
  Uid uid = 0;
  std::optional<BlockNumber> joined_block;
  bool permit = false;
  Uid subnet_size = 0;
  std::string coldkey;
  BlockNumber seen_block = 0;
};

std::vector<KnownSeat> known_seats_of(const Outlook& outlook);

/// The hotkey's seat on the subnet's first mechanism, or null.
const Seat* find_seat(const Outlook& outlook, std::string_view hotkey, Netuid netuid);

/// What became of a seat, as far as the rows tell.
struct SeatTrail {
  std::vector<SwapRow> swaps;
  std::string holder;                    // after the swaps
  BlockNumber held_block = 0;            // where the trail begins: the seat was held after this block
  std::optional<DeregistrationRow> end;  // the holder's deregistration, if any

  [[nodiscard]] const std::string& holder_after(BlockNumber block) const;
};

/// Follows the seat that `hotkey` held after `held_block` through the swaps and deregistrations in `changes`.
SeatTrail follow_seat(const std::string& hotkey, Netuid netuid, BlockNumber held_block,
                      const HotkeyRows& changes);

/// The seat at the end of the trail, or null if the holder has lost it. A new registration by the same hotkey
/// counts as a different seat.
const Seat* find_same_seat(const Outlook& outlook, const SeatTrail& trail, Netuid netuid);

/// The seat's latest incident of that kind after `after_block`, or null.
const IncidentRow* find_incident(const HotkeyRows& changes, const Seat& seat, std::string_view kind,
                                 BlockNumber after_block);

}  // namespace epochwatch
