#pragma once

// This folder turns consecutive blocks into rows, with no sockets, clocks or SQL. The chain has no event for
// an epoch's cause, so the predictor steps through the blocks, and the chain's events and state verify the
// result. Start at replay(), below. block_checks.hpp has the comparisons, seat_replay.hpp does the same job
// for watched hotkeys, and tracker.hpp adds what a forecast needs.

#include <span>
#include <vector>

#include "indexer/replay/seat_replay.hpp"
#include "model/batch.hpp"

namespace epochwatch {

/// The state after a block.
struct Checkpoint {
  Block block;
  Schedule schedule;
  Watch watch;
  bool confirmed = false;  // a later state has agreed. Until then this state rests on a single reply
};

/// Reads the state from which a replay starts. Of each subnet's Past, only the deferral is filled in.
Checkpoint read_checkpoint(Chain& chain, const BlockId& id, std::span<const Hotkey> hotkeys);

/// Reads the blocks that follow `checkpoint`, as far as replay() needs them.
std::vector<Block> read_following(Chain& chain, const Checkpoint& checkpoint, std::span<const BlockId> ids);

/// Replays `blocks`, verifies the result against the chain, and moves the checkpoint to the last block. An
/// exception leaves the checkpoint as it was. If hotkeys are watched, `extra_keys` is given the schedule
/// after the last block, and may add keys to a read of that block.
Batch replay(Chain& chain, Checkpoint& checkpoint, std::span<const Block> blocks,
             const std::function<void(StorageQuery&, const Schedule&)>& extra_keys = {});

}  // namespace epochwatch
