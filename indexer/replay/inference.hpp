#pragma once

#include <optional>

#include "indexer/replay/replay.hpp"

namespace epochwatch {

/// Works history out between states that are far apart, and reads every block where that does not pay or the
/// rules do not hold. docs/architecture.md has the method.
class Inference {
 public:
  explicit Inference(Chain& chain) : chain_(chain) {}

  /// Makes a batch of some or all of the blocks after `checkpoint`, up to `last`, and moves the checkpoint to
  /// its end. If it reads every block, it has at most `max_read_blocks`. If it throws, the checkpoint stays.
  Batch advance(Checkpoint& checkpoint, BlockNumber last, BlockNumber max_read_blocks);

 private:
  std::optional<Batch> infer(Checkpoint& checkpoint, BlockNumber last);
  Block read_end(const Checkpoint& checkpoint, BlockNumber last);

  Chain& chain_;
  BlockNumber blocks_to_read_ = 0;  // before it is tried again

  // Going back in time, each range ends where an earlier call's began.
  std::optional<Schedule> oldest_start_;
  std::optional<Schedule> start_above_;
};

}  // namespace epochwatch
