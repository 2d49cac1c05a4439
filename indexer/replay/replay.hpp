#pragma once

#include <span>
#include <vector>

#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/seat_reader.hpp"

namespace epochwatch {

/// The state after a block, as the chain has confirmed it.
struct Checkpoint {
  Block block;
  Schedule schedule;
  std::vector<Seat> seats;
};

/// Where a replay starts. Of each subnet's Past, only a deferral is filled in.
Checkpoint read_checkpoint(BlockReader& reader, const BlockId& id, std::span<const Hotkey> hotkeys);

/// Replays the blocks that follow `checkpoint`, verifies the result against the chain, and moves the
/// checkpoint to the last of them. If it throws, the checkpoint stays.
Batch replay(BlockReader& reader, Checkpoint& checkpoint, std::span<const Block> blocks,
             std::span<const Hotkey> hotkeys);

}  // namespace epochwatch
