#include "indexer/history/gap_filler.hpp"

#include <algorithm>
#include <thread>
#include <utility>

#include <spdlog/spdlog.h>

#include "base/log.hpp"
#include "base/numbers.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/history/past_filler.hpp"
#include "indexer/store/patient_database.hpp"
#include "indexer/store/same_chain.hpp"
#include "schema/history_store.hpp"
#include "schema/hotkey_store.hpp"
#include "tasks/backoff.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kGapPatience = 30s;

class GapFiller {
 public:
  GapFiller(NodePool& pool, RuntimeCache& runtimes, Database& database, const GapFillerOptions& options,
            const std::stop_token& stop)
      : pool_(pool),
        runtimes_(runtimes),
        database_(database),
        options_(options),
        stop_(stop),
        start_search_(options.from),
        backfiller_(pool, runtimes, database, options.hotkeys, kGapPatience, stop) {}

  void look() {
    const auto stored = options_.stored();
    if (!stored) return;
    if (!pool_.landmark()) {
      pause_past();
      wait_for_database([&] { pool_.set_landmark(read_landmark(database_)); }, stop_);
    }
    const BlockNumber first = stored->totals.first_block.value_or(0);
    // Until the block that --from names is found, at least one block counts as lacking.
    const std::uint64_t before_first =
        std::max<std::uint64_t>(saturating_sub(first, from_.value_or(first)), seeks_start() ? 1 : 0);
    const std::uint64_t lacking = stored->totals.gap_blocks + count_blocks(stored->unwatched) + before_first;
    given_up_blocks_ = std::min(given_up_blocks_, lacking);
    if (has_gained_a_node()) given_up_blocks_ = 0;
    if (lacking == 0) {
      backoff_.reset();
    } else if (lacking > given_up_blocks_ || Clock::now() >= retry_at_) {
      pause_past();
      // Not all that is lacking is in reach: another process may have left a gap above our head.
      given_up_blocks_ = saturating_sub(lacking, fill());
      retry_at_ = Clock::now() + backoff_.next();
      return;
    }
    if (options_.infer && !options_.hotkeys.empty() && (from_ || !start_search_) && !past_thread_.joinable())
      past_thread_ = std::jthread([this](const std::stop_token& stop) { keep_past_filled(stop); });
  }

 private:
  /// Ends the thread that reads past results, even during a wait that a node has asked for. That frees the
  /// database connection, which the two threads share.
  void pause_past() { past_thread_ = {}; }

  void keep_past_filled(const std::stop_token& stop) {
    try {
      for (Backoff backoff(2s, 5min);; sleep_for(backoff.next(), stop)) fill_past(stop);
    } catch (const Stopped&) {
      options_.on_progress({});  // the next report is of another job
    }
  }

  void fill_past(const std::stop_token& stop) {
    bool has_stored = false;
    const auto on_progress = [&](const FillProgress& progress) {
      if (progress.new_blocks > 0) has_stored = has_begun_past_ = true;
      options_.on_progress(progress);
    };
    try {
      NodeChain chain(pool_, runtimes_, Lane::history, kGapPatience, stop);
      const std::vector<std::string> problems = fill_past_results(
          pool_, chain, database_,
          {options_.hotkeys, {std::min(from_.value_or(1), head()), head()}, !has_begun_past_, on_progress},
          stop);
      for (const std::string& problem : problems) warn_once("some past results cannot be read: " + problem);
    } catch (const NodesUnavailable& error) {
      spdlog::debug("{}", error.what());
    } catch (const Stopped&) {
      throw;
    } catch (const std::exception& error) {
      warn_once(std::string("past results cannot be filled for now: ") + error.what());
    }
    if (has_stored) options_.on_blocks_stored();
  }

  [[nodiscard]] bool seeks_start() const { return start_search_ && !(from_ && start_search_->is_over()); }

  bool has_gained_a_node() {
    const auto is_sound = [](const NodeStatus& node) { return node.up && !node.syncing && !node.behind; };
    const auto sound_nodes = std::ranges::count_if(pool_.status().nodes, is_sound);
    return std::exchange(sound_nodes_, sound_nodes) < sound_nodes;
  }

  void seek_start() {
    Chain& chain = backfiller_.chain();
    from_ = start_search_->advance(chain, database_, read_id(chain, head()));
    if (start_search_->is_over()) options_.on_start_found(*from_);
  }

