#include "predictor/validator.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {

Standing assess(const Seat& seat, const SubnetForecast& forecast) {
  const Subnet& subnet = forecast.subnet;
  const BlockNumber updated = seat.last_update_block;
  const BlockNumber cutoff = seat.cutoff_factor_milli
                                 ? std::max<BlockNumber>(1, *seat.cutoff_factor_milli * subnet.tempo / 1000)
                                 : seat.fixed_cutoff;
  Standing standing{
      // Calls come after their block's epoch. Registration moves the last update too, without weights.
      .weights_set_since_epoch = updated >= subnet.last_ran_block && updated > seat.joined_block,
      .weights_allowed_from_block = updated + seat.weights_rate_limit,
      .inactive_from_block = updated + cutoff + 1,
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

std::uint64_t reveal_epoch(const Schedule& schedule, const Subnet& subnet) {
  return current_epoch(schedule, subnet) + (subnet.past.deferred ? 1 : 0);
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
