#include "model/seat_status.hpp"

#include <algorithm>

#include "base/numbers.hpp"

namespace epochwatch {
namespace {

std::uint64_t reveal_epoch_of(const PendingCommit& commit, const Seat& seat) {
  return commit.commit_epoch + seat.reveal_period_epochs;
}

/// How many epochs must be forecast to cover the seat's pending reveals and any weights that are sent now.
std::size_t epochs_needed(const SeatStatus& status, const Schedule& schedule) {
  const std::uint64_t current = current_epoch(schedule, schedule.at(status.seat.netuid));
  std::uint64_t epochs = epochs_to_first_counting(status.seat);
  for (const PendingCommit& commit : status.pending_commits)
    epochs = std::max(epochs, saturating_sub(reveal_epoch_of(commit, status.seat), current) + 1);
  return std::min<std::size_t>(epochs, kMaxForecastEpochs);
}

/// Longer forecasts for the subnets whose reveal period reaches past the outlook's own forecast.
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

/// A drand round unlocks commits only from the block after it is stored, hence `to_block - 1`.
bool will_be_late(const PendingCommit& commit, const Outlook& outlook) {
  return outlook.drand && commit.round && commit.window.to_block &&
         round_due_time(*commit.round) > outlook.estimate_time(*commit.window.to_block - 1);
}

/// An expired salted commit stays in the chain's storage, and is left out here.
std::vector<PendingCommit> list_pending(const SeatState& state, const Schedule& schedule) {
  std::vector<PendingCommit> pending;
  const std::uint64_t current = salted_epoch(schedule, schedule.at(state.seat.netuid));
  for (const QueuedCommit& commit : state.weights.commits) {
    if (commit.round || commit.epoch + state.seat.reveal_period_epochs >= current) {
      pending.push_back({.block = commit.block,
                         .kind = commit.round ? CommitKind::timelocked : CommitKind::salted,
                         .commit_epoch = commit.epoch,
                         .round = commit.round});
    }
  }
  return pending;
}

}  // namespace

std::vector<SeatStatus> assess_seats(const Outlook& outlook) {
  std::vector<SeatStatus> seats;
  seats.reserve(outlook.seats.size());
  for (const SeatState& state : outlook.seats) {
    const SubnetForecast& forecast = forecast_of(outlook.forecasts, state.seat.netuid);
    SeatStatus& status =
        seats.emplace_back(SeatStatus{state.seat, assess(state, forecast, outlook.standing_context())});
    status.pending_commits = list_pending(state, outlook.schedule);
    if (state.pay)
      status.last_epoch = {
          .block = forecast.subnet.last_ran_block, .pay = *state.pay, .active = state.was_active};
  }
  return seats;
}

void forecast_reveals(std::span<SeatStatus> seats, const Outlook& outlook) {
  const std::vector<SubnetForecast> further = forecast_further(outlook, seats);
  for (SeatStatus& status : seats) {
    const SubnetForecast* longer = find_forecast(further, status.seat.netuid);
    const SubnetForecast& forecast =
        longer != nullptr ? *longer : forecast_of(outlook.forecasts, status.seat.netuid);
    status.weights_count_from_block = first_counting_block(status.seat, forecast, outlook.block());
    for (PendingCommit& commit : status.pending_commits) {
      commit.window =
          reveal_window(outlook.schedule, forecast, reveal_epoch_of(commit, status.seat), commit.kind);
      commit.late = will_be_late(commit, outlook);
    }
  }
}

void group_seats_by_hotkey(std::vector<SeatStatus> seats, std::span<WatchedHotkey> hotkeys) {
  std::map<std::string_view, WatchedHotkey*> by_address;
  for (WatchedHotkey& watched : hotkeys) by_address[watched.hotkey] = &watched;
  for (SeatStatus& status : seats) {
    if (const auto holder = by_address.find(status.seat.hotkey); holder != by_address.end())
      holder->second->seats.push_back(std::move(status));
  }
}

}  // namespace epochwatch
