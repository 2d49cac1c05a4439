#pragma once

// The rows that replay and inference both make.

#include "indexer/chain/block.hpp"
#include "model/batch.hpp"

namespace epochwatch {

/// A batch that follows `parent`, with the subnets of `schedule`.
Batch begin_batch(const BlockId& parent, const Schedule& schedule);

/// Adds the block's row and its events.
void add_block(Batch& batch, const Block& block);

/// Adds the subnets that the block dissolved and registered.
void add_subnet_changes(Batch& batch, const Schedule& before, const Schedule& after, const Block& block);

}  // namespace epochwatch
