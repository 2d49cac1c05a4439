#pragma once

// Checks of a command's arguments against the chain. The require_ functions throw std::runtime_error.

#include "model/outlook.hpp"

namespace epochwatch {

const Subnet& require_subnet(const Schedule& schedule, Netuid netuid);
void require_finalized(BlockNumber block, BlockNumber finalized);

/// The time from which countdowns run: the wall clock for a recent head, because a finalized block is already
/// a few blocks old, and otherwise the block's own time.
Timestamp choose_now(std::optional<BlockNumber> at, const Outlook& outlook);

/// Logs a warning if a head is much older or newer than the clock. Returns whether it did.
bool warn_of_head_age(const Outlook& head);

}  // namespace epochwatch
