#include "indexer/head/hotkey_status.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "schema/commit_store.hpp"
#include "schema/hotkey_store.hpp"
#include "schema/validator_store.hpp"

namespace epochwatch {
namespace {

constexpr BlockNumber kLostNetuidBlocks = 7'200;

/// How far ahead a seat's forecast has to reach.
std::size_t epochs_needed(const SeatStatus& status, const Schedule& schedule) {
  const std::size_t to_count = epochs_to_first_counting(status.seat);
  if (status.pending_commits.empty()) return to_count;
  const std::uint64_t reveal_epoch =
      status.pending_commits.back().commit_epoch + status.seat.reveal_period_epochs;
  const std::uint64_t to_reveal =
      saturating_sub(reveal_epoch, current_epoch(schedule, schedule.at(status.seat.netuid))) + 1;
  return std::min<std::size_t>(std::max<std::uint64_t>(to_count, to_reveal), kMaxForecastEpochs);
}

/// The outlook's own forecast does for all but long reveal periods.
std::vector<SubnetForecast> forecast_further(const Outlook& outlook, std::span<const SeatStatus> seats) {
  std::vector<Netuid> netuids;
  std::size_t epochs = 0;
  for (const SeatStatus& status : seats) {
    const std::size_t needed = epochs_needed(status, outlook.schedule);
    if (needed <= forecast_of(outlook.forecasts, status.seat.netuid).epochs.size()) continue;
    netuids.push_back(status.seat.netuid);
    epochs = std::max(epochs, needed);
  }
  return netuids.empty() ? std::vector<SubnetForecast>() : forecast(outlook.schedule, epochs, netuids);
}

/// A round serves from the block after the one that stores it.
bool will_be_late(const PendingCommit& commit, const Outlook& outlook) {
  return outlook.drand && commit.round && commit.window.to_block &&
         round_due_time(*commit.round) > outlook.estimate_time(*commit.window.to_block - 1);
}

/// Brings the commits' forecasts up to date, and adds those that have changed to `changed`.
void forecast_reveals(SeatStatus& status, const SubnetForecast& forecast, const Outlook& outlook,
                      std::vector<PendingCommit>& changed) {
  for (PendingCommit& commit : status.pending_commits) {
    const PendingCommit stored = commit;
    commit.window =
        reveal_window(outlook.schedule, forecast, commit.commit_epoch + status.seat.reveal_period_epochs);
    commit.late = will_be_late(commit, outlook);

    // Once a reveal epoch has begun, its window starts at the present block. The row keeps the real
    // beginning.
    PendingCommit row = commit;
    if (row.window.from_block == outlook.block())
      row.window.from_block = std::min(stored.window.from_block.value_or(outlook.block()), outlook.block());
    if (row.window != stored.window || (row.late && !stored.late)) changed.push_back(row);
  }
}

std::vector<SeatStatus> assess_seats(Database& database, const Outlook& outlook) {
  std::vector<SeatStatus> seats;
  seats.reserve(outlook.seats.size());
  for (const Seat& seat : outlook.seats)
    seats.push_back({seat, assess(seat, forecast_of(outlook.forecasts, seat.netuid))});
  read_commits(database, seats, outlook.block());
  read_latest_epochs(database, seats, outlook.block());

  const std::vector<SubnetForecast> further = forecast_further(outlook, seats);
  std::vector<PendingCommit> changed;
  for (SeatStatus& status : seats) {
    const SubnetForecast* longer = find_forecast(further, status.seat.netuid);
    const SubnetForecast& forecast =
        longer != nullptr ? *longer : forecast_of(outlook.forecasts, status.seat.netuid);
    status.weights_count_from_block = first_counting_block(status.seat, forecast, outlook.block());
    forecast_reveals(status, forecast, outlook, changed);
  }
  store_reveal_forecasts(database, changed, outlook.block());
  return seats;
}

std::vector<WatchedHotkey> group_by_hotkey(std::span<const FollowedHotkey> followed,
                                           std::vector<SeatStatus> seats,
                                           const std::multimap<std::string, Netuid>& lost) {
  std::vector<WatchedHotkey> hotkeys;
  std::map<std::string, std::size_t> places;
  for (const FollowedHotkey& one : followed) {
    places[one.hotkey] = hotkeys.size();
    hotkeys.push_back({.hotkey = one.hotkey, .swapped_away = one.swapped_away});
  }
  for (SeatStatus& status : seats) {
    if (const auto place = places.find(status.seat.hotkey); place != places.end())
      hotkeys[place->second].seats.push_back(std::move(status));
  }
  for (const auto& [hotkey, netuid] : lost) {
    WatchedHotkey& watched = hotkeys[places.at(hotkey)];
    if (std::ranges::count(watched.seats, netuid,
                           [](const SeatStatus& status) { return status.seat.netuid; }) == 0) {
      watched.lost_netuids.push_back(netuid);
    }
  }
  return hotkeys;
}

}  // namespace

std::vector<WatchedHotkey> update_hotkeys(Database& database, const std::vector<std::string>& given,
                                          const std::map<std::string, std::string>& names,
                                          const Outlook& outlook) {
  const BlockNumber block = outlook.block();
  const std::vector<FollowedHotkey> followed = read_followed_hotkeys(database, given);
  const std::vector<std::string> current = advance_watch(database, followed, block);
  std::vector<SeatStatus> seats = assess_seats(database, outlook);
  store_validators(database, current, seats, block);
  const auto lost = read_lost_netuids(database, addresses_of_all(followed),
                                      {saturating_sub(block, kLostNetuidBlocks), block});
  std::vector<WatchedHotkey> hotkeys = group_by_hotkey(followed, std::move(seats), lost);

  if (std::ranges::any_of(followed, &FollowedHotkey::swapped_away)) {
    for (const SwapRow& swap : read_swaps(database, addresses_of_all(followed), {0, block})) {
      const auto old = std::ranges::find(hotkeys, swap.old_hotkey, &WatchedHotkey::hotkey);
      if (old != hotkeys.end()) old->swaps.push_back(swap);
    }
  }

  // A key that is swapped in takes over the name.
  std::map<std::string, std::string> all_names;
  for (std::size_t i = 0; i < followed.size(); ++i) {
    const auto name = names.find(followed[i].given_hotkey);
    if (name != names.end()) all_names[hotkeys[i].hotkey] = hotkeys[i].name = name->second;
  }
  store_hotkey_names(database, all_names);
  return hotkeys;
}

}  // namespace epochwatch
