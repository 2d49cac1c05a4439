#include "exporters/webhook/message_queue.hpp"

#include <algorithm>

#include <spdlog/spdlog.h>

#include "base/containers.hpp"
#include "exporters/webhook/announcements.hpp"
#include "schema/history_store.hpp"
#include "schema/hotkey_store.hpp"
#include "schema/message_store.hpp"
#include "schema/outbox_store.hpp"

namespace epochwatch {
namespace {

Announcements announce_present(Database& database, const Standings& present, std::span<const Netuid> only,
                               Told& told) {
  const std::vector<std::string> hotkeys = addresses_of_all(present.hotkeys);
  const BlockNumber now = present.outlook->block();
  // Another process, which is ahead, has stored an undated swap. The swap may lie before this block, and
  // would then be reported as lost seats.
  if (hotkeys.empty() ||
      !std::ranges::all_of(read_swaps(database, hotkeys, {now + 1, INT64_MAX}), &SwapRow::exact))
    return {};
  const BlockRange blocks{oldest_judged_block(told, present) + 1, now};
  return announce_seats(told, present, read_seat_changes(database, hotkeys, blocks), only);
}

/// The messages that the stored blocks after the cursor call for, whoever stored them. The cursor moves only
/// up to the first gap. Later blocks are gone through again next time, and the outbox drops the repeated ids.
Announcements announce_stored(Database& database, const News& news, std::span<const Netuid> only, Told& told,
                              BlockNumber& cursor) {
  const Stored& stored = *news.stored;
  const BlockRange blocks{std::max(cursor + 1, news.recent.first), news.recent.last};
  RecentRows rows = read_recent_rows(database, blocks, kStarvedAfterBlocks);
  rows.gaps = subtract(blocks, read_indexed_ranges(database));
  if (const std::vector<std::string> hotkeys = addresses_of_all(stored.hotkeys); !hotkeys.empty()) {
    // An old gap that is filled late can still prove a miss.
    rows.commit_troubles = read_commit_troubles(database, hotkeys, news.recent);
    rows.changes = read_seat_changes(database, hotkeys, blocks);
  }

  // Rows say exactly when a subnet's trouble began or ended, so the present state is asked only for what they
  // cannot tell: how things stood when the webhook was new, and what happened in blocks that are no longer
  // recent.
  const bool is_first = told.try_emplace({.subject = kFirstJudged}, ToldState{"", blocks.last}).second;
  const bool skips_blocks = cursor + 1 < news.recent.first;
  Announcements items = announce_epoch_trouble(told, rows, *stored.outlook, is_first || skips_blocks, only);
  append(items, announce_calls(rows));
  append(items, announce_hotkey_occurrences(told, rows, stored));

  const std::vector<BlockRange> incomplete = unite(rows.gaps, intersect(stored.unwatched, blocks));
  cursor = incomplete.empty() ? std::max(blocks.last, blocks.first - 1) : incomplete.front().first - 1;
  return items;
}

void enqueue(Database& database, const std::string& destination, Announcements items,
             const Outlook& outlook) {
  const auto find = [&](const std::vector<std::string>& ids) {
    return find_queued(database, destination, ids);
  };
  std::vector<OutboxMessage> messages;
  for (const Announcement& item : drop_repeats(std::move(items), find)) {
    const auto stored_time =
        item.block == outlook.block() ? outlook.time : read_block_time(database, item.block);
    const Timestamp time = stored_time.value_or(outlook.estimate_time(item.block));
    messages.push_back({destination, item.id(), item.netuid.value_or(0), to_message(item, time, outlook)});
  }
  enqueue_messages(database, messages);
}

}  // namespace

void queue_messages(Database& database, const std::string& destination, std::span<const Netuid> only,
                    const News& news) {
  if (const std::uint64_t moved = take_over_abandoned_messages(database, destination); moved > 0)
    spdlog::info("the webhook's URL is new, and takes over {} undelivered messages of an earlier URL", moved);
  const Told told_before = read_told(database, destination);
  Told told = told_before;
  BlockNumber cursor = read_message_cursor(database, destination, news.origin);

  Announcements items;
  if (news.present != nullptr) items = announce_present(database, *news.present, only, told);
  if (news.stored != nullptr) append(items, announce_stored(database, news, only, told, cursor));
  std::erase_if(items,
                [&](const Announcement& item) { return item.netuid && !is_selected(only, *item.netuid); });

  if (const Standings* newest = news.present != nullptr ? news.present : news.stored)
    enqueue(database, destination, std::move(items), *newest->outlook);
  store_told(database, destination, told_before, told);
  store_message_cursor(database, destination, cursor);
}

}  // namespace epochwatch
