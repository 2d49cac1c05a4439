#pragma once

// What a command asks for has to be on the chain. The first two throw std::runtime_error, saying why it is
// not.

#include "model/outlook.hpp"

namespace epochwatch {

const Subnet& require_subnet(const Schedule& schedule, Netuid netuid);
void require_finalized(BlockNumber block, BlockNumber finalized);

/// Logs a warning if a head is much older or newer than the clock. Returns whether it did.
bool warn_of_head_age(const Outlook& head);

}  // namespace epochwatch
