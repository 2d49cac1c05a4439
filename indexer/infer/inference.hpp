#pragma once

// This folder works out the epochs of a long range of blocks without reading most of them, for
// `backfill --infer`. Between two distant states the scheduler is deterministic, but for calls, and calls
// leave traces in the later state. So only the blocks that hold calls, deferrals or skips have to be read.
//
// Start at Inference::advance(). It alternates between two parts until they agree: predict_range()
// (prediction.hpp) steps the scheduler through the range and says what is missing or does not match, and
// RangeReads (range_reads.hpp) fetches that within a budget of requests.

#include <optional>

#include "indexer/replay/replay.hpp"

namespace epochwatch {

/// Infers history, and falls back to replaying every block where inference would cost too many requests or
/// the chain departs from the known rules.
class Inference {
 public:
  explicit Inference(Chain& chain) : chain_(chain) {}

  /// Makes a batch of some or all of the blocks after `checkpoint`, up to `last`, and moves the checkpoint to
  /// the batch's end. A replayed batch has at most `max_read_blocks`. An exception leaves the checkpoint as
  /// it was.
  Batch advance(Checkpoint& checkpoint, BlockNumber last, BlockNumber max_read_blocks);

 private:
  /// If the attempt gives no batch, it sets `blocks_to_read_` above 0.
  std::optional<Batch> try_to_infer(Checkpoint& checkpoint, BlockNumber last);
  /// The latest block up to `last` that the checkpoint's runtime executed.
  Block read_last_of_runtime(const Checkpoint& checkpoint, BlockNumber last);

  Chain& chain_;
  BlockNumber blocks_to_read_ = 0;  // to replay, before inference is tried again

  // When history is filled backwards, a range ends at the state from which the previous range started.
  // Keeping that state saves reading it twice.
  std::optional<Schedule> oldest_start_;
  std::optional<Schedule> previous_oldest_start_;
};

}  // namespace epochwatch
