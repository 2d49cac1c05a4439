#include "indexer/infer/inference.hpp"

#include <algorithm>
#include <utility>

#include "base/invariant.hpp"
#include "base/numbers.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/infer/prediction.hpp"
#include "indexer/replay/batch_rows.hpp"

namespace epochwatch {
namespace {

/// An attempt may spend one request for this many blocks of its range. After a failed attempt, this many
/// blocks are replayed for each request that was wasted, which bounds what inference can add to the cost of
/// any chain.
constexpr BlockNumber kBlocksPerRequest = 8;
constexpr BlockNumber kMinInferredBlocks = 96;

/// Bisecting on more subnets would cost more keys, and find the same block.
constexpr std::size_t kMaxNetuidsBisected = 4;

/// An unread block's time is interpolated, and the manual promises that it is right to within a minute.
constexpr std::chrono::seconds kTimeTolerance{48};

/// Shortens the search for the dissolution of a subnet that is gone by `mismatch_block`. If its netuid is
/// registered again later, the dissolution usually came shortly before, so the search steps back from that
/// registration in growing strides. Returns the earliest block of the next stride, or 0 if this does not
/// apply.
BlockNumber find_search_floor(const RangeReads& reads, BlockNumber mismatch_block, Netuid netuid) {
  constexpr BlockNumber kGrowth = 32;
  if (!reads.has_state(mismatch_block, netuid) || reads.states().at(mismatch_block).subnets.at(netuid))
    return 0;
  for (const auto& [number, block] : reads.blocks()) {
    if (number > mismatch_block && block.has(EventKind::network_added, netuid))
      return saturating_sub(number, kGrowth * (number - mismatch_block));
  }
  return 0;
}

/// Makes one read towards the block that caused a mismatch, usually a step of a bisection. Returns false if
/// that block has been read already, which means that the known rules do not explain the mismatch.
bool narrow_down(RangeReads& reads, const RangePrediction::Mismatch& mismatch) {
  const auto read_if_unread = [&](BlockNumber number) {
    if (!reads.range().contains(number) || reads.blocks().contains(number)) return false;
    reads.read_blocks({number});
    return true;
  };
  if (mismatch.suspect_block && read_if_unread(*mismatch.suspect_block)) return true;

  std::set<Netuid> netuids = mismatch.netuids;
  while (netuids.size() > kMaxNetuidsBisected) netuids.erase(std::prev(netuids.end()));
  BlockNumber last_match = reads.range().first - 1;
  for (const auto& [number, state] : reads.states()) {
    const auto is_read = [&subnets = state.subnets](Netuid netuid) { return subnets.contains(netuid); };
    if (number < mismatch.block && std::ranges::all_of(netuids, is_read)) last_match = number;
  }
  if (last_match + 1 == mismatch.block) return read_if_unread(mismatch.block);
  if (netuids.size() == 1)
    last_match = std::max(last_match, find_search_floor(reads, mismatch.block, *netuids.begin()));
  reads.read_states({{reads.pick_between(last_match, mismatch.block), netuids}});
  return true;
}

/// Reads timestamps until those of all other blocks can be interpolated. No block comes sooner than its slot,
/// so a stretch that took about as long as its slots is evenly paced. A longer stretch holds a halt, and is
/// bisected.
void locate_halts(RangeReads& reads) {
  for (;;) {
    std::set<BlockNumber> wanted;
    const auto& times = reads.times();
    for (auto early = times.begin(), late = std::next(early); late != times.end(); early = late++) {
      const BlockNumber blocks = late->first - early->first;
      const auto time = late->second - early->second;
      const auto delay = time - (reads.runtime().slot_duration() * static_cast<std::int64_t>(blocks));
      if (blocks > 1 && time > kTimeTolerance && std::chrono::abs(delay) > kTimeTolerance) {
        wanted.insert(reads.pick_between(early->first, late->first));
      }
    }
    if (wanted.empty()) return;
    reads.read_times(wanted);
  }
}

/// Predicts and reads in turn, until the prediction needs no more reads or has a mismatch that no block
/// explains.
RangePrediction read_until_settled(const Checkpoint& start, RangeReads& reads) {
  reads.read_end_state(start.schedule);
  for (;;) {
    RangePrediction prediction = predict_range(start.block.id, start.schedule, reads);
    if (prediction.mismatch) {
      if (!narrow_down(reads, *prediction.mismatch)) return prediction;
    } else if (!prediction.wanted_blocks.empty() || !prediction.wanted_states.empty()) {
      reads.read_blocks(std::move(prediction.wanted_blocks));
      reads.read_states(std::move(prediction.wanted_states));
    } else if (!prediction.wanted_last_ran_blocks.empty()) {
      reads.read_last_ran_blocks(prediction.wanted_last_ran_blocks);
    } else {
      locate_halts(reads);
      return prediction;
    }
  }
}

Batch complete_batch(Batch batch, const RangeReads& reads) {
  batch.inferred = true;
  for (const auto& [number, time] : reads.times()) {
    if (const auto block = reads.blocks().find(number); block != reads.blocks().end()) {
      add_block(batch, block->second);
    } else {
      batch.blocks.push_back({number, to_hex(reads.hash(number)), time, reads.runtime().spec()});
    }
  }
  return batch;
}

}  // namespace

Batch Inference::advance(Checkpoint& checkpoint, BlockNumber last, BlockNumber max_read_blocks) {
  const BlockNumber first = checkpoint.block.id.number + 1;
  invariant(first <= last && checkpoint.watch.hotkeys.empty(), "there are blocks to infer, and no hotkeys");
  if (!oldest_start_ || checkpoint.schedule.block < oldest_start_->block) {
    previous_oldest_start_ = std::exchange(oldest_start_, checkpoint.schedule);
  }
  if (blocks_to_read_ == 0) {
    if (auto batch = try_to_infer(checkpoint, last)) return *std::move(batch);
  }

  const BlockNumber count = std::min({blocks_to_read_, max_read_blocks, last - first + 1});
  const std::vector<BlockId> ids = read_ids(chain_, {first, first + count - 1});
  Batch batch = replay(chain_, checkpoint, read_following(chain_, checkpoint, ids));
  blocks_to_read_ -= count;
  // A chain that departs from the rules once is likely to do so again.
  if (!batch.divergences.empty()) blocks_to_read_ = std::max(blocks_to_read_, 2 * count);
  return batch;
}

std::optional<Batch> Inference::try_to_infer(Checkpoint& checkpoint, BlockNumber last) {
  const BlockNumber parent = checkpoint.block.id.number;
  BlockNumber penalty_blocks = 0;  // to replay, in return for wasted requests
  while (last - parent >= kMinInferredBlocks) {
    const Block end = read_last_of_runtime(checkpoint, last);
    if (end.id.number < last) penalty_blocks += 1;  // a new runtime's first block is always replayed
    last = end.id.number;
    if (last - parent < kMinInferredBlocks) break;

    RangeReads reads(chain_, checkpoint.block.id, end, (last - parent) / kBlocksPerRequest,
                     previous_oldest_start_ ? &*previous_oldest_start_ : nullptr);
    try {
      RangePrediction result = read_until_settled(checkpoint, reads);
      if (!result.mismatch) {
        blocks_to_read_ =
            penalty_blocks == 0 ? 0 : std::max<BlockNumber>(saturating_sub(penalty_blocks, last - parent), 1);
        checkpoint = {.block = end, .schedule = std::move(result.schedule), .confirmed = true};
        return complete_batch(std::move(result.batch), reads);
      }
      // The blocks before the mismatch may still be inferred, if they are enough to be worth another attempt.
      penalty_blocks += reads.requests() * kBlocksPerRequest;
      last = penalty_blocks < result.mismatch->block - parent ? result.mismatch->block - 1 : parent;
    } catch (const OverBudget&) {
      penalty_blocks += last - parent;
      break;
    }
  }
  blocks_to_read_ = std::max(penalty_blocks, kMinInferredBlocks);
  return std::nullopt;
}

Block Inference::read_last_of_runtime(const Checkpoint& checkpoint, BlockNumber last) {
  const SpecVersion spec = checkpoint.block.runtime->spec();
  Block end = read_block(chain_, read_id(chain_, last), Detail::events);
  if (end.runtime->spec() == spec) return end;

  BisectionIds ids(chain_);
  BlockId same = checkpoint.block.id;
  for (BlockNumber other = last; same.number + 1 < other;) {
    if (const BlockId id = ids.between(same.number, other); read_spec(chain_, id) == spec) {
      same = id;
    } else {
      other = id.number;
    }
  }
  return same == checkpoint.block.id ? checkpoint.block : read_block(chain_, same, Detail::events);
}

}  // namespace epochwatch
