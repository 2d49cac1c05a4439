#include "indexer/history/fill_plan.hpp"

#include <algorithm>

#include "base/numbers.hpp"

namespace epochwatch {
namespace {

/// Inference reads one full state for each chunk.
constexpr BlockNumber kInferredChunkBlocks = 32'768;
constexpr BlockNumber kNewestChunkBlocks = kRecentBlocks / 2;
constexpr std::size_t kMaxClaimsTried = 256;

/// All processes cut chunks at the same places, so that their claims agree.
Chunk chunk_around(BlockNumber block, BlockNumber infer_through) {
  constexpr std::uint64_t kFirstInferredId = std::uint64_t{1} << 30U;
  const bool inferred = block <= infer_through;
  const BlockNumber size = inferred ? kInferredChunkBlocks : kReadChunkBlocks;
  const BlockNumber first = block / size * size;
  if (inferred)
    return {{first, std::min(first + size - 1, infer_through)}, true, kFirstInferredId + (block / size)};
  return {{std::max(first, infer_through + 1), first + size - 1}, false, block / size};
}

}  // namespace

std::vector<Chunk> FillPlan::list_chunks(std::vector<BlockRange> wanted, BlockNumber infer_through,
                                         BlockNumber head) {
  const BlockRange recent = recent_blocks(head);
  std::vector<Chunk> chunks;
  while (!wanted.empty() && chunks.size() < kMaxClaimsTried) {
    BlockRange gap = order_ == FillOrder::newest_first ? wanted.back() : wanted.front();
    if (order_ == FillOrder::newest_first && gap.size() > kRecentBlocks)
      long_gaps_ = unite(long_gaps_, {&gap, 1});
    const bool from_newest_end = contains(long_gaps_, gap.last);
    if (from_newest_end && gap.last >= recent.first)
      gap.first = std::max({gap.first, recent.first, saturating_sub(gap.last + 1, kNewestChunkBlocks)});

    Chunk& chunk = chunks.emplace_back(chunk_around(from_newest_end ? gap.last : gap.first, infer_through));
    chunk.blocks = intersect({&gap, 1}, chunk.blocks).front();
    wanted = subtract_all(wanted, {chunk.blocks});
  }
  return chunks;
}

BlockNumber fewest_batch_blocks(BlockNumber first, std::size_t subnets_and_seats, BlockNumber pruned_through,
                                BlockNumber head) {
  // A subnet or a seat takes about 10 keys of the state, and a block about 5.
  const BlockNumber economical = std::clamp<BlockNumber>(2 * subnets_and_seats, 64, kReadChunkBlocks);
  const BlockNumber edge =
      std::max(pruned_through, first + kRecentBlocks > head ? saturating_sub(head, kRecentBlocks) : 0);
  if (edge == 0) return economical;
  // At 1 request a second, this many blocks are read with their epochs while a node prunes one.
  constexpr BlockNumber kReadPerPruned = 4;
  return std::clamp<BlockNumber>(kReadPerPruned * saturating_sub(first, edge), 16, economical);
}

}  // namespace epochwatch
