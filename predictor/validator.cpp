#include "predictor/validator.hpp"

#include <algorithm>
#include <array>

#include "base/numbers.hpp"
#include "predictor/step.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {

BlockNumber inactive_from_block(const Seat& seat, Tempo tempo) {
  const BlockNumber cutoff = seat.cutoff_factor_milli
                                 ? std::max<BlockNumber>(1, *seat.cutoff_factor_milli * tempo / 1000)
                                 : seat.fixed_cutoff;
  return seat.last_update_block + cutoff + 1;
}

bool activity_matters(Consensus consensus, Tempo tempo) {
  return consensus == Consensus::yuma && tempo != 0;
}

BlockNumber near_cutoff_from_block(const Seat& seat, Tempo tempo) {
  constexpr BlockNumber kNearCutoffBlocks = 720;
  const BlockNumber inactive_from = inactive_from_block(seat, tempo);
  return inactive_from - std::min((inactive_from - seat.last_update_block - 1) / 4, kNearCutoffBlocks);
}

Activity activity_at(const Seat& seat, Tempo tempo, BlockNumber block) {
  if (block >= inactive_from_block(seat, tempo)) return Activity::inactive;
  return block >= near_cutoff_from_block(seat, tempo) ? Activity::near_cutoff : Activity::active;
}

std::string_view to_string(Activity activity) {
  constexpr std::array kNames{"active", "near_cutoff", "inactive"};
  return kNames.at(static_cast<std::size_t>(activity));
}

std::string_view to_string(CommitKind kind) {
  return kind == CommitKind::salted ? "salted" : "timelocked";
}

std::uint64_t current_epoch(const Schedule& schedule, const Subnet& subnet) {
  return schedule.rules.cadence == Cadence::grid ? grid_epoch_index(subnet, schedule.block)
                                                 : subnet.epoch_index;
}

std::uint64_t commit_epoch(const Schedule& schedule, const Subnet& subnet) {
  const bool still_due = due_cause(schedule, subnet, schedule.block, subnet.counter).has_value();
  return current_epoch(schedule, subnet) + (still_due ? 1 : 0);
}

std::uint64_t salted_epoch(const Schedule& schedule, const Subnet& subnet) {
  return schedule.rules.cadence == Cadence::grid ? current_epoch(schedule, subnet)
                                                 : commit_epoch(schedule, subnet);
}

std::uint64_t next_reveal_epoch(const Schedule& schedule, const Subnet& subnet) {
  const BlockNumber block = schedule.block + 1;
  if (schedule.rules.cadence == Cadence::grid) return grid_epoch_index(subnet, block);
  return subnet.epoch_index + (due_cause(schedule, subnet, block, subnet.counter) ? 1 : 0);
}

bool reveals_lag_behind(const ForecastEpoch& epoch) {
  return epoch.due.cause == Cause::safety_net && epoch.due.block == epoch.block;
}

std::vector<Netuid> find_paused_reveals(const Schedule& schedule, std::span<const Netuid> inconsistent) {
  Schedule unraised = schedule;
  for (Subnet& subnet : unraised.subnets) {
    if (!due_cause(schedule, subnet, schedule.block + 1, subnet.counter)) subnet.tempo = 0;  // never due
  }
  std::vector<Netuid> netuids;
  for (const auto& [netuid, verdict] : decide(unraised, inconsistent)) {
    if (verdict == Verdict::deferred) netuids.push_back(netuid);
  }
  return netuids;
}

std::size_t epochs_to_first_counting(const Seat& seat) {
  return std::min<std::size_t>(2 + (seat.commit_reveal ? seat.reveal_period_epochs : 0), kMaxForecastEpochs);
}

std::optional<BlockNumber> first_counting_block(const Seat& seat, const SubnetForecast& forecast,
                                                BlockNumber block) {
  if (forecast.epochs.empty()) return std::nullopt;
  // Calls come after their block's epoch. A commit also misses an epoch that is already due but deferred.
  const ForecastEpoch& next = forecast.epochs.front();
  const bool misses_next = (seat.commit_reveal ? next.due.block.value_or(block) : next.block) <= block + 1;
  const std::uint64_t place = (misses_next ? 1 : 0) + (seat.commit_reveal ? seat.reveal_period_epochs : 0);
  return place < forecast.epochs.size() ? std::optional{forecast.epochs[place].block} : std::nullopt;
}

RevealWindow reveal_window(const Schedule& schedule, const SubnetForecast& forecast, std::uint64_t epoch,
                           CommitKind kind) {
  const Subnet& subnet = forecast.subnet;
  if (schedule.rules.cadence == Cadence::grid) {
    if (subnet.tempo == 0) return {};
    const BlockNumber from = saturating_sub(epoch * (subnet.tempo + 1U), subnet.netuid + 1U);
    return {.from_block = std::max(from, schedule.block), .to_block = from + subnet.tempo};
  }
  const std::uint64_t slots_ahead = saturating_sub(epoch, subnet.epoch_index);
  // A salted commit is revealed by a call, which comes after its block's scheduling and treats a deferred
  // epoch as begun. Timelocked reveals come before the scheduling, and pause during a deferral.
  const bool is_salted = kind == CommitKind::salted;
  RevealWindow window;
  if (slots_ahead == 0) {
    window.from_block = schedule.block;
  } else if (slots_ahead <= forecast.epochs.size()) {
    const ForecastEpoch& first = forecast.epochs[slots_ahead - 1];
    window.from_block = is_salted ? std::max(first.due.block.value_or(0), schedule.block)
                                  : first.block + (reveals_lag_behind(first) ? 1 : 0);
  }
  if (slots_ahead < forecast.epochs.size()) {
    const auto& [due_block, cause] = forecast.epochs[slots_ahead].due;
    window.to_block = due_block.value_or(schedule.block) - (is_salted || cause != Cause::safety_net ? 1 : 0);
  }
  return window;
}

}  // namespace epochwatch
