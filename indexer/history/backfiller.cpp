#include "indexer/history/backfiller.hpp"

#include <algorithm>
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

/// A crash loses the batch that is under way, so on a fast node a batch is sized to take a few seconds.
constexpr Clock::duration kTargetBatchTime = 4s;

/// A process that holds its claim this long without storing a block is taken to be frozen.
constexpr Clock::duration kClaimPatience = 120s;
constexpr std::size_t kMaxUnreadableBlocks = 100;

}  // namespace

std::string explain_missing(std::span<const BlockRange> missing, std::span<const NodeStatus> nodes) {
  std::string excuses;
  for (const NodeStatus& node : nodes) {
    if (!node.up) {
      excuses += node.label + " does not answer. ";
    } else if (node.head < missing.back().last) {
      excuses += fmt::format("{} has only reached block {}. ", node.label, node.head.value_or(0));
    }
  }
  return fmt::format("no node has the state of {}. {}To fill that in, add {} archive node with --archive URL",
                     describe(missing), excuses, excuses.empty() ? "an" : "a working");
}

/// The state of one call of fill().
class Backfiller::Pass {
 public:
  Pass(Backfiller& owner, const Job& job) : owner_(owner), job_(job), plan_(job.order) {}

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
  /// The wanted blocks that have not been given up. Also reports progress.
  std::vector<BlockRange> read_untried() {
    const std::vector<BlockRange> before =
        std::exchange(lacking_, subtract_all(job_.wanted(), owner_.unwatchable_));
    if (lacking_ != before) progress_at_ = Clock::now();

    std::vector<BlockRange> given_up{{0, missing_through_}};
    for (const auto& [block, reason] : unreadable_) given_up.push_back({block, block});
    for (const auto& [blocks, reason] : unserved_) given_up.push_back(blocks);
    std::vector<BlockRange> untried = subtract_all(lacking_, given_up);

    const auto& checkpoint = owner_.checkpoint_;
    job_.on_progress({.new_blocks = count_blocks(subtract_all(before, lacking_)),
                      .blocks_left = count_blocks(untried),
                      .block_time = checkpoint ? checkpoint->block.runtime->slot_duration() : 0ms});
    return untried;
  }

  [[nodiscard]] BlockNumber head() const { return owner_.pool_.status().highest_block.value_or(0); }

  /// Returns false once nothing is left.
  bool work_on_a_chunk() {
    const std::vector<BlockRange> untried = read_untried();
    const std::vector<Chunk> chunks = plan_.list_chunks(untried, job_.infer_through(), head());
    for (const Chunk& chunk : chunks) {
      const ChunkClaim claim(owner_.database_, chunk.claim_id);
      if (!claim.granted() && Clock::now() - progress_at_ < kClaimPatience) continue;
      while (unreadable_.size() < kMaxUnreadableBlocks) {
        const std::vector<BlockRange> now_untried = read_untried();
        const auto in_chunk = intersect(now_untried, chunk.blocks);
        // A gap that has just opened at the head cannot wait for old blocks.
        if (in_chunk.empty() || now_untried.back().last > untried.back().last) break;
        try_batch(in_chunk.front(), chunk.inferred);
      }
      return true;
    }
    if (!chunks.empty()) sleep_for(100ms, owner_.stop_);
    return !chunks.empty();
  }

  /// Stores one batch from the start of `range`, and sizes the next batch by the time that this one took.
  void store_first_part(BlockRange range, bool infer) {
    const Clock::time_point began = Clock::now();
    BlockNumber blocks =
        std::max(blocks_in_target_time_,
                 fewest_batch_blocks(range.first, owner_.count_subnets_and_seats(range.first, infer),
                                     missing_through_, head()));
    if (range.size() < blocks + (blocks / 2))
      blocks = range.size();  // a short remainder is not worth a state read of its own
    const BlockNumber stored = infer ? owner_.infer_batch(range, blocks)
                                     : owner_.read_batch({range.first, range.first + blocks - 1});
    if (stored > blocks) return;  // inferred, which says nothing about the pace of reading
    const double scale = std::chrono::duration<double>(kTargetBatchTime) / (Clock::now() - began);
    blocks_in_target_time_ =
        static_cast<BlockNumber>(std::min<double>(static_cast<double>(stored) * scale, kReadChunkBlocks));
  }

