#include "predictor/calls.hpp"

#include <algorithm>

#include "base/numbers.hpp"

namespace epochwatch {

void set_tempo(Schedule& schedule, Netuid netuid, Tempo tempo) {
  Subnet* subnet = schedule.find(netuid);
  if (subnet == nullptr) return;
  subnet->tempo = tempo;
  subnet->past.overdue_blocks = 0;
  if (schedule.rules.cadence == Cadence::anchored) subnet->anchor = schedule.block;
}

void trigger_epoch(Schedule& schedule, Netuid netuid, BlockNumber fires_at) {
  if (Subnet* subnet = schedule.find(netuid)) subnet->pending = fires_at;
}

void set_consensus(Schedule& schedule, Netuid netuid, Consensus consensus) {
  if (Subnet* subnet = schedule.find(netuid)) subnet->consensus = consensus;
}

void register_subnet(Schedule& schedule, Netuid netuid, Tempo tempo) {
  dissolve_subnet(schedule, netuid);
  Subnet subnet{.netuid = netuid, .tempo = tempo, .registered_block = schedule.block};
  if (schedule.rules.cadence == Cadence::anchored) {
    subnet.anchor = saturating_sub(schedule.block, tempo == 0 ? 0 : netuid % tempo);
  }
  schedule.subnets.insert(std::ranges::lower_bound(schedule.subnets, netuid, {}, &Subnet::netuid), subnet);
}

void dissolve_subnet(Schedule& schedule, Netuid netuid) {
  std::erase_if(schedule.subnets, [&](const Subnet& subnet) { return subnet.netuid == netuid; });
}

}  // namespace epochwatch
