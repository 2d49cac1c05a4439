#include "indexer/replay/phases.hpp"

#include <algorithm>

#include "predictor/validator.hpp"

namespace epochwatch {

Phases phases_of(const Schedule& before, const Schedule& scheduled, const Schedule& after) {
  Phases phases;
  phases.reserve(after.subnets.size());
  for (const Subnet& subnet : after.subnets) {
    const Subnet* earlier = before.find(subnet.netuid);
    const bool is_new = earlier == nullptr || earlier->registered_block != subnet.registered_block;
    phases.push_back(
        {subnet.netuid, subnet.tempo, subnet.consensus, subnet.registered_block,
         is_new ? current_epoch(after, subnet) : next_reveal_epoch(before, *earlier),
         commit_epoch(after, subnet),
         is_new ? commit_epoch(after, subnet) : commit_epoch(scheduled, scheduled.at(subnet.netuid)),
         next_reveal_epoch(after, subnet)});
  }
  return phases;
}

Phases phases_of(const Schedule& after) {
  return phases_of(after, after, after);
}

const Phase* find_phase(const Phases& phases, Netuid netuid) {
  const auto found = std::ranges::lower_bound(phases, netuid, {}, &Phase::netuid);
  return found != phases.end() && found->netuid == netuid ? &*found : nullptr;
}

}  // namespace epochwatch
