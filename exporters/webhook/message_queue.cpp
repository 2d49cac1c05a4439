#include "exporters/webhook/message_queue.hpp"

#include <algorithm>

#include <spdlog/spdlog.h>

#include "base/numbers.hpp"
#include "exporters/webhook/announcements.hpp"
#include "schema/history_store.hpp"
#include "schema/message_store.hpp"
#include "schema/outbox_store.hpp"

namespace epochwatch {
namespace {

/// Six days. The outbox forgets an id after seven, and would then take it again.
constexpr BlockNumber kLastingNewsBlocks = 43'200;

void remove_queued(Database& database, const std::string& destination, std::vector<Announcement>& items) {
  std::vector<std::string> ids(items.size());
  std::ranges::transform(items, ids.begin(), &Announcement::id);
  const std::set<std::string> queued = find_queued(database, destination, ids);
  std::erase_if(items, [&](const Announcement& item) { return queued.contains(item.id()); });
}

}  // namespace

void queue_messages(Database& database, const std::string& destination, std::span<const Netuid> only,
                    const Stored& stored, BlockRange recent, BlockNumber origin) {
  if (const std::uint64_t moved = take_over_abandoned_messages(database, destination); moved > 0)
    spdlog::info("the webhook's URL is new, and takes over {} undelivered messages of an earlier URL", moved);
  const Outlook& outlook = *stored.outlook;
  const BlockRange blocks{std::max(read_message_cursor(database, destination, origin) + 1, recent.first),
                          recent.last};
  RecentRows rows = read_recent_rows(database, blocks, kStarvedAfterBlocks);
  rows.gaps = subtract(blocks, read_indexed_ranges(database));
  if (const std::vector<std::string> hotkeys = addresses_of_all(stored.hotkeys); !hotkeys.empty()) {
    const BlockRange older{saturating_sub(recent.last, kLastingNewsBlocks),
                           std::max(saturating_sub(recent.first, 1), stored.gaps_tried_through)};
    read_lasting_hotkey_rows(database, hotkeys, older, rows);
    std::erase_if(rows.incidents, [&](const IncidentRow& row) {
      const Subnet* subnet = outlook.schedule.find(row.netuid);
      return subnet == nullptr ||
             (row.kind == IncidentRow::kInactive && !activity_matters(subnet->consensus, subnet->tempo));
    });
    read_recent_hotkey_rows(database, hotkeys, blocks, recent, rows);
  }

  std::vector<Announcement> items = announce_schedule(rows, outlook);
  std::ranges::move(announce_hotkeys(rows, stored), std::back_inserter(items));
  remove_queued(database, destination, items);
  std::ranges::stable_sort(items, {}, &Announcement::block);
  std::vector<OutboxMessage> messages;
  for (const Announcement& item : items) {
    if (item.netuid && !is_selected(only, *item.netuid)) continue;
    const Timestamp time =
        item.block == outlook.block() ? outlook.time : read_block_time(database, item.block);
    OutboxMessage message{destination, item.id(), item.netuid.value_or(0), to_message(item, time, outlook)};
    if (!item.details.contains("exact") || !has_inexact_message(database, message))
      messages.push_back(std::move(message));
  }
  enqueue_messages(database, messages);

  // What lies beyond a gap is gone through again, and the outbox takes no id twice.
  const std::vector<BlockRange> incomplete = unite(rows.gaps, intersect(stored.unwatched, blocks));
  store_message_cursor(
      database, destination,
      incomplete.empty() ? std::max(blocks.last, blocks.first - 1) : incomplete.front().first - 1);
}

}  // namespace epochwatch
