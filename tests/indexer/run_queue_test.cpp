#include "indexer/run_queue.hpp"

#include <gtest/gtest.h>

namespace epochwatch {
namespace {

/// Pushes runs of one block, of which 10 fill the queue.
void push_blocks(RunQueue& queue, BlockRange blocks) {
  for (BlockNumber block = blocks.first; block <= blocks.last; ++block) {
    queue.push(
        {.blocks = {{.block = block}}, .subnets = std::vector<SubnetRow>((RunQueue::kMaxRows / 10) - 1)});
  }
}

BlockRange queued_blocks(const RunQueue& queue) {
  return {queue.runs().front()->range().first, queue.runs().back()->range().last};
}

TEST(RunQueue, KeepsTheNewestRunsAndRegainsTheRoomOfThoseRemoved) {
  RunQueue queue;
  push_blocks(queue, {1, 25});
  EXPECT_EQ(queued_blocks(queue), (BlockRange{16, 25}));
  queue.remove_if([](const auto& run) { return run.range().last <= 20; });
  push_blocks(queue, {26, 30});
  EXPECT_EQ(queued_blocks(queue), (BlockRange{21, 30}));
}

}  // namespace
}  // namespace epochwatch
