#include "indexer/replay/inference.hpp"

#include <algorithm>
#include <utility>

#include "base/invariant.hpp"
#include "base/numbers.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/replay/batch_rows.hpp"
#include "indexer/replay/conjecture.hpp"

namespace epochwatch {
namespace {

/// An attempt may spend one request for this many blocks. If it fails, as many are read for each request that
/// it spent, which bounds what inference can add to the cost of any chain.
constexpr BlockNumber kBlocksPerRequest = 8;
constexpr BlockNumber kMinInferredBlocks = 96;

/// More would cost keys, and lead to the same block.
constexpr std::size_t kMaxNetuidsBisected = 4;

/// Times are promised to within a minute.
constexpr std::chrono::seconds kTimeTolerance{48};

/// A registration often waits for a dissolution to free its netuid, so that is looked for in growing steps
/// back from it. Returns how far back the next step goes.
BlockNumber find_search_floor(const Clues& clues, BlockNumber wrong_block, Netuid netuid) {
  constexpr BlockNumber kGrowth = 32;
  if (!clues.has_sighted(wrong_block, netuid) || clues.sightings().at(wrong_block).subnets.at(netuid))
    return 0;
  for (const auto& [number, block] : clues.blocks()) {
    if (number > wrong_block && block.has(EventKind::network_added, netuid))
      return saturating_sub(number, kGrowth * (number - wrong_block));
  }
  return 0;
}

/// Reads what leads towards the cause. Returns false if there is nothing left to read.
bool investigate(Clues& clues, const Conjecture::Contradiction& wrong) {
  const auto read_if_unread = [&](BlockNumber number) {
    if (!clues.range().contains(number) || clues.blocks().contains(number)) return false;
    clues.read_blocks({number});
    return true;
  };
  if (wrong.suspect_block && read_if_unread(*wrong.suspect_block)) return true;

  std::set<Netuid> netuids = wrong.netuids;
  while (netuids.size() > kMaxNetuidsBisected) netuids.erase(std::prev(netuids.end()));
  BlockNumber last_right = clues.range().first - 1;
  for (const auto& [number, sighting] : clues.sightings()) {
    const auto is_sighted = [&subnets = sighting.subnets](Netuid netuid) { return subnets.contains(netuid); };
    if (number < wrong.block && std::ranges::all_of(netuids, is_sighted)) last_right = number;
  }
  if (last_right + 1 == wrong.block) return read_if_unread(wrong.block);
  if (netuids.size() == 1)
    last_right = std::max(last_right, find_search_floor(clues, wrong.block, *netuids.begin()));
  clues.sight({{clues.pick_between(last_right, wrong.block), netuids}});
  return true;
}

/// No block comes sooner than its slot, so where two lie little further apart than their slots, none between
/// is far from where a straight line puts it. Elsewhere the halt is searched for.
void pin_times(Clues& clues) {
  for (;;) {
    std::set<BlockNumber> wanted;
    const auto& times = clues.times();
    for (auto early = times.begin(), late = std::next(early); late != times.end(); early = late++) {
      const BlockNumber blocks = late->first - early->first;
      const auto time = late->second - early->second;
      const auto delay = time - (clues.runtime().slot_duration() * static_cast<std::int64_t>(blocks));
      if (blocks > 1 && time > kTimeTolerance && std::chrono::abs(delay) > kTimeTolerance) {
        wanted.insert(clues.pick_between(early->first, late->first));
      }
    }
    if (wanted.empty()) return;
    clues.read_times(wanted);
  }
}

/// Reads until the conjecture is proved, or meets a contradiction that nothing explains.
Conjecture prove(const Checkpoint& start, Clues& clues) {
  clues.sight_the_end(start.schedule);
  for (;;) {
    Conjecture guess = conjecture(start.block.id, start.schedule, clues);
    if (guess.contradiction) {
      if (!investigate(clues, *guess.contradiction)) return guess;
    } else if (!guess.wanted_blocks.empty() || !guess.wanted_sightings.empty()) {
      clues.read_blocks(std::move(guess.wanted_blocks));
      clues.sight(std::move(guess.wanted_sightings));
    } else if (!guess.wanted_proofs.empty()) {
      clues.read_proofs(guess.wanted_proofs);
    } else {
      pin_times(clues);
      return guess;
    }
  }
}

Batch complete_batch(Batch batch, const Clues& clues) {
  batch.inferred = true;
  for (const auto& [number, time] : clues.times()) {
    if (const auto block = clues.blocks().find(number); block != clues.blocks().end()) {
      add_block(batch, block->second);
    } else {
      batch.blocks.push_back({number, to_hex(clues.hash(number)), time, clues.runtime().spec()});
    }
  }
  return batch;
}

}  // namespace

Batch Inference::advance(Checkpoint& checkpoint, BlockNumber last, BlockNumber max_read_blocks) {
  const BlockNumber first = checkpoint.block.id.number + 1;
  invariant(first <= last && checkpoint.watch.hotkeys.empty(), "there are blocks to infer, and no hotkeys");
  if (!oldest_start_ || checkpoint.schedule.block < oldest_start_->block) {
    start_above_ = std::exchange(oldest_start_, checkpoint.schedule);
  }
  if (blocks_to_read_ == 0) {
    if (auto batch = infer(checkpoint, last)) return *std::move(batch);
  }

  const BlockNumber count = std::min({blocks_to_read_, max_read_blocks, last - first + 1});
  const std::vector<BlockId> ids = read_ids(chain_, {first, first + count - 1});
  Batch batch = replay(chain_, checkpoint, read_following(chain_, checkpoint, ids));
  blocks_to_read_ -= count;
  // A chain that departs from the rules once is likely to do so again.
  if (!batch.divergences.empty()) blocks_to_read_ = std::max(blocks_to_read_, 2 * count);
  return batch;
}

/// Without a batch, it leaves blocks to read.
std::optional<Batch> Inference::infer(Checkpoint& checkpoint, BlockNumber last) {
  const BlockNumber parent = checkpoint.block.id.number;
  BlockNumber debt = 0;
  while (last - parent >= kMinInferredBlocks) {
    const Block end = read_end(checkpoint, last);
    if (end.id.number < last) debt += 1;  // the first block of the next runtime
    last = end.id.number;
    if (last - parent < kMinInferredBlocks) break;

    Clues clues(chain_, checkpoint.block.id, end, (last - parent) / kBlocksPerRequest,
                start_above_ ? &*start_above_ : nullptr);
    try {
      Conjecture result = prove(checkpoint, clues);
      if (!result.contradiction) {
        blocks_to_read_ = debt == 0 ? 0 : std::max<BlockNumber>(saturating_sub(debt, last - parent), 1);
        checkpoint = {.block = end, .schedule = std::move(result.schedule), .confirmed = true};
        return complete_batch(std::move(result.batch), clues);
      }
      // What comes before it may yet be inferred.
      debt += clues.requests() * kBlocksPerRequest;
      last = debt < result.contradiction->block - parent ? result.contradiction->block - 1 : parent;
    } catch (const TooCostly&) {
      debt += last - parent;
      break;
    }
  }
  blocks_to_read_ = std::max(debt, kMinInferredBlocks);
  return std::nullopt;
}

/// The block `last`, or else the last one before it that ran under the checkpoint's runtime.
Block Inference::read_end(const Checkpoint& checkpoint, BlockNumber last) {
  const SpecVersion spec = checkpoint.block.runtime->spec();
  Block end = read_block(chain_, read_id(chain_, last), Detail::events);
  if (end.runtime->spec() == spec) return end;

  Clues hashes(chain_, checkpoint.block.id, end, SIZE_MAX, nullptr);
  BlockId same = checkpoint.block.id;
  for (BlockNumber other = last; same.number + 1 < other;) {
    const BlockNumber number = hashes.pick_between(same.number, other);
    if (const BlockId id{number, hashes.hash(number)}; read_spec(chain_, id) == spec) {
      same = id;
    } else {
      other = number;
    }
  }
  return same == checkpoint.block.id ? checkpoint.block : read_block(chain_, same, Detail::events);
}

}  // namespace epochwatch
