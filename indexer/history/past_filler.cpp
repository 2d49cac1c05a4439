#include "indexer/history/past_filler.hpp"

#include <algorithm>
#include <set>

#include <spdlog/spdlog.h>

#include "base/containers.hpp"
#include "indexer/chain/state_reader.hpp"
#include "indexer/infer/past_reader.hpp"
#include "indexer/store/patient_database.hpp"
#include "indexer/store/same_chain.hpp"
#include "schema/history_store.hpp"
#include "schema/hotkey_store.hpp"
#include "schema/past_store.hpp"

namespace epochwatch {
namespace {

/// The hotkeys are looked for on all subnets this often, so a seat that lasts this long is always found.
constexpr BlockNumber kCensusBlocks = 1'800;

/// A stop loses the epochs that are under way, which on a public node are half a minute's work.
constexpr std::size_t kEpochsPerTransaction = 16;

constexpr std::size_t kMaxPastProblems = 100;

std::vector<Netuid> netuids_of(const Census& census) {
  return transformed(census.seats, &Seat::netuid);
}

std::vector<BlockRange> unite_all(const RangesByHotkey& by_hotkey) {
  std::vector<BlockRange> all;
  for (const auto& [hotkey, ranges] : by_hotkey) all = unite(std::move(all), ranges);
  return all;
}

/// Works backwards in *stretches* of blocks, with a *census* of the hotkeys' seats at either end. All epochs
/// of a stretch are read on each subnet that either census names, so a seat's start needs no search.
class PastFiller {
 public:
  PastFiller(NodePool& pool, NodeChain& chain, Database& database, const PastJob& job, std::stop_token stop)
      : pool_(pool), chain_(chain), database_(database), job_(job), stop_(std::move(stop)) {}

  std::vector<std::string> run() && {
    for (bool more = true; more && problems_.size() < kMaxPastProblems;) {
      throw_if_stopped(stop_);
      try {
        wait_for_database([&] { chain_.try_each_node([&] { more = fill_newest_stretch(); }); }, stop_);
      } catch (const BadBlock& error) {
        // The next block is given up too, since an epoch or a stretch there needs the bad block's state.
        given_up_.push_back({error.block(), error.block() + 1});
        problems_.emplace_back(error.what());
      } catch (const MissingBlock& error) {
        problems_.push_back(std::string(error.what()) +
                            ". For old blocks, add an archive node with --archive URL");
        break;
      }
    }
    if (reader_ && problems_.empty())
      spdlog::info("the watched hotkeys' past results are complete: {} added", added_results_);
    return std::move(problems_);
  }

 private:
  struct Stretch {
    BlockRange blocks;
    std::vector<std::string> hotkeys;  // these lack results throughout `blocks`, and the others nowhere
  };

  RangesByHotkey read_lacking() {
    return read_lacking_results(database_, read_followed_hotkeys(database_, job_.hotkeys), job_.scope);
  }

  Stretch choose_stretch(const RangesByHotkey& lacking, BlockRange newest) {
    Stretch stretch{{std::max(newest.first, newest.last - (newest.last % kCensusBlocks)), newest.last}};
    BlockNumber& first = stretch.blocks.first;
    for (const auto& [hotkey, ranges] : lacking) {
      const std::vector<BlockRange> own = intersect(ranges, newest);
      if (own.empty()) continue;
      const bool takes_part = own.back().last == newest.last;
      if (takes_part) stretch.hotkeys.push_back(hotkey);
      first = std::max(first, takes_part ? own.back().first : own.back().last + 1);
    }
    first = read_last_dissolution(database_, stretch.blocks).value_or(first);
    return stretch;
  }

  Census take_census(BlockNumber block) {
    if (!last_census_ || last_census_->block.number != block)
      last_census_ = reader_->take_census(block, read_netuids_within(database_, {block, block}));
    return *last_census_;
  }

  /// Returns false once nothing is left.
  bool fill_newest_stretch() {
    const RangesByHotkey lacking = read_lacking();
    const std::vector<BlockRange> untried = subtract_all(unite_all(lacking), given_up_);
    blocks_left_ = count_blocks(untried);
    if (untried.empty()) return false;
    job_.on_progress({.blocks_left = blocks_left_});

    const Stretch stretch = choose_stretch(lacking, untried.back());
    if (!reader_) require_same_chain(database_, chain_, pool_.status().highest_block.value_or(0));
    if (!reader_ || reader_->hotkeys() != to_hotkeys(stretch.hotkeys)) {
      reader_.emplace(chain_, to_hotkeys(stretch.hotkeys));
      last_census_.reset();
    }
    const auto [first, last] = stretch.blocks;
    const Census later = take_census(last);
    const Census earlier = take_census(first - 1);
    if (job_.announce && !has_announced_) announce(untried, earlier, later);
    accounted_for_.clear();
    for (const Seat& seat : later.seats) accounted_for_.emplace(seat.hotkey, seat.netuid);

    // Also read the subnets where the hotkeys have results soon after this stretch. A hotkey often registers
    // again where it has just lost a seat, and the states at both ends can miss that seat.
    const std::vector<Netuid> held_soon_after =
        read_netuids_with_results(database_, stretch.hotkeys, {first, last + kCensusBlocks});
    const std::vector<Netuid> netuids =
        merge_netuids(merge_netuids(netuids_of(earlier), netuids_of(later)), held_soon_after);
    fill(stretch, earlier, read_past_epochs(database_, netuids, stretch.blocks));
    return true;
  }

