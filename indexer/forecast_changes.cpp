#include "indexer/forecast_changes.hpp"

#include <algorithm>

namespace epochwatch {

std::vector<ForecastChange> find_forecast_changes(const Outlook& before, const Run& run,
                                                  const Outlook& after) {
  std::vector<ForecastChange> changes;
  for (const SubnetForecast& now : after.forecasts) {
    const Subnet& subnet = now.subnet;
    const SubnetForecast* then = find_forecast(before.forecasts, subnet.netuid);
    if (then == nullptr || then->subnet.registered_block != subnet.registered_block) continue;

    ForecastChange change{subnet.netuid, subnet.registered_block, after.block(), then->next_block(),
                          now.next_block()};
    const auto slot = std::ranges::find_if(run.turns, [&](const Turn& turn) {
      return turn.netuid == subnet.netuid && turn.verdict != Verdict::deferred;
    });
    if (slot != run.turns.end()) change.new_epoch_block = change.at_block = slot->block;
    if (change.old_epoch_block != change.new_epoch_block) changes.push_back(change);
  }
  return changes;
}

}  // namespace epochwatch
