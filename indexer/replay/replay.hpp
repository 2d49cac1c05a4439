#pragma once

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
  bool confirmed = false;  // by a later state. Until then it rests on one reply
};

/// Where a replay starts. Of each subnet's Past, only a deferral is filled in.
Checkpoint read_checkpoint(Chain& chain, const BlockId& id, std::span<const Hotkey> hotkeys);

/// Reads the blocks that follow `checkpoint`, as far as replay() needs them.
std::vector<Block> read_following(Chain& chain, const Checkpoint& checkpoint, std::span<const BlockId> ids);

/// Replays those blocks, verifies the result against the chain, and moves the checkpoint to the last of them.
/// If it throws, the checkpoint stays.
/// If hotkeys are watched, `rider` may add keys to a read of the last block, given the schedule after it.
Batch replay(Chain& chain, Checkpoint& checkpoint, std::span<const Block> blocks,
             const std::function<void(StorageQuery&, const Schedule&)>& rider = {});

}  // namespace epochwatch
