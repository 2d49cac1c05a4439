#include "indexer/head/head_writer.hpp"

#include <algorithm>
#include <utility>

#include <spdlog/spdlog.h>

#include "indexer/replay/seat_losses.hpp"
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

HeadWriter::HeadWriter(NodePool& pool, Options options, std::vector<std::string> followed)
    : pool_(pool),
      options_(std::move(options)),
      database_(options_.connection_string),
      chain_check_(pool),
      followed_(std::move(followed)) {}

void HeadWriter::submit(Batch batch, std::shared_ptr<const Outlook> outlook, bool present) {
  {
    const std::scoped_lock lock(mutex_);
    queue_.push(std::move(batch));
    if (present) present_ = outlook;
    queued_outlook_ = std::move(outlook);
  }
  work_.notify();
}

void HeadWriter::submit_present(std::shared_ptr<const Outlook> outlook) {
  {
    const std::scoped_lock lock(mutex_);
    present_ = std::move(outlook);
  }
  work_.notify();
}

void HeadWriter::await_seat_check(const std::stop_token& stop) {
  for (;;) {
    const std::uint64_t seen = attempts_.version();
    if (const std::scoped_lock lock(mutex_); attempted_ == present_) return;
    if (health_.is_database_down()) return;
    attempts_.wait_until(seen, Clock::now() + kRefreshInterval, stop);
  }
}

void HeadWriter::run(Chain& chain, const std::stop_token& stop) {
  Backoff backoff(50ms, 2s);
  for (;;) {
    const std::uint64_t seen = work_.version();
    const Backlog backlog = peek_backlog();
    const auto end_attempt = [&](const DatabaseUnavailable* database_problem) {
      health_.record_database_answer(database_problem);
      const std::scoped_lock lock(mutex_);
      attempted_ = backlog.present;
      attempts_.notify();
    };
    try {
      write_or_refresh(chain, backlog);
      end_attempt(nullptr);
      backoff.reset();
      work_.wait_until(seen, Clock::now() + kRefreshInterval, stop);
    } catch (const BrokenLink& error) {
      spdlog::error("block {}: {}. Going on, and leaving a gap", error.block(), error.what());
      remove_batches([&](const Batch& batch) { return batch.range().contains(error.block()); });
    } catch (const ForeignChain& error) {
      health_.record_chain_problem(error.what());
      remove_batches([](const Batch&) { return true; });
      end_attempt(nullptr);
      work_.wait_until(seen, Clock::now() + kRefreshInterval, stop);
    } catch (const NodesUnavailable& error) {
      spdlog::debug("{}", error.what());
      end_attempt(nullptr);
    } catch (const DatabaseUnavailable& error) {
      end_attempt(&error);
      sleep_for(backoff.next(), stop);
    }
  }
}

HeadWriter::Backlog HeadWriter::peek_backlog() const {
  const std::scoped_lock lock(mutex_);
  return {queue_.batches(), queued_outlook_, present_};
}

void HeadWriter::remove_batches(const std::function<bool(const Batch&)>& is_done) {
  const std::scoped_lock lock(mutex_);
  queue_.remove_if(is_done);
}

void HeadWriter::write_or_refresh(Chain& chain, const Backlog& backlog) {
  const bool is_judged = backlog.present == judged_;
  const bool is_scouted =
      !is_judged && (!backlog.outlook || backlog.present->block() > backlog.outlook->block());
  switch (chain_check_.check(database_, chain, backlog.batches,
                             is_scouted ? std::optional{backlog.present->block()} : std::nullopt)) {
    case ChainCheck::Finding::below_all_stored:
      health_.record_chain_problem(
          "the node's head is below all stored blocks, so nothing is indexed until it catches up. If the "
          "chain was reset, use a new database");
      return;
    case ChainCheck::Finding::same_chain: health_.record_chain_problem(""); break;
    case ChainCheck::Finding::nothing_new: break;
  }
  if (backlog.batches.empty() && !health_.chain_problem().empty()) return;
  if (backlog.batches.empty() && is_judged && !has_others_news() && !owes_messages_) return;
  if (is_judged || options_.watch.hotkeys.empty() || follows_judged(backlog)) {
    write(backlog, /*stores_batches=*/true, /*may_judge=*/true);
  } else {
    // Seats may have been lost in unread blocks. The batches are stored first, so that the chain is asked
    // only about the losses that their rows do not explain.
    with_chain_lock(database_, pool_.genesis_hash(), [&] { store_batches(backlog); });
    write(backlog, /*stores_batches=*/false, explain_losses(chain, *backlog.present));
  }
}

