#include "simulation/memory_monitor.hpp"

#include <algorithm>

#include "base/invariant.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/replay/seat_losses.hpp"

namespace epochwatch::simulation {
namespace {

template <typename Row>
void add_new_rows(std::vector<Row>& rows, const std::vector<Row>& more) {
  for (const Row& row : more) {
    if (std::ranges::count(rows, row) == 0) rows.push_back(row);
  }
}

RecentAttempt with_earlier_slots(const EpochAttempt& attempt, std::span<const EpochAttempt> stored) {
  RecentAttempt recent{attempt};
  for (const EpochAttempt& earlier : stored) {
    if (earlier.netuid != attempt.netuid || earlier.registered_block != attempt.registered_block) continue;
    if (earlier.verdict != Verdict::deferred) recent.slot_before = earlier;
    if (earlier.verdict == Verdict::ran) recent.last_ran_block = earlier.block;
  }
  return recent;
}

}  // namespace

MemoryMonitor::MemoryMonitor(MemoryChain& chain, MemoryDatabase& database, std::vector<std::string> given,
                             bool database_is_up, std::vector<Netuid> only)
    : chain_(chain),
      database_(database),
      given_(std::move(given)),
      only_(std::move(only)),
      hotkeys_(database_is_up ? followed() : given_) {}

void MemoryMonitor::reach(BlockNumber head, bool reads_blocks) {
  if (tracker_ && reads_blocks && tracker_->outlook(1).has_searched(hotkeys_)) {
    if (head > tracker_->block().id.number) backlog_.push_back(tracker_->advance(head, std::nullopt));
  } else {
    tracker_.emplace(chain_, read_id(chain_, head), to_hotkeys(hotkeys_));
  }
}

bool MemoryMonitor::write() {
  for (const Batch& batch : std::exchange(backlog_, {})) store(batch);
  const auto outlook = std::make_shared<const Outlook>(tracker_.value().outlook(3));
  store(explain_losses(chain_, database_.known, *outlook, database_.changes));
  hotkeys_ = followed();
  if (!outlook->has_searched(hotkeys_)) return false;
  database_.known = known_seats_of(*outlook);

  Standings standings{outlook};
  for (const std::string& hotkey : hotkeys_) standings.hotkeys.push_back({hotkey});
  std::vector<SeatStatus> seats = assess_seats(*outlook);
  forecast_reveals(seats, *outlook);
  group_seats_by_hotkey(std::move(seats), standings.hotkeys);
  announce(standings);
  return true;
}

void MemoryMonitor::store(const Batch& batch) {
  invariant(batch.divergences.empty(), "the chain keeps to the known rules");
  RecentRows& recent = database_.unannounced;
  for (const EpochAttempt& attempt : batch.attempts) {
    recent.attempts.push_back(with_earlier_slots(attempt, database_.attempts));
    database_.attempts.push_back(attempt);
  }
  for (const EventRow& row : batch.events) {
    if (row.name == EventRow::kTempoSet || row.name == EventRow::kEpochTriggered)
      recent.events.push_back(
          {row.block, row.event_index, row.netuid.value(), std::string(row.name), args_as_json(row)});
  }
  add_new_rows(recent.changes.incidents, batch.hotkeys.incidents);
  std::ranges::copy(batch.hotkeys.drand, std::back_inserter(database_.changes.drand));
  database_.indexed = unite(database_.indexed, std::vector{batch.range()});
  store(batch.hotkeys);
}

void MemoryMonitor::store(const HotkeyRows& rows) {
  add_new_rows(database_.changes.swaps, rows.swaps);
  add_new_rows(database_.changes.deregistrations, rows.deregistrations);
  add_new_rows(database_.changes.incidents, rows.incidents);
}

void MemoryMonitor::announce(const Standings& standings) {
  const Outlook& outlook = *standings.outlook;
  const BlockRange blocks{std::exchange(database_.cursor, outlook.block()) + 1, outlook.block()};
  const bool skips_blocks = blocks.first <= blocks.last && !subtract(blocks, database_.indexed).empty();
  RecentRows rows = std::exchange(database_.unannounced, {});
  rows.changes.swaps = database_.changes.swaps;

  Told& told = database_.told;
  Announcements items = announce_seats(told, standings, database_.changes, only_);
  const auto more = std::back_inserter(items);
  std::ranges::move(announce_epoch_trouble(told, rows, outlook, skips_blocks, only_), more);
  std::ranges::move(announce_calls(rows), more);
  std::ranges::move(announce_hotkey_occurrences(told, rows, standings), more);
  const auto find_queued = [&](const std::vector<std::string>&) {
    std::map<std::string, BlockNumber> found;
    for (const QueuedMessage& queued : database_.outbox) found[queued.item.id()] = queued.item.block;
    return found;
  };
  for (const Announcement& item : drop_repeats(std::move(items), find_queued))
    database_.outbox.push_back({outlook.block(), item, to_message(item, outlook.time, outlook)});
}

std::vector<std::string> MemoryMonitor::followed() const {
  std::vector<std::string> hotkeys = given_;
  for (std::size_t i = 0; i < hotkeys.size(); ++i) {
    for (const SwapRow& swap : database_.changes.swaps) {
      if (swap.old_hotkey == hotkeys[i] && std::ranges::count(hotkeys, swap.new_hotkey) == 0)
        hotkeys.push_back(swap.new_hotkey);
    }
  }
  return hotkeys;
}

}  // namespace epochwatch::simulation
