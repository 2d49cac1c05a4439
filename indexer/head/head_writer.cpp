#include "indexer/head/head_writer.hpp"

#include <algorithm>
#include <utility>

#include <spdlog/spdlog.h>

#include "schema/history_store.hpp"
#include "schema/outlook_store.hpp"
#include "schema/validator_store.hpp"
#include "tasks/backoff.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kRefreshInterval = 1s;
constexpr Clock::duration kStalledAfter = 10s;

void count_batch(const Batch& batch, std::map<Netuid, SubnetCounters>& counters) {
  // What a netuid's earlier subnet did is not counted for its successor.
  const auto counters_at = [&](Netuid netuid, BlockNumber block) -> SubnetCounters* {
    const auto found = counters.find(netuid);
    return found != counters.end() && block > found->second.registered_block ? &found->second : nullptr;
  };
  for (const Turn& turn : batch.turns) {
    if (SubnetCounters* subnet = counters_at(turn.netuid, turn.block)) {
      ++(turn.verdict == Verdict::deferred ? subnet->deferrals
                                           : subnet->slots[{turn.verdict, turn.due.cause}]);
    }
  }
  for (const EventRow& event : batch.events) {
    SubnetCounters* subnet = event.netuid ? counters_at(*event.netuid, event.block) : nullptr;
    if (subnet == nullptr) continue;
    if (event.name == EventRow::kTempoSet) ++subnet->tempo_changes;
    if (event.name == EventRow::kEpochTriggered) ++subnet->triggers;
  }
}

std::map<Netuid, SubnetCounters> carry_counters(const Stored* before, const Outlook& outlook) {
  std::map<Netuid, SubnetCounters> counters;
  for (const Subnet& subnet : outlook.schedule.subnets) {
    SubnetCounters& carried = counters[subnet.netuid] = {.registered_block = subnet.registered_block};
    if (before == nullptr) continue;
    const auto known = before->counters.find(subnet.netuid);
    if (known != before->counters.end() && known->second.registered_block == subnet.registered_block) {
      carried = known->second;
    }
  }
  return counters;
}

}  // namespace

HeadWriter::HeadWriter(std::string connection_string, std::vector<std::string> hotkeys, Announce announce)
    : database_(std::move(connection_string)), hotkeys_(std::move(hotkeys)), announce_(std::move(announce)) {}

void HeadWriter::submit(Batch batch, std::shared_ptr<const Outlook> outlook) {
  {
    const std::scoped_lock lock(mutex_);
    queue_.push(std::move(batch));
    live_ = std::move(outlook);
  }
  work_.notify();
}

void HeadWriter::run(const std::function<std::string()>& genesis_hash, const std::stop_token& stop) {
  Backoff backoff(50ms, 2s);
  for (;;) {
    const std::uint64_t seen = work_.version();
    try {
      write_or_refresh(genesis_hash);
      record_answer("");
      backoff.reset();
      work_.wait_until(seen, Clock::now() + kRefreshInterval, stop);
    } catch (const BrokenLink& error) {
      spdlog::error("block {}: {}. Going on, and leaving a gap", error.block(), error.what());
      remove_batches([&](const Batch& batch) { return batch.range().contains(error.block()); });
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

void HeadWriter::write_or_refresh(const std::function<std::string()>& genesis_hash) {
  if (const Backlog backlog = peek_backlog(); !backlog.batches.empty()) {
    write(backlog, genesis_hash());
    remove_batches(
        [&](const Batch& batch) { return batch.range().last <= backlog.batches.back()->range().last; });
    return;
  }
  // A filled gap may settle commits, so it is more than the totals that can change.
  const HistoryTotals totals = read_history_totals(database_);
  if (const auto known = stored(); known && known->totals != totals)
    write({.outlook = known->outlook}, genesis_hash());
}

void HeadWriter::write(const Backlog& backlog, const std::string& genesis_hash) {
  const Outlook& outlook = *backlog.outlook;
  // Not so if the outlook's own batch had to be dropped.
  const bool outlook_is_stored =
      backlog.batches.empty() || backlog.batches.back()->range().last == outlook.block();
  Stored result{.outlook = backlog.outlook, .counters = carry_counters(stored().get(), outlook)};
  database_.transaction([&] {
    lock_chain(database_, genesis_hash);
    for (const auto& batch : backlog.batches) {
      store_batch(database_, *batch);
      enqueue_messages(database_, announce_(*batch, outlook, {}));
      count_batch(*batch, result.counters);
    }
    if (!outlook_is_stored) return;
    store_outlook(database_, outlook);
    enqueue_messages(database_, announce_({}, outlook, settle_commits(database_, hotkeys_, outlook)));
    result.hotkeys = store_validators(database_, hotkeys_, outlook);
    result.totals = read_history_totals(database_);
  });
  if (!outlook_is_stored) return;
  auto published = std::make_shared<const Stored>(std::move(result));
  const std::scoped_lock lock(mutex_);
  stored_.swap(published);
}

void HeadWriter::record_answer(const std::string& problem) {
  const std::scoped_lock lock(mutex_);
  const bool was_away = database_problem_ && !database_problem_->empty();
  if (was_away && problem.empty()) spdlog::info("the database is back");
  if (!was_away && !problem.empty()) spdlog::warn("waiting for the database: {}", problem);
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

std::string HeadWriter::database_problem() const {
  const std::scoped_lock lock(mutex_);
  if (!database_problem_) return "The database has not answered yet.";
  if (!database_problem_->empty()) return "The database is away.";
  return Clock::now() - database_answered_at_ > kStalledAfter ? "The database has stopped answering." : "";
}

}  // namespace epochwatch
