#include "indexer/history/backfiller.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include <spdlog/spdlog.h>

#include "indexer/chain/block_reader.hpp"
#include "indexer/store/batch_store.hpp"
#include "indexer/store/patient_database.hpp"
#include "indexer/store/same_chain.hpp"
#include "schema/chunk_claim.hpp"
#include "schema/history_store.hpp"
#include "schema/hotkey_store.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

/// The units that processes claim, and the longest batches. Inference reads one full state for each.
constexpr BlockNumber kReadChunkBlocks = 2048;
constexpr BlockNumber kInferredChunkBlocks = 32'768;

/// A batch costs two requests beyond its blocks, and a crash loses it. So it is sized to take a few seconds.
constexpr BlockNumber kMinBatchBlocks = 64;
constexpr Clock::duration kTargetBatchTime = 4s;

/// A process that holds its claim this long without storing a block is taken to be frozen.
constexpr Clock::duration kClaimPatience = 120s;
constexpr std::size_t kMaxClaimsTried = 256;
constexpr std::size_t kMaxUnreadableBlocks = 100;

struct Chunk {
  BlockRange blocks;
  bool inferred = false;
  std::uint64_t id = 0;
};

Chunk chunk_of(BlockNumber block, BlockNumber infer_through) {
  constexpr std::uint64_t kFirstInferredId = std::uint64_t{1} << 30U;
  const bool inferred = block <= infer_through;
  const BlockNumber size = inferred ? kInferredChunkBlocks : kReadChunkBlocks;
  const BlockNumber first = block / size * size;
  if (inferred)
    return {{first, std::min(first + size - 1, infer_through)}, true, kFirstInferredId + (block / size)};
  return {{std::max(first, infer_through + 1), first + size - 1}, false, block / size};
}

/// The first few chunks that hold any of `wanted`.
std::vector<Chunk> list_chunks(std::vector<BlockRange> wanted, Backfiller::Order order,
                               BlockNumber infer_through) {
  constexpr BlockNumber kLastBlock = std::numeric_limits<BlockNumber>::max();
  const bool ascending = order == Backfiller::Order::oldest_first;
  std::vector<Chunk> chunks;
  while (!wanted.empty() && chunks.size() < kMaxClaimsTried) {
    const BlockRange taken =
        chunks.emplace_back(chunk_of(ascending ? wanted.front().first : wanted.back().last, infer_through))
            .blocks;
    if (!ascending && taken.first == 0) break;
    wanted = intersect(wanted,
                       ascending ? BlockRange{taken.last + 1, kLastBlock} : BlockRange{0, taken.first - 1});
  }
  return chunks;
}

}  // namespace

std::string explain_missing(std::span<const BlockRange> missing) {
  return "no node has the state of " + describe(missing) +
         " any more. To fill that in, add an archive node with --archive URL";
}

/// One fill().
class Backfiller::Pass {
 public:
  Pass(Backfiller& owner, const Job& job) : owner_(owner), job_(job) {}

  Shortfall run() {
    for (bool more = true; more && unreadable_.size() < kMaxUnreadableBlocks;) {
      throw_if_stopped(owner_.stop_);
      wait_for_database([&] { more = work_on_a_chunk(); }, owner_.stop_);
    }
    Shortfall shortfall{.missing = intersect(lacking_, {0, missing_through_})};
    for (const auto& [block, reason] : unreadable_) {
      if (contains(lacking_, block)) shortfall.unreadable.push_back(reason);
    }
    for (const auto& [blocks, reason] : unserved_) {
      if (!intersect(lacking_, blocks).empty()) shortfall.unserved.push_back(reason);
    }
    return shortfall;
  }

 private:
  /// What is lacking, and has not been given up.
  std::vector<BlockRange> read_untried() {
    lacking_ = subtract_all(job_.wanted(), owner_.unwatchable_);
    const std::uint64_t blocks_left = count_blocks(lacking_);
    if (std::exchange(blocks_left_, blocks_left) != blocks_left) progress_at_ = Clock::now();
    const auto& checkpoint = owner_.checkpoint_;
    job_.on_progress(blocks_left, checkpoint ? checkpoint->block.runtime->slot_duration() : 0ms);

    std::vector<BlockRange> given_up{{0, missing_through_}};
    for (const auto& [block, reason] : unreadable_) given_up.push_back({block, block});
    for (const auto& [blocks, reason] : unserved_) given_up.push_back(blocks);
    return subtract_all(lacking_, given_up);
  }

  /// Returns false once nothing is left.
  bool work_on_a_chunk() {
    const auto chunks = list_chunks(read_untried(), job_.order, job_.infer_through());
    for (const Chunk& chunk : chunks) {
      const ChunkClaim claim(owner_.database_, chunk.id);
      if (!claim.granted() && Clock::now() - progress_at_ < kClaimPatience) continue;
      while (unreadable_.size() < kMaxUnreadableBlocks) {
        const auto untried = intersect(read_untried(), chunk.blocks);
        if (untried.empty()) break;
        try_batch(untried.front(), chunk.inferred);
      }
      return true;
    }
    if (!chunks.empty()) sleep_for(100ms, owner_.stop_);
    return !chunks.empty();
  }