/// Blocks that other writers have stored may settle commits and make messages.
bool HeadWriter::has_others_news() {
  const HistoryTotals totals = read_history_totals(database_);
  const auto known = stored();
  return known && (known->totals != totals ||
                   !intersect(known->unwatched, recent_blocks(known->outlook->block())).empty());
}

/// Whether the batches hold every block since the seats were last stored as known, read with the same
/// hotkeys. If so, their rows explain every lost seat.
bool HeadWriter::follows_judged(const Backlog& backlog) const {
  if (!judged_ || backlog.present != backlog.outlook || judged_->hotkeys != backlog.present->hotkeys)
    return false;
  BlockNumber reached = judged_->block();
  for (const auto& batch : backlog.batches) {
    if (batch->range().first > reached + 1 || batch->hotkeys.watched_blocks.empty()) return false;
    reached = std::max(reached, batch->range().last);
  }
  return reached == backlog.present->block();
}

void HeadWriter::store_batches(const Backlog& backlog) {
  if (!origin_) {
    // A standby may have been quicker to store the blocks that wait here.
    const BlockNumber before_ours =
        (backlog.batches.empty() ? backlog.present->block() : backlog.batches.front()->range().first) - 1;
    const auto newest = read_newest_block(database_, before_ours);
    origin_ = newest ? newest->block : before_ours;
  }
  for (const auto& batch : backlog.batches) store_batch(database_, *batch);
}

/// Stores why known seats are missing from `present`. Returns false if the nodes no longer have that
/// outlook's state, so that a later outlook has to be used.
bool HeadWriter::explain_losses(Chain& chain, const Outlook& present) {
  const std::vector<KnownSeat> known = read_known_seats(database_, present.hotkeys);
  if (known.empty()) return true;
  const BlockNumber oldest = std::ranges::min(known, {}, &KnownSeat::seen_block).seen_block;
  HotkeyRows changes =
      read_seat_changes(database_, present.hotkeys, {std::min(oldest + 1, present.block()), present.block()});
  try {
    health_.record_reading_chain();
    const HotkeyRows found = epochwatch::explain_losses(chain, known, present, std::move(changes));
    health_.record_database_answer(nullptr);
    with_chain_lock(database_, pool_.genesis_hash(), [&] { store_seat_changes(database_, found); });
    return true;
  } catch (const BlockError& error) {
    spdlog::debug("{}", error.what());
    return false;
  }
}

/// The outlook after the newest block that is stored once the backlog is, or null if its batch was dropped.
std::shared_ptr<const Outlook> HeadWriter::newest_outlook(const Backlog& backlog) const {
  if (backlog.batches.empty()) return stored() ? stored()->outlook : nullptr;
  return backlog.batches.back()->range().last == backlog.outlook->block() ? backlog.outlook : nullptr;
}

