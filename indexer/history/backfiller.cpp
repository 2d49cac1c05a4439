#include "indexer/history/backfiller.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include <spdlog/spdlog.h>

#include "indexer/store/patient_database.hpp"
#include "schema/history_store.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

/// The unit that processes claim, and the longest batch.
constexpr BlockNumber kChunkBlocks = 1024;

/// A batch costs two requests beyond its blocks, and a crash loses it. So it is sized to take a few seconds.
constexpr BlockNumber kMinBatchBlocks = 64;
constexpr Clock::duration kTargetBatchTime = 4s;

/// A process that holds its claim this long without storing a block is taken to be frozen.
constexpr Clock::duration kClaimPatience = 120s;
constexpr std::size_t kMaxClaimsTried = 256;
constexpr std::size_t kMaxUnreadableBlocks = 100;

constexpr BlockRange kAllBlocks{0, std::numeric_limits<BlockNumber>::max()};

BlockRange blocks_of(std::uint64_t chunk) {
  return {chunk * kChunkBlocks, ((chunk + 1) * kChunkBlocks) - 1};
}

/// The first few chunks that hold any of `ranges`.
std::vector<std::uint64_t> list_chunks(std::vector<BlockRange> ranges, Backfiller::Order order) {
  const bool ascending = order == Backfiller::Order::oldest_first;
  if (!ascending) std::ranges::reverse(ranges);
  std::vector<std::uint64_t> chunks;
  for (const BlockRange& range : ranges) {
    const std::uint64_t low = range.first / kChunkBlocks;
    const std::uint64_t high = range.last / kChunkBlocks;
    for (std::uint64_t i = 0; i <= high - low && chunks.size() < kMaxClaimsTried; ++i) {
      const std::uint64_t chunk = ascending ? low + i : high - i;
      if (chunks.empty() || chunks.back() != chunk) chunks.push_back(chunk);
    }
  }
  return chunks;
}

}  // namespace

/// One fill().
class Backfiller::Pass {
 public:
  Pass(Backfiller& owner, const Job& job) : owner_(owner), job_(job) {}

  Shortfall run() {
    for (bool more = true; more && unreadable_.size() < kMaxUnreadableBlocks;) {
      throw_if_stopped(owner_.stop_);
      wait_for_database([&] { more = work_on_a_chunk(); }, owner_.stop_);
    }
    Shortfall shortfall;
    for (const auto& [block, reason] : unreadable_) {
      if (!subtract({block, block}, indexed_).empty()) shortfall.unreadable.push_back(reason);
    }
    if (missing_through_ >= range_.first)
      shortfall.missing = subtract({range_.first, missing_through_}, indexed_);
    return shortfall;
  }

 private:
  /// What is left to try within `scope`.
  std::vector<BlockRange> read_wanted(BlockRange scope) {
    range_ = job_.range();
    indexed_ = read_indexed_ranges(owner_.database_, job_.must_cover);
    const std::uint64_t blocks_left = count_blocks(subtract(range_, indexed_));
    if (std::exchange(blocks_left_, blocks_left) != blocks_left) progress_at_ = Clock::now();
    job_.on_progress(blocks_left);

    std::vector<BlockRange> holes = indexed_;
    holes.push_back({0, missing_through_});
    for (const auto& [block, reason] : unreadable_) holes.push_back({block, block});
    return subtract({std::max(scope.first, range_.first), std::min(scope.last, range_.last)}, holes);
  }

  /// Returns false once nothing is left.
  bool work_on_a_chunk() {
    const auto chunks = list_chunks(read_wanted(kAllBlocks), job_.order);
    for (const std::uint64_t chunk : chunks) {
      const ChunkClaim claim(owner_.database_, chunk);
      if (!claim.granted() && Clock::now() - progress_at_ < kClaimPatience) continue;
      while (unreadable_.size() < kMaxUnreadableBlocks) {
        const auto wanted = read_wanted(blocks_of(chunk));
        if (wanted.empty()) break;
        try_batch(
            {wanted.front().first, std::min(wanted.front().last, wanted.front().first + batch_blocks_ - 1)});
      }
      return true;
    }
    if (!chunks.empty()) sleep_for(100ms, owner_.stop_);
    return !chunks.empty();
  }

  void try_batch(BlockRange batch) {
    const Clock::time_point began = Clock::now();
    try {
      owner_.client_.try_each_node([&] { owner_.index_batch(batch); });
      const double scale = std::chrono::duration<double>(kTargetBatchTime) / (Clock::now() - began);
      const double fitting = std::min<double>(static_cast<double>(batch.size()) * scale, kChunkBlocks);
      batch_blocks_ = std::max(static_cast<BlockNumber>(fitting), kMinBatchBlocks);
    } catch (const BadBlock& error) {
      const BlockNumber block = std::clamp(error.block(), batch.first, batch.last);
      unreadable_[block] =
          block == error.block() ? error.what() : fmt::format("block {} needs {}", block, error.what());
      batch_blocks_ = kMinBatchBlocks;
    } catch (const MissingBlock& error) {
      // A node prunes from the old end, and goes on pruning while we read. The margin gets ahead of that.
      spdlog::debug("{}", error.what());
      const BlockNumber last_wanted = subtract(range_, indexed_).back().last;
      const BlockNumber first_available = owner_.find_first_available(error.block(), last_wanted);
      missing_through_ = std::min(std::max(first_available, batch.first) + pruning_margin_, last_wanted);
      pruning_margin_ = (2 * pruning_margin_) + 1;
    }
  }

  Backfiller& owner_;
  const Job& job_;

  BlockRange range_;
  std::vector<BlockRange> indexed_;
  std::uint64_t blocks_left_ = 0;
  Clock::time_point progress_at_ = Clock::now();
  BlockNumber batch_blocks_ = kMinBatchBlocks;
  std::map<BlockNumber, std::string> unreadable_;
  BlockNumber missing_through_ = 0;
  BlockNumber pruning_margin_ = 0;
};

Backfiller::Backfiller(NodePool& pool, RuntimeCache& runtimes, Database& database,
                       std::span<const Hotkey> hotkeys, Clock::duration patience, const std::stop_token& stop)
    : pool_(pool),
      database_(database),
      hotkeys_(hotkeys),
      stop_(stop),
      client_(pool, Lane::history, patience, stop),
      reader_(client_, runtimes) {}

Shortfall Backfiller::fill(const Job& job) {
  return Pass(*this, job).run();
}

void Backfiller::index_batch(BlockRange range) {
  const std::vector<BlockId> ids = reader_.read_ids(BlockRange{range.first - 1, range.last});
  if (!checkpoint_ || checkpoint_->block.id != ids.front())
    checkpoint_ = read_checkpoint(reader_, ids.front(), hotkeys_);
  const Batch batch = replay(reader_, *checkpoint_, reader_.read_blocks(std::span(ids).subspan(1)), hotkeys_);
  try {
    const auto commit = [&] {
      lock_chain(database_, pool_.genesis_hash());
      store_batch(database_, batch);
    };
    wait_for_database([&] { database_.transaction(commit); }, stop_);
  } catch (const BrokenLink& error) {
    throw BadBlock(error.block(), error.what());
  }
}

/// The first block after `missing` whose state some node has, or `last` if none before it.
BlockNumber Backfiller::find_first_available(BlockNumber missing, BlockNumber last) {
  const auto is_available = [&](BlockNumber block) {
    try {
      reader_.read_time(reader_.read_id(block));
      return true;
    } catch (const BlockError&) {
      return false;
    }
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
