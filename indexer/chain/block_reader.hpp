#pragma once

// Shorthands for reading blocks.

#include <span>
#include <vector>

#include "indexer/chain/chain.hpp"
#include "model/block_range.hpp"

namespace epochwatch {

std::vector<BlockId> read_ids(Chain& chain, BlockRange range);
BlockId read_id(Chain& chain, BlockNumber number);
Block read_block(Chain& chain, const BlockId& id, Detail detail);

/// Cheaper than reading the blocks: one storage key for each block, and no metadata.
std::vector<Timestamp> read_times(Chain& chain, std::span<const BlockId> ids);
Timestamp read_time(Chain& chain, const BlockId& id);
/// The spec version of the runtime that executed the block.
SpecVersion read_spec(Chain& chain, const BlockId& id);

}  // namespace epochwatch
