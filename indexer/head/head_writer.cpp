#include "indexer/head/head_writer.hpp"

#include <algorithm>
#include <utility>

#include <spdlog/spdlog.h>

#include "indexer/head/hotkey_status.hpp"
#include "indexer/store/batch_store.hpp"
#include "indexer/store/same_chain.hpp"
#include "schema/counter_store.hpp"
#include "schema/history_store.hpp"
#include "schema/hotkey_store.hpp"
#include "schema/outlook_store.hpp"
#include "schema/validator_store.hpp"
#include "tasks/backoff.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kRefreshInterval = 1s;
constexpr Clock::duration kStalledAfter = 10s;

void warn_of_absent_hotkeys(const Stored* before, const Stored& now) {
  for (const WatchedHotkey& watched : now.hotkeys) {
    if (!watched.seats.empty() || !watched.swaps.empty()) continue;
    const auto was_absent = [&](const WatchedHotkey& other) {
      return other.hotkey == watched.hotkey && other.seats.empty();
    };
    if (before != nullptr && std::ranges::any_of(before->hotkeys, was_absent)) continue;
    const std::string hint = now.outlook->hotkey_hint(watched.hotkey);
    spdlog::warn("the hotkey {} is not registered on any subnet{}", watched.hotkey,
                 hint.empty() ? "" : ". " + hint);
  }
}

}  // namespace

HeadWriter::HeadWriter(NodePool& pool, Options options)
    : pool_(pool), options_(std::move(options)), database_(options_.connection_string) {}

void HeadWriter::submit(Batch batch, std::shared_ptr<const Outlook> outlook) {
  {
    const std::scoped_lock lock(mutex_);
    queue_.push(std::move(batch));
    live_ = std::move(outlook);
  }
  work_.notify();
}

void HeadWriter::run(Chain& chain, const std::stop_token& stop) {
  Backoff backoff(50ms, 2s);
  for (;;) {
    const std::uint64_t seen = work_.version();
    try {
      write_or_refresh(chain);
      record_answer("");
      backoff.reset();
      work_.wait_until(seen, Clock::now() + kRefreshInterval, stop);
    } catch (const BrokenLink& error) {
      spdlog::error("block {}: {}. Going on, and leaving a gap", error.block(), error.what());
      remove_batches([&](const Batch& batch) { return batch.range().contains(error.block()); });
    } catch (const ForeignChain& error) {
      record_chain_problem(error.what());
      remove_batches([](const Batch&) { return true; });
    } catch (const NodesUnavailable& error) {
      spdlog::debug("{}", error.what());
      record_answer("");
    } catch (const DatabaseUnavailable& error) {
      record_answer(error.what());
      sleep_for(backoff.next(), stop);
    }
  }
}

HeadWriter::Backlog HeadWriter::peek_backlog() const {
  const std::scoped_lock lock(mutex_);
  return {queue_.batches(), live_};
}

void HeadWriter::remove_batches(const std::function<bool(const Batch&)>& is_done) {
  const std::scoped_lock lock(mutex_);
  queue_.remove_if(is_done);
}

void HeadWriter::write_or_refresh(Chain& chain) {
  const Backlog backlog = peek_backlog();
  if (!check_chain(chain, backlog)) return;
  if (!backlog.batches.empty()) {
    write(backlog);
    remove_batches(
        [&](const Batch& batch) { return batch.range().last <= backlog.batches.back()->range().last; });
    return;
  }
  // Blocks that others have stored may settle commits and make messages.
  const HistoryTotals totals = read_history_totals(database_);
  const auto known = stored();
  if (!known) return;
  const bool awaits_blocks = !intersect(known->unwatched, recent_blocks(known->outlook->block())).empty();
  if (known->totals != totals || awaits_blocks || known->gaps_tried_through != gaps_tried_through_)
    write({.outlook = known->outlook});
}

