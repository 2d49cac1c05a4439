#pragma once

// The watched hotkeys' seats through a batch. Like the schedule, they are carried forward by events and
// verified by a read, so that a block's cost grows with the seats held and not with hotkeys times subnets.

#include <map>
#include <span>
#include <vector>

#include "indexer/replay/seat_rows.hpp"
#include "predictor/step.hpp"

namespace epochwatch {

struct Watch {
  std::vector<Hotkey> hotkeys;  // including the keys that they have been swapped for
  Seats seats;
  std::map<Netuid, RevealEpochRow> reveal_epochs;  // the latest row of each subnet with a seat
};

/// Looks for every hotkey on every subnet.
Watch start_watch(Chain& chain, const Block& block, const Schedule& schedule,
                  std::span<const Hotkey> hotkeys);

/// A batch whose schedule has been replayed.
struct ReplayedBlocks {
  const Block& parent;
  const Schedule& parent_schedule;
  std::span<const Block> blocks;
  std::span<const SubnetsInBlock> subnets;
  std::span<const EpochAttempt> attempts;
  ExtraKeys extra_keys;  // for a read of the last block; may be empty
};

/// Moves `watch` on to the last block.
HotkeyRows replay_seats(Chain& chain, Watch& watch, const ReplayedBlocks& replayed);

}  // namespace epochwatch
