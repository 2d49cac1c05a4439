#pragma once

// The rows that one block makes about the watched hotkeys. No I/O.

#include <optional>
#include <span>
#include <vector>

#include "indexer/chain/epoch_reader.hpp"
#include "indexer/chain/seat_reader.hpp"
#include "indexer/replay/phases.hpp"
#include "model/hotkey_rows.hpp"

namespace epochwatch {

/// In the order of netuid, hotkey and mechanism.
using Seats = std::vector<Seat>;

/// Those on one subnet.
std::span<const Seat> seats_on(const Seats& seats, std::uint64_t netuid);

const Hotkey* find_hotkey(std::span<const Hotkey> hotkeys, const AccountId& account);

/// Moves the last update of the seats that set or committed weights in the block.
void apply_weight_calls(Seats& seats, const Block& block, std::span<const Hotkey> hotkeys);

/// The block's swaps from or to one of `hotkeys`.
std::vector<SwapRow> find_swaps(const Block& block, std::span<const Hotkey> hotkeys);

std::optional<DrandRow> drand_row(const Block& block);

/// A block with the seats and the subnets on either side of it.
struct SeatStep {
  const Block& block;
  const Seats& before;
  const Seats& after;
  const Phases& phases_before;
  const Phases& phases;
};

/// The chain's current epoch for the block's reveals on the seat's subnet.
std::optional<std::uint64_t> find_reveal_epoch(const SeatStep& step, const Seat& seat);

/// Adds its weight events, swaps, deregistrations and incidents.
void add_seat_rows(HotkeyRows& rows, const SeatStep& step, std::span<const Hotkey> hotkeys);

/// Adds a row for each hotkey that held a uid at one of its epochs.
void add_epoch_rows(HotkeyRows& rows, const SeatStep& step, const EpochReading& epoch);

}  // namespace epochwatch