void HeadWriter::write(const Backlog& backlog, bool stores_batches, bool may_judge) {
  const bool has_batches = !backlog.batches.empty();
  const std::shared_ptr<const Outlook> outlook = newest_outlook(backlog);
  std::shared_ptr<Stored> result;
  std::shared_ptr<const Standings> present;
  std::vector<FollowedHotkey> followed;
  News news;
  with_chain_lock(database_, pool_.genesis_hash(), [&] {
    if (stores_batches) store_batches(backlog);
    followed = read_followed_hotkeys(database_, options_.watch.hotkeys);
    // A key that the follower has yet to search for would seem to have lost its seats.
    const std::vector<std::string> addresses = addresses_of_all(followed);
    if (outlook && outlook->has_searched(addresses)) {
      // Blocks that waited in the queue through a database outage still get their messages, however old.
      news.recent = recent_blocks(outlook->block());
      if (has_batches)
        news.recent.first = std::min(news.recent.first, backlog.batches.front()->range().first);
      result = std::make_shared<Stored>(store_state(outlook, followed, news.recent));
    }
    if (!may_judge || !backlog.present || !backlog.present->has_searched(addresses)) return;
    present =
        backlog.present == outlook
            ? result
            : std::make_shared<const Standings>(Standings{
                  backlog.present, read_hotkeys(database_, options_.watch, followed, *backlog.present)});
    if (!followed.empty()) store_known_seats(database_, *backlog.present);
  });
  if (has_batches) {
    chain_check_.record_written(backlog.batches.back()->blocks.back());
    remove_batches([&](const Batch& batch) {
      return std::ranges::any_of(backlog.batches,
                                 [&](const auto& written) { return written.get() == &batch; });
    });
  }
  if (present) judged_ = backlog.present;

  news.stored = result.get();
  news.present = present.get();
  news.origin = origin_.value();
  if (result || present) announce(news);
  if (result) warn_of_absent_hotkeys(stored().get(), *result);

  const std::scoped_lock lock(mutex_);
  followed_ = addresses_of_all(followed);
  if (result) stored_ = result;
  if (present) standings_ = present;
}

Stored HeadWriter::store_state(const std::shared_ptr<const Outlook>& outlook,
                               std::span<const FollowedHotkey> followed, BlockRange recent) {
  Stored result{{outlook}};
  store_outlook(database_, *outlook);
  if (!followed.empty()) {
    result.hotkeys = update_hotkeys(database_, options_.watch, followed, *outlook);
    result.unwatched = read_unwatched_ranges(database_, options_.watch.hotkeys, addresses_of_all(followed),
                                             outlook->block());
  }
  remove_abandoned_validators(database_, outlook->block());
  result.totals = read_history_totals(database_);
  result.counters = advance_counters(database_, outlook->schedule, recent, origin_.value());
  return result;
}

/// An error here costs only the messages. They are derived again at the next attempt.
void HeadWriter::announce(News news) {
  if (!options_.announce) return;
  if (news.stored != nullptr)
    owed_from_block_ = news.recent.first =
        std::min(news.recent.first, owed_from_block_.value_or(news.recent.first));
  const auto put_off = [&](const std::exception& error) {
    if (!std::exchange(owes_messages_, true))
      spdlog::error("webhook messages cannot be queued, and wait until they can: {}", error.what());
  };
  try {
    with_chain_lock(database_, pool_.genesis_hash(), [&] { options_.announce(database_, news); });
    if (news.stored != nullptr) owed_from_block_.reset();
    if (std::exchange(owes_messages_, false)) spdlog::info("webhook messages are queued again");
  } catch (const DatabaseError& error) {
    put_off(error);
  } catch (const DatabaseUnavailable& error) {
    put_off(error);
  }
}

void HeadWriter::describe(Snapshot& snapshot) const {
  const std::scoped_lock lock(mutex_);
  const bool is_ahead = queued_outlook_ && (!present_ || queued_outlook_->block() > present_->block());
  snapshot.live = is_ahead ? queued_outlook_ : present_;
  snapshot.stored = stored_;
  const bool is_newer = standings_ && (!stored_ || standings_->outlook->block() > stored_->outlook->block());
  snapshot.standings = is_newer ? standings_ : stored_;
}

std::shared_ptr<const Stored> HeadWriter::stored() const {
  const std::scoped_lock lock(mutex_);
  return stored_;
}

std::vector<std::string> HeadWriter::followed() const {
  const std::scoped_lock lock(mutex_);
  return followed_;
}

}  // namespace epochwatch
