#pragma once

#include <optional>

#include "indexer/infer/range_reads.hpp"
#include "model/batch.hpp"

namespace epochwatch {

struct RangePrediction {
  /// The first block whose events or state differ from the prediction. The cause is in that block, or in an
  /// unread block before it.
  struct Mismatch {
    BlockNumber block = 0;
    std::set<Netuid> netuids;                  // none if only the chain's limits differ
    std::optional<BlockNumber> suspect_block;  // of an epoch that only the chain or only the prediction has
  };

  std::optional<Mismatch> mismatch;
  // The reads that are still needed to confirm a prediction that has no mismatch.
  std::set<BlockNumber> wanted_blocks;
  NetuidsByBlock wanted_states;
  NetuidsByBlock wanted_last_ran_blocks;

  // These are complete only if there is no mismatch and no read is wanted.
  Schedule schedule;  // after the range's last block
  Batch batch;        // with only its attempts and its subnets
};

/// Steps the scheduler from `start` through the range of `reads`, assuming that the unread blocks held no
/// calls and no skips, and compares each step with what has been read. No I/O.
RangePrediction predict_range(const BlockId& parent, const Schedule& start, const RangeReads& reads);

}  // namespace epochwatch
