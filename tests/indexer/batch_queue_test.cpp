#include "indexer/head/batch_queue.hpp"

#include <gtest/gtest.h>

namespace epochwatch {
namespace {

/// Pushes runs of one block, of which 10 fill the queue.
void push_blocks(BatchQueue& queue, BlockRange blocks) {
  for (BlockNumber block = blocks.first; block <= blocks.last; ++block) {
    queue.push(
        {.blocks = {{.block = block}}, .subnets = std::vector<SubnetRow>((BatchQueue::kMaxRows / 10) - 1)});
  }
}

BlockRange queued_blocks(const BatchQueue& queue) {
  return {queue.batches().front()->range().first, queue.batches().back()->range().last};
}

TEST(BatchQueue, KeepsTheNewestRunsAndRegainsTheRoomOfThoseRemoved) {
  BatchQueue queue;
  push_blocks(queue, {1, 25});
  EXPECT_EQ(queued_blocks(queue), (BlockRange{16, 25}));
  queue.remove_if([](const auto& batch) { return batch.range().last <= 20; });
  push_blocks(queue, {26, 30});
  EXPECT_EQ(queued_blocks(queue), (BlockRange{21, 30}));
}

}  // namespace
}  // namespace epochwatch
