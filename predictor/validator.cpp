#include "predictor/validator.hpp"

#include <algorithm>

#include "base/numbers.hpp"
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

Activity activity_at(const Seat& seat, Tempo tempo, BlockNumber block) {
  constexpr BlockNumber kNearCutoffBlocks = 720;
  const BlockNumber inactive_from = inactive_from_block(seat, tempo);
  if (block >= inactive_from) return Activity::inactive;
  const BlockNumber cutoff = inactive_from - seat.last_update_block - 1;
  return inactive_from - block <= std::min(cutoff / 4, kNearCutoffBlocks) ? Activity::near_cutoff
                                                                          : Activity::active;
}

Standing assess(const Seat& seat, const SubnetForecast& forecast) {
  const Subnet& subnet = forecast.subnet;
  const BlockNumber updated = seat.last_update_block;
  Standing standing{
      // Calls come after their block's epoch. Registration moves the last update too, without weights.
      .weights_set_since_epoch = updated >= subnet.last_ran_block && updated > seat.joined_block,
      .weights_allowed_from_block = updated + seat.weights_rate_limit,
      .inactive_from_block = inactive_from_block(seat, subnet.tempo),
      .immune_until_block = seat.joined_block + seat.immunity_period};
  if (const auto next = forecast.next_block())
    standing.active_at_next_epoch = *next < standing.inactive_from_block;
  return standing;
}

std::uint64_t current_epoch(const Schedule& schedule, const Subnet& subnet) {
  return schedule.rules.cadence == Cadence::grid ? grid_epoch_index(subnet, schedule.block)
                                                 : subnet.epoch_index;
}

std::uint64_t commit_epoch(const Schedule& schedule, const Subnet& subnet) {
  const bool still_due = due_cause(schedule, subnet, schedule.block, subnet.counter).has_value();
  return current_epoch(schedule, subnet) + (still_due ? 1 : 0);
}

std::uint64_t next_reveal_epoch(const Schedule& schedule, const Subnet& subnet) {
  const BlockNumber block = schedule.block + 1;
  if (schedule.rules.cadence == Cadence::grid) return grid_epoch_index(subnet, block);
  return subnet.epoch_index + (due_cause(schedule, subnet, block, subnet.counter) ? 1 : 0);
}

std::size_t epochs_to_first_counting(const Seat& seat) {
  return std::min<std::size_t>(2 + (seat.commit_reveal ? seat.reveal_period_epochs : 0), kMaxForecastEpochs);
}

std::optional<BlockNumber> first_counting_block(const Seat& seat, const SubnetForecast& forecast,
                                                BlockNumber block) {
  if (forecast.epochs.empty()) return std::nullopt;
  // Calls come after their block's epoch. A commit also comes too late for one that is due and deferred.
  const ForecastEpoch& next = forecast.epochs.front();
  const bool misses_next = (seat.commit_reveal ? next.due.block.value_or(block) : next.block) <= block + 1;
  const std::uint64_t place = (misses_next ? 1 : 0) + (seat.commit_reveal ? seat.reveal_period_epochs : 0);
  return place < forecast.epochs.size() ? std::optional{forecast.epochs[place].block} : std::nullopt;
}

RevealWindow reveal_window(const Schedule& schedule, const SubnetForecast& forecast, std::uint64_t epoch) {
  const Subnet& subnet = forecast.subnet;
  if (schedule.rules.cadence == Cadence::grid) {
    if (subnet.tempo == 0) return {};
    const BlockNumber from = saturating_sub(epoch * (subnet.tempo + 1U), subnet.netuid + 1U);
    return {.from_block = std::max(from, schedule.block), .to_block = from + subnet.tempo};
  }
  const std::uint64_t slots_ahead = saturating_sub(epoch, subnet.epoch_index);
  RevealWindow window;
  if (slots_ahead == 0) {
    window.from_block = schedule.block;
  } else if (slots_ahead <= forecast.epochs.size()) {
    window.from_block = forecast.epochs[slots_ahead - 1].block;
  }
  if (slots_ahead < forecast.epochs.size()) window.to_block = forecast.epochs[slots_ahead].block - 1;
  return window;
}

}  // namespace epochwatch
