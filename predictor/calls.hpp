#pragma once

// The effects of calls that the chain accepted in `schedule.block`. Changing an unknown subnet does nothing.

#include "predictor/schedule.hpp"

namespace epochwatch {

void set_tempo(Schedule& schedule, Netuid netuid, Tempo tempo);
void trigger_epoch(Schedule& schedule, Netuid netuid, BlockNumber fires_at);
void set_consensus(Schedule& schedule, Netuid netuid, Consensus consensus);
void register_subnet(Schedule& schedule, Netuid netuid, Tempo tempo);
void dissolve_subnet(Schedule& schedule, Netuid netuid);

}  // namespace epochwatch
