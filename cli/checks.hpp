#pragma once

// What a command asks for has to be on the chain. These throw std::runtime_error, saying why it is not.

#include "predictor/schedule.hpp"

namespace epochwatch {

const Subnet& require_subnet(const Schedule& schedule, Netuid netuid);
void require_finalized(BlockNumber block, BlockNumber finalized);

}  // namespace epochwatch
