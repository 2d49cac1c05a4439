#pragma once

// Which blocks a backfill takes next, and how many at a time. It does no I/O.

#include <cstdint>
#include <vector>

#include "model/block_range.hpp"

namespace epochwatch {

/// The most blocks read in one batch, and the size of a claimed chunk. Chunks that --infer fills are larger.
inline constexpr BlockNumber kReadChunkBlocks = 2048;

/// Blocks that one process claims, and stores in ascending order.
struct Chunk {
  BlockRange blocks;
  bool inferred = false;
  std::uint64_t claim_id = 0;
};

enum class FillOrder : std::uint8_t {
  oldest_first,
  /// The newest gap first. A gap of over 256 blocks is taken from its newest end, so that those blocks are
  /// read before the nodes prune them. A shorter gap is stored in order.
  newest_first,
};

class FillPlan {
 public:
  explicit FillPlan(FillOrder order) : order_(order) {}

  /// The first few chunks of `wanted`, the most urgent first.
  std::vector<Chunk> list_chunks(std::vector<BlockRange> wanted, BlockNumber infer_through, BlockNumber head);

 private:
  FillOrder order_;
  std::vector<BlockRange> long_gaps_;  // these are still filled from the newest end once they are short
};

/// Each batch ends with a read of the whole state, so even on a slow node a batch has enough blocks to spread
/// that cost. The exception is a batch that begins just above the pruned blocks, which has to be over before
/// its first block is pruned too. `pruned_through` is 0 if no block is known to be pruned.
BlockNumber fewest_batch_blocks(BlockNumber first, std::size_t subnets_and_seats, BlockNumber pruned_through,
                                BlockNumber head);

}  // namespace epochwatch
