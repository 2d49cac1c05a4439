#pragma once

// The rows that one block makes about the watched hotkeys. No I/O.

#include <optional>
#include <span>
#include <vector>

#include "indexer/chain/seat_reader.hpp"
#include "indexer/replay/subnets_in_block.hpp"
#include "model/hotkey_rows.hpp"

namespace epochwatch {

/// In the order of netuid, hotkey and mechanism.
using Seats = std::vector<Seat>;

std::span<const Seat> seats_on(const Seats& seats, std::uint64_t netuid);

const Hotkey* find_hotkey(std::span<const Hotkey> hotkeys, const AccountId& account);

/// Moves the last update of the seats that set or committed weights in the block.
void apply_weight_calls(Seats& seats, const Block& block, std::span<const Hotkey> hotkeys);

/// The block's swaps from or to one of `hotkeys`.
std::vector<SwapRow> find_swaps(const Block& block, std::span<const Hotkey> hotkeys);
bool swaps_any_of(const Event& event, std::span<const Hotkey> hotkeys);

std::optional<DrandRow> drand_row(const Block& block);

/// A block with the seats and the subnets on either side of it.
struct SeatStep {
  const Block& block;
  const Seats& before;
  const Seats& after;
  const SubnetsInBlock& subnets_before;
  const SubnetsInBlock& subnets;
};

/// Which commits the block lets the chain reveal on the seat's subnet.
RevealEpochRow find_reveal_epoch(const SeatStep& step, const Seat& seat);

/// Adds the block's weight events, swaps, deregistrations and incidents.
void add_seat_rows(HotkeyRows& rows, const SeatStep& step, std::span<const Hotkey> hotkeys);

}  // namespace epochwatch
