#include "indexer/head/hotkey_status.hpp"

#include <algorithm>

#include "base/containers.hpp"
#include "base/numbers.hpp"
#include "schema/commit_store.hpp"
#include "schema/hotkey_store.hpp"
#include "schema/validator_store.hpp"

namespace epochwatch {
namespace {

constexpr BlockNumber kLostNetuidBlocks = 7'200;

/// Merges the stored commits into `queued`. Only the chain's state has commits from before the watch began.
void merge_pending(std::vector<PendingCommit>& queued, std::span<const PendingCommit> stored) {
  std::erase_if(queued, [&](const PendingCommit& commit) {
    return std::ranges::count(stored, commit.block, &PendingCommit::block) > 0;
  });
  queued.insert(queued.end(), stored.begin(), stored.end());
  std::ranges::stable_sort(queued, {}, &PendingCommit::block);
}

/// Adds to `changed` each stored commit of the seat whose reveal forecast differs from the stored forecast.
void find_changed_forecasts(const SeatStatus& status, std::span<const PendingCommit> stored,
                            BlockNumber block, std::vector<PendingCommit>& changed) {
  auto before = stored.begin();
  for (PendingCommit row : status.pending_commits) {
    if (!row.event_index) continue;
    // Once a reveal epoch has begun, its forecast window starts at the present block. Keep the real start.
    if (row.window.from_block == block)
      row.window.from_block = std::min(before->window.from_block.value_or(block), block);
    if (row.window != before->window || (row.late && !before->late)) changed.push_back(row);
    ++before;
  }
}

std::vector<WatchedHotkey> describe_hotkeys(Database& database, const WatchList& given,
                                            std::span<const FollowedHotkey> followed,
                                            std::vector<SeatStatus> seats, BlockNumber block) {
  std::vector<WatchedHotkey> hotkeys;
  for (const FollowedHotkey& one : followed) {
    // A key that is swapped in takes over the name.
    hotkeys.push_back({one.hotkey, value_or_empty(given.names, one.given_hotkey)});
  }
  group_seats_by_hotkey(std::move(seats), hotkeys);

  const std::vector<std::string> addresses = addresses_of_all(followed);
  for (const SwapRow& swap : read_swaps(database, addresses, {0, block})) {
    const auto old = std::ranges::find(hotkeys, swap.old_hotkey, &WatchedHotkey::hotkey);
    if (old != hotkeys.end()) old->swaps.push_back(swap);
  }
  for (const auto& [hotkey, netuid] :
       read_lost_netuids(database, addresses, {saturating_sub(block, kLostNetuidBlocks), block})) {
    WatchedHotkey& watched = *std::ranges::find(hotkeys, hotkey, &WatchedHotkey::hotkey);
    const auto netuid_of = [](const SeatStatus& status) { return status.seat.netuid; };
    if (std::ranges::count(watched.seats, netuid, netuid_of) == 0) watched.lost_netuids.push_back(netuid);
  }
  return hotkeys;
}

}  // namespace

std::vector<WatchedHotkey> update_hotkeys(Database& database, const WatchList& given,
                                          std::span<const FollowedHotkey> followed, const Outlook& outlook) {
  const BlockNumber block = outlook.block();

  const std::vector<std::string> current = advance_watch(database, followed, block);

  std::vector<SeatStatus> seats = assess_seats(outlook);
  read_last_epochs(database, seats);
  count_missed_reveals(database, seats, current);
  const std::vector<std::vector<PendingCommit>> stored = read_pending_commits(database, seats, block);
  for (std::size_t i = 0; i < seats.size(); ++i) merge_pending(seats[i].pending_commits, stored[i]);
  forecast_reveals(seats, outlook);
  std::vector<PendingCommit> changed;
  for (std::size_t i = 0; i < seats.size(); ++i) find_changed_forecasts(seats[i], stored[i], block, changed);
  store_reveal_forecasts(database, changed, block);
  store_validators(database, current, seats, block);

  std::vector<WatchedHotkey> hotkeys = describe_hotkeys(database, given, followed, std::move(seats), block);
  std::map<std::string, std::string> names;
  for (const WatchedHotkey& watched : hotkeys) {
    if (!watched.name.empty()) names[watched.hotkey] = watched.name;
  }
  store_hotkey_names(database, names);
  return hotkeys;
}

std::vector<WatchedHotkey> read_hotkeys(Database& database, const WatchList& given,
                                        std::span<const FollowedHotkey> followed, const Outlook& outlook) {
  if (followed.empty()) return {};
  std::vector<SeatStatus> seats = assess_seats(outlook);
  count_missed_reveals(database, seats, {});
  forecast_reveals(seats, outlook);
  return describe_hotkeys(database, given, followed, std::move(seats), outlook.block());
}

}  // namespace epochwatch