  /// Stores a first part of `range`, or gives up a part.
  void try_batch(BlockRange range, bool infer) {
    const BlockRange batch{range.first,
                           infer ? range.last : std::min(range.last, range.first + batch_blocks_ - 1)};
    const Clock::time_point began = Clock::now();
    try {
      BlockNumber blocks = 0;
      owner_.chain_.try_each_node(
          [&] { blocks = infer ? owner_.infer_batch(batch, batch_blocks_) : owner_.read_batch(batch); });
      unserved_in_a_row_ = 0;
      if (blocks > batch_blocks_) return;  // inferred, which says nothing about the pace of reading
      const double scale = std::chrono::duration<double>(kTargetBatchTime) / (Clock::now() - began);
      const double fitting = std::min<double>(static_cast<double>(blocks) * scale, kReadChunkBlocks);
      batch_blocks_ = std::max(static_cast<BlockNumber>(fitting), kMinBatchBlocks);
    } catch (const BadBlock& error) {
      const BlockNumber block = std::clamp(error.block(), batch.first, batch.last);
      unreadable_[block] =
          block == error.block() ? error.what() : fmt::format("block {} needs {}", block, error.what());
      batch_blocks_ = kMinBatchBlocks;
    } catch (const MissingBlock& error) {
      // A node prunes from the old end, and goes on pruning while we read. The margin gets ahead of that.
      spdlog::debug("{}", error.what());
      const BlockNumber last_wanted = lacking_.back().last;
      const BlockNumber first_available = owner_.find_first_available(error.block(), last_wanted);
      missing_through_ = std::min(std::max(first_available, batch.first) + pruning_margin_, last_wanted);
      pruning_margin_ = (2 * pruning_margin_) + 1;
    } catch (const UnservedBlock& error) {
      // It may be one block that the nodes choke on, or a range, or all of them.
      if (++unserved_in_a_row_ > 2) throw;
      const BlockNumber block = std::clamp(error.block(), batch.first, batch.last);
      unserved_.emplace_back(unserved_in_a_row_ == 1 ? BlockRange{block, block} : range, error.what());
    }
  }

  Backfiller& owner_;
  const Job& job_;

  std::vector<BlockRange> lacking_;
  std::uint64_t blocks_left_ = 0;
  Clock::time_point progress_at_ = Clock::now();
  BlockNumber batch_blocks_ = kMinBatchBlocks;
  std::map<BlockNumber, std::string> unreadable_;
  std::vector<std::pair<BlockRange, std::string>> unserved_;
  std::size_t unserved_in_a_row_ = 0;
  BlockNumber missing_through_ = 0;
  BlockNumber pruning_margin_ = 0;
};

Backfiller::Backfiller(NodePool& pool, RuntimeCache& runtimes, Database& database,
                       std::vector<std::string> hotkeys, Clock::duration patience,
                       const std::stop_token& stop)
    : pool_(pool),
      database_(database),
      hotkeys_(std::move(hotkeys)),
      stop_(stop),
      chain_(pool, runtimes, Lane::history, patience, stop) {}

Shortfall Backfiller::fill(const Job& job) {
  return Pass(*this, job).run();
}

BlockNumber Backfiller::read_batch(BlockRange range) {
  const std::vector<std::string> followed = addresses_of_all(read_followed_hotkeys(database_, hotkeys_));
  const std::vector<BlockId> ids = read_ids(chain_, {range.first - 1, range.last});
  move_to(ids.front(), to_hotkeys(followed));
  const Batch batch =
      replay(chain_, *checkpoint_, read_following(chain_, *checkpoint_, std::span(ids).subspan(1)));
  store(batch);
  if (!followed.empty() && batch.hotkeys.coverage.empty()) unwatchable_ = unite(unwatchable_, {&range, 1});
  return range.size();
}

BlockNumber Backfiller::infer_batch(BlockRange range, BlockNumber max_read_blocks) {
  const bool goes_on = checkpoint_ && checkpoint_->block.id.number + 1 == range.first;
  move_to(goes_on ? checkpoint_->block.id : read_id(chain_, range.first - 1), {});
  try {
    const Batch batch = inference_.advance(*checkpoint_, range.last, max_read_blocks);
    store(batch);
    return batch.range().size();
  } catch (const BadBlock&) {
    checkpoint_.reset();  // its hash may be what is wrong
    throw;
  }
}

void Backfiller::move_to(const BlockId& parent, const std::vector<Hotkey>& hotkeys) {
  if (checkpoint_ && checkpoint_->block.id == parent &&
      std::ranges::is_permutation(checkpoint_->watch.hotkeys, hotkeys))
    return;
  check_chain();  // nothing links this batch to the one before
  checkpoint_ = read_checkpoint(chain_, parent, hotkeys);
}

void Backfiller::store(const Batch& batch) {
  try {
    const auto write = [&] {
      lock_chain(database_, pool_.genesis_hash());
      store_batch(database_, batch);
    };
    wait_for_database([&] { database_.transaction(write); }, stop_);
  } catch (const BrokenLink& error) {
    check_chain();
    throw BadBlock(error.block(), error.what());
  }
}

void Backfiller::check_chain() {
  require_same_chain(database_, chain_, pool_.status().highest_block.value_or(0));
}

/// The first block after `missing` whose state some node has, or `last` if none before it.
BlockNumber Backfiller::find_first_available(BlockNumber missing, BlockNumber last) {
  const auto is_available = [&](BlockNumber block) {
    try {
      read_time(chain_, read_id(chain_, block));
    } catch (const MissingBlock&) {
      return false;
    } catch (const BadBlock&) {
      return true;  // it is there, and will be reported in its turn
    }
    return true;
  };
  // The very next block goes first: it is the answer whenever the node has only just pruned.
  BlockNumber available = last;
  for (BlockNumber probe = missing + 1; probe < available;
       probe = missing + ((available - missing + 1) / 2)) {
    (is_available(probe) ? available : missing) = probe;
  }
  return available;
}

}  // namespace epochwatch