  /// Stores one batch from the start of `range`, or gives up the blocks that the nodes cannot serve.
  void try_batch(BlockRange range, bool infer) {
    try {
      owner_.chain_.try_each_node([&] { store_first_part(range, infer); });
      unserved_in_a_row_ = 0;
    } catch (const BadBlock& error) {
      const BlockNumber block = std::clamp(error.block(), range.first, range.last);
      unreadable_[block] =
          block == error.block() ? error.what() : fmt::format("block {} needs {}", block, error.what());
      blocks_in_target_time_ = 0;
    } catch (const MissingBlock& error) {
      // Nodes go on pruning old blocks while we read. The growing margin gets ahead of the pruning.
      spdlog::debug("{}", error.what());
      const BlockNumber last_wanted = lacking_.back().last;
      const BlockNumber first_available = owner_.find_first_available(error.block(), last_wanted);
      missing_through_ = std::min(std::max(first_available, range.first) + pruning_margin_, last_wanted);
      pruning_margin_ = (2 * pruning_margin_) + 1;
    } catch (const UnservedBlock& error) {
      // The nodes may fail on one block, a range or every block, so each failure in a row gives up more.
      if (++unserved_in_a_row_ > 2) throw;
      const BlockNumber block = std::clamp(error.block(), range.first, range.last);
      unserved_.emplace_back(unserved_in_a_row_ == 1 ? BlockRange{block, block} : range, error.what());
    }
  }

  Backfiller& owner_;
  const Job& job_;
  FillPlan plan_;

  std::vector<BlockRange> lacking_;
  Clock::time_point progress_at_ = Clock::now();
  BlockNumber blocks_in_target_time_ = 0;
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

std::vector<Hotkey> Backfiller::read_hotkeys() {
  return to_hotkeys(addresses_of_all(read_followed_hotkeys(database_, hotkeys_)));
}

std::size_t Backfiller::count_subnets_and_seats(BlockNumber first, bool infer) {
  if (!checkpoint_) move_to(read_id(chain_, first - 1), infer ? std::vector<Hotkey>() : read_hotkeys());
  return checkpoint_->schedule.subnets.size() + checkpoint_->watch.seats.size();
}

BlockNumber Backfiller::read_batch(BlockRange range) {
  const std::vector<Hotkey> followed = read_hotkeys();
  const std::vector<BlockId> ids = read_ids(chain_, {range.first - 1, range.last});
  move_to(ids.front(), followed);
  const Batch batch =
      replay(chain_, *checkpoint_, read_following(chain_, *checkpoint_, std::span(ids).subspan(1)));
  store(batch);
  if (!followed.empty() && batch.hotkeys.watched_blocks.empty())
    unwatchable_ = unite(unwatchable_, {&range, 1});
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
    checkpoint_.reset();  // the checkpoint's own hash may be what is wrong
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
    const auto write = [&] { store_batch(database_, batch); };
    wait_for_database([&] { with_chain_lock(database_, pool_.genesis_hash(), write); }, stop_);
  } catch (const BrokenLink& error) {
    check_chain();
    throw BadBlock(error.block(), error.what());
  }
}

void Backfiller::check_chain() {
  require_same_chain(database_, chain_, pool_.status().highest_block.value_or(0));
}

/// The first block after `missing` whose state some node has, or `last` if no earlier block is available.
BlockNumber Backfiller::find_first_available(BlockNumber missing, BlockNumber last) {
  const auto is_available = [&](BlockNumber block) {
    try {
      read_time(chain_, read_id(chain_, block));
    } catch (const MissingBlock&) {
      return false;
    } catch (const BadBlock&) {
      return true;  // the block is there, and is reported as unreadable when its batch comes
    }
    return true;
  };
  // The two likeliest answers are tried first: the very next block, if the node has only just pruned
  // `missing`, and `last`, if the gap is old.
  if (missing + 1 >= last) return last;
  if (is_available(++missing)) return missing;
  BlockNumber available = last;
  for (BlockNumber probe = last - 1; probe > missing; probe = missing + ((available - missing) / 2)) {
    (is_available(probe) ? available : missing) = probe;
  }
  return available;
}

}  // namespace epochwatch