  [[nodiscard]] BlockNumber head() const { return options_.stored()->outlook->block(); }

  [[nodiscard]] BlockNumber first_wanted() const {
    const BlockNumber first = options_.stored()->totals.first_block.value_or(1);
    return std::min(first, from_.value_or(first));
  }

  /// Whoever stored a recent block first may not have been watching our hotkeys.
  std::vector<BlockRange> read_wanted() {
    const BlockRange all{first_wanted(), head()};
    const std::vector<std::string> hotkeys = addresses_of_all(options_.stored()->hotkeys);
    return unite(subtract(all, read_indexed_ranges(database_)),
                 read_unwatched_ranges(database_, options_.hotkeys, hotkeys, all.last));
  }

  /// Inference sees no commits or incidents, so blocks since the hotkeys were first watched are read in full.
  BlockNumber infer_through() {
    if (!options_.infer) return 0;
    const BlockNumber recent = recent_blocks(head()).first;
    return std::min(recent, read_watch_start(database_, options_.hotkeys).value_or(recent)) - 1;
  }

  /// Returns by how many blocks the gaps shrank.
  std::uint64_t fill() {
    std::uint64_t filled = 0;
    const auto on_progress = [&](const FillProgress& progress) {
      filled += progress.new_blocks;
      if (progress.new_blocks > 0) options_.on_blocks_stored();
      options_.on_progress(progress);
    };
    try {
      if (seeks_start()) seek_start();

      const Shortfall shortfall = backfiller_.fill({.wanted = [&] { return read_wanted(); },
                                                    .infer_through = [&] { return infer_through(); },
                                                    .order = FillOrder::newest_first,
                                                    .on_progress = on_progress});
      report(shortfall);

      if (shortfall.empty() && filled > 0 && !seeks_start())
        spdlog::info("history is complete from block {}", first_wanted());
    } catch (const UnservedBlock& error) {
      if (!std::exchange(warned_of_errors_, true))
        spdlog::warn("{}. The gaps are tried again later", error.what());
      backoff_.reset();
    } catch (const NodesUnavailable& error) {
      spdlog::debug("{}", error.what());
      backoff_.reset();
    } catch (const DatabaseUnavailable& error) {
      spdlog::debug("{}", error.what());  // the writer reports it
      backoff_.reset();
    } catch (const BlockError& error) {
      warn_once(std::string("the start of history cannot be found: ") + error.what());
    } catch (const ForeignChain& error) {
      spdlog::debug("{}", error.what());  // the writer reports it
    } catch (const UnsupportedRuntime& error) {
      warn_once(std::string("history cannot be filled: ") + error.what());
    }
    return filled;
  }

  void report(const Shortfall& shortfall) {
    // A gap that has only shrunk is no news.
    const auto is_news = [&](BlockRange range) { return !subtract(range, known_missing_).empty(); };
    if (std::ranges::any_of(shortfall.missing, is_news))
      spdlog::warn("{}", explain_missing(shortfall.missing, pool_.status().nodes));
    known_missing_ = shortfall.missing;
    for (const std::string& reason : shortfall.unreadable) {
      options_.on_unreadable_block();
      warn_once(reason + ". It stays a gap until a node has a valid copy");
    }
    for (const std::string& reason : shortfall.unserved) warn_once(reason + ". It is tried again later");
  }

  NodePool& pool_;
  RuntimeCache& runtimes_;
  Database& database_;
  const GapFillerOptions& options_;
  std::stop_token stop_;
  std::optional<StartSearch> start_search_;
  Backfiller backfiller_;
  std::optional<BlockNumber> from_;
  Backoff backoff_{2s, 5min};
  Clock::time_point retry_at_;
  std::uint64_t given_up_blocks_ = 0;
  std::ptrdiff_t sound_nodes_ = 0;
  std::vector<BlockRange> known_missing_;
  bool warned_of_errors_ = false;
  bool has_begun_past_ = false;
  std::jthread past_thread_;  // runs only while no gap is being filled
};

}  // namespace

void fill_gaps(NodePool& pool, RuntimeCache& runtimes, Database& database, const GapFillerOptions& options,
               const std::stop_token& stop) {
  for (GapFiller filler(pool, runtimes, database, options, stop);;) {
    filler.look();
    sleep_for(100ms, stop);
  }
}

}  // namespace epochwatch