  /// Logs an estimate of the job's cost, supposing that the seats of the newest stretch, and those at the
  /// oldest block, were held throughout.
  void announce(std::span<const BlockRange> untried, const Census& earlier, const Census& later) {
    std::vector<Netuid> netuids = merge_netuids(netuids_of(earlier), netuids_of(later));
    try {
      const BlockNumber oldest = untried.front().first - 1;
      if (oldest < earlier.block.number)
        netuids = merge_netuids(
            netuids_of(reader_->take_census(oldest, read_netuids_within(database_, {oldest, oldest}))),
            netuids);
    } catch (const BlockError&) {  // NOLINT(bugprone-empty-catch): it is reported in its turn
    }
    constexpr std::uint64_t kRequestsPerStretch = 3;
    const std::uint64_t epochs = count_epoch_blocks(database_, netuids, untried);
    const std::uint64_t requests = (2 * epochs) + (epochs / kEpochsPerTransaction) +
                                   (kRequestsPerStretch * ((blocks_left_ / kCensusBlocks) + 2));
    spdlog::info(
        "reading the watched hotkeys' past results, newest first. On their {} subnet{}, that is about {} "
        "epochs and "
        "{} requests, or {} min at 1 request a second. It resumes after a stop",
        netuids.size(), netuids.size() == 1 ? "" : "s", epochs, requests, (requests + 59) / 60);
    has_announced_ = true;
  }

  void fill(const Stretch& stretch, const Census& earlier, std::span<const PastEpoch> epochs) {
    for (BlockNumber last = stretch.blocks.last; last >= stretch.blocks.first;) {
      std::size_t count = std::min(epochs.size(), kEpochsPerTransaction);
      while (count < epochs.size() && epochs[count].block == epochs[count - 1].block) ++count;
      const BlockRange blocks{count < epochs.size() ? epochs[count].block + 1 : stretch.blocks.first, last};
      PastResults results = reader_->read_results(epochs.first(count));
      for (const ValidatorEpochRow& row : results.rows)
        store_swap_of(row.hotkey, row.netuid, {row.block, stretch.blocks.last});
      if (count == epochs.size()) {
        for (const Seat& seat : earlier.seats) store_swap_of(seat.hotkey, seat.netuid, stretch.blocks);
      }
      store(std::move(results), stretch.hotkeys, blocks);
      blocks_left_ -= blocks.size();
      job_.on_progress({blocks.size(), blocks_left_, reader_->block_time()});
      epochs = epochs.subspan(count);
      last = blocks.first - 1;
    }
  }

  void store(PastResults results, std::span<const std::string> hotkeys, BlockRange blocks) {
    with_chain_lock(database_, pool_.genesis_hash(), [&] {
      // Another process may have read these blocks in full meanwhile.
      RangesByHotkey lacking = read_lacking();
      std::erase_if(results.rows,
                    [&](const ValidatorEpochRow& row) { return !contains(lacking[row.hotkey], row.block); });
      store_validator_epochs(database_, results.rows,
                             [&](BlockNumber block) { return results.times.at(block); });
      mark_sampled(database_, hotkeys, blocks);
    });
    added_results_ += results.rows.size();
  }

  /// If a hotkey swap ended the seat within `blocks`, stores the swap. `blocks` end where the stretch ends.
  /// The new hotkey is followed from then on, so its results are read too.
  void store_swap_of(const std::string& hotkey, Netuid netuid, BlockRange blocks) {
    if (!accounted_for_.emplace(hotkey, netuid).second) return;
    const auto takes_seat = [&](const SwapRow& swap) {
      return swap.exact && swap.takes_seat(hotkey, netuid);
    };
    if (std::ranges::any_of(read_swaps(database_, {hotkey}, blocks), takes_seat)) return;
    const HotkeyRows changes{.swaps = reader_->read_swaps_at_loss(hotkey, netuid, blocks)};
    with_chain_lock(database_, pool_.genesis_hash(), [&] { store_seat_changes(database_, changes); });
  }

  NodePool& pool_;
  NodeChain& chain_;
  Database& database_;
  const PastJob& job_;
  std::stop_token stop_;

  std::optional<PastReader> reader_;
  std::optional<Census> last_census_;  // reused, as a stretch starts where the next older one ends
  /// The seats that need no search for a swap: they last to the end of the stretch, or were searched already.
  std::set<std::pair<std::string, Netuid>> accounted_for_;
  std::uint64_t blocks_left_ = 0;
  std::uint64_t added_results_ = 0;
  bool has_announced_ = false;
  std::vector<BlockRange> given_up_;
  std::vector<std::string> problems_;
};

}  // namespace

std::vector<std::string> fill_past_results(NodePool& pool, NodeChain& chain, Database& database,
                                           const PastJob& job, const std::stop_token& stop) {
  if (job.hotkeys.empty()) return {};
  return PastFiller(pool, chain, database, job, stop).run();
}

}  // namespace epochwatch