/// A reset keeps the genesis hash. It shows as batches that do not follow ours, or as a head that is below
/// them. Returns false while there is no telling.
bool HeadWriter::check_chain(Chain& chain, const Backlog& backlog) {
  std::string hash = last_written_.hash;
  const bool links_up = std::ranges::all_of(backlog.batches, [&](const auto& batch) {
    return batch->parent_hash == std::exchange(hash, batch->blocks.back().hash);
  });
  const std::optional<BlockId> head = pool_.status().head;
  const bool is_below =
      head && head != checked_head_ && to_hex(head->hash) != last_written_.hash &&
      (last_written_.hash.empty() ? backlog.batches.empty() : head->number <= last_written_.block);
  if (links_up && !is_below) return true;

  const BlockNumber up_to = links_up ? head->number : backlog.outlook->block();
  database_.transaction([&] { lock_chain(database_, pool_.genesis_hash()); });
  if (is_below_all_stored(database_, up_to)) {
    record_chain_problem(
        "the node's head is below all stored blocks, so nothing is indexed until it catches up. If the chain "
        "was reset, use a new database");
    return false;
  }
  try {
    require_same_chain(database_, chain, up_to);
  } catch (const ForeignChain&) {
    checked_head_ = head;
    throw;
  }
  checked_head_ = head;
  record_chain_problem("");
  return true;
}

void HeadWriter::write(const Backlog& backlog) {
  const Outlook& outlook = *backlog.outlook;
  // Not so if the outlook's own batch had to be dropped.
  const bool outlook_is_stored =
      backlog.batches.empty() || backlog.batches.back()->range().last == outlook.block();
  // What has waited here for the database is still news.
  BlockRange recent = recent_blocks(outlook.block());
  if (!backlog.batches.empty()) recent.first = std::min(recent.first, backlog.batches.front()->range().first);

  Stored result{.outlook = backlog.outlook, .gaps_tried_through = gaps_tried_through_};
  database_.transaction([&] {
    lock_chain(database_, pool_.genesis_hash());
    if (!origin_) {
      const auto newest = read_newest_block(database_, outlook.block());
      // A standby may have been quicker to store the blocks that we have waiting.
      const BlockNumber before_ours = backlog.batches.at(0)->range().first - 1;
      origin_ = newest ? std::min(newest->block, before_ours) : before_ours;
    }
    for (const auto& batch : backlog.batches) store_batch(database_, *batch);
    if (!outlook_is_stored) return;
    store_outlook(database_, outlook);
    if (!options_.hotkeys.empty()) {
      result.hotkeys = update_hotkeys(database_, {options_.hotkeys, options_.hotkey_names}, outlook);
      result.unwatched =
          read_wanted_again(database_, options_.hotkeys, addresses_of_all(result.hotkeys), outlook.block());
    }
    remove_abandoned_validators(database_, outlook.block());
    result.totals = read_history_totals(database_);
    result.counters = advance_counters(database_, outlook.schedule, recent, *origin_);
    if (options_.announce) options_.announce(database_, result, recent, *origin_);
  });
  if (!backlog.batches.empty()) last_written_ = backlog.batches.back()->blocks.back();
  if (!outlook_is_stored) return;
  warn_of_absent_hotkeys(stored().get(), result);
  auto published = std::make_shared<const Stored>(std::move(result));
  const std::scoped_lock lock(mutex_);
  stored_.swap(published);
}

void HeadWriter::record_chain_problem(const std::string& problem) {
  const std::scoped_lock lock(mutex_);
  if (chain_problem_.empty() && !problem.empty()) spdlog::error("{}", problem);
  chain_problem_ = problem;
}

void HeadWriter::record_answer(const std::string& problem) {
  const std::scoped_lock lock(mutex_);
  const bool was_unreachable = database_problem_ && !database_problem_->empty();
  if (was_unreachable && problem.empty()) spdlog::info("the database is back");
  if (!was_unreachable && !problem.empty()) spdlog::warn("waiting for the database: {}", problem);
  database_problem_ = problem;
  database_answered_at_ = Clock::now();
}

std::shared_ptr<const Outlook> HeadWriter::live() const {
  const std::scoped_lock lock(mutex_);
  return live_;
}

std::shared_ptr<const Stored> HeadWriter::stored() const {
  const std::scoped_lock lock(mutex_);
  return stored_;
}

std::string HeadWriter::chain_problem() const {
  const std::scoped_lock lock(mutex_);
  return chain_problem_.empty() ? "" : "The chain may have changed: " + chain_problem_ + '.';
}

std::string HeadWriter::database_problem() const {
  const std::scoped_lock lock(mutex_);
  if (!database_problem_) return "The database has not answered yet.";
  if (!database_problem_->empty()) return "The database is unreachable.";
  return Clock::now() - database_answered_at_ > kStalledAfter ? "The database has stopped answering." : "";
}

}  // namespace epochwatch
