#include "model/seat_changes.hpp"

#include <algorithm>
#include <tuple>

namespace epochwatch {

std::vector<KnownSeat> known_seats_of(const Outlook& outlook) {
  std::vector<KnownSeat> seats;
  for (const SeatState& state : outlook.seats) {
    const Seat& seat = state.seat;
    if (seat.mechanism != 0) continue;
    seats.push_back({seat.hotkey, seat.netuid, seat.uid, seat.joined_block, seat.permit, state.subnet_size,
                     state.coldkey, outlook.block()});
  }
  return seats;
}

const Seat* find_seat(const Outlook& outlook, std::string_view hotkey, Netuid netuid) {
  const auto place_of = [](const SeatState& state) {
    return std::pair<Netuid, std::string_view>(state.seat.netuid, state.seat.hotkey);
  };
  const auto found = std::ranges::lower_bound(outlook.seats, std::pair(netuid, hotkey), {}, place_of);
  return found != outlook.seats.end() && place_of(*found) == std::pair(netuid, hotkey) ? &found->seat
                                                                                       : nullptr;
}

const std::string& SeatTrail::holder_after(BlockNumber block) const {
  const auto next = std::ranges::upper_bound(swaps, block, {}, &SwapRow::block);
  return next == swaps.end() ? holder : next->old_hotkey;
}

SeatTrail follow_seat(const std::string& hotkey, Netuid netuid, BlockNumber held_block,
                      const HotkeyRows& changes) {
  const auto place_of = [](const SwapRow& swap) { return std::pair(swap.block, swap.event_index); };
  SeatTrail trail{.holder = hotkey, .held_block = held_block};
  for (std::pair<BlockNumber, std::uint32_t> after(held_block, UINT32_MAX);;) {
    const SwapRow* next = nullptr;
    for (const SwapRow& swap : changes.swaps) {
      const bool moves_seat = swap.takes_seat(trail.holder, netuid);
      if (moves_seat && place_of(swap) > after && (next == nullptr || place_of(swap) < place_of(*next)))
        next = &swap;
    }
    for (const DeregistrationRow& row : changes.deregistrations) {
      const bool ends_seat = row.hotkey == trail.holder && row.netuid == netuid && row.block > after.first;
      const bool is_first =
          (next == nullptr || row.block <= next->block) && (!trail.end || row.block < trail.end->block);
      if (ends_seat && is_first) trail.end = row;
    }
    if (trail.end || next == nullptr) return trail;
    after = place_of(*next);
    trail.swaps.push_back(*next);
    trail.holder = next->new_hotkey;
  }
}

const Seat* find_same_seat(const Outlook& outlook, const SeatTrail& trail, Netuid netuid) {
  // An inexact deregistration may be another process's record of an earlier loss. So unless the seat was
  // swapped, `joined_block` decides whether the seat is the same.
  const bool has_ended = trail.end && (trail.end->exact || !trail.swaps.empty());
  const Seat* seat = has_ended ? nullptr : find_seat(outlook, trail.holder, netuid);
  return seat != nullptr && seat->joined_block <= trail.held_block ? seat : nullptr;
}

const IncidentRow* find_incident(const HotkeyRows& changes, const Seat& seat, std::string_view kind,
                                 BlockNumber after_block) {
  const IncidentRow* latest = nullptr;
  for (const IncidentRow& row : changes.incidents) {
    if (std::tie(row.netuid, row.mechanism, row.hotkey) != std::tie(seat.netuid, seat.mechanism, seat.hotkey))
      continue;
    if (row.kind == kind && row.block > (latest != nullptr ? latest->block : after_block)) latest = &row;
  }
  return latest;
}

}  // namespace epochwatch
