#include "indexer/head/forecast_moves.hpp"

#include <algorithm>

namespace epochwatch {

std::vector<ForecastMove> find_forecast_moves(const Outlook& before, const Batch& batch,
                                              const Outlook& after) {
  std::vector<ForecastMove> moves;
  for (const SubnetForecast& now : after.forecasts) {
    const Subnet& subnet = now.subnet;
    const SubnetForecast* then = find_forecast(before.forecasts, subnet.netuid);
    if (then == nullptr || then->subnet.registered_block != subnet.registered_block) continue;

    ForecastMove move{subnet.netuid, subnet.registered_block, after.block(), then->next_block(),
                      now.next_block()};
    const auto slot = std::ranges::find_if(batch.attempts, [&](const EpochAttempt& attempt) {
      return attempt.netuid == subnet.netuid && attempt.verdict != Verdict::deferred;
    });
    if (slot != batch.attempts.end()) move.new_epoch_block = move.at_block = slot->block;
    if (move.old_epoch_block != move.new_epoch_block) moves.push_back(move);
  }
  return moves;
}

}  // namespace epochwatch
