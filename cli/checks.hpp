#pragma once

// What a command asks for has to be on the chain. The first two throw std::runtime_error, saying why it is
// not.

#include "indexer/chain/chain.hpp"
#include "model/outlook.hpp"
#include "tasks/clock.hpp"

namespace epochwatch {

/// For how long a command that answers once waits for the nodes to recover.
inline constexpr Clock::duration kOneShotPatience = std::chrono::seconds(30);

const Subnet& require_subnet(const Schedule& schedule, Netuid netuid);
void require_finalized(BlockNumber block, BlockNumber finalized);

/// The block that --at names, or else the head.
BlockId choose_block(std::optional<BlockNumber> at, const BlockId& head, Chain& chain);
/// Where countdowns start. Finality trails the present by a few blocks, which those from the head must not
/// add.
Timestamp choose_now(std::optional<BlockNumber> at, const Outlook& outlook);

/// Logs a warning if a head is much older or newer than the clock. Returns whether it did.
bool warn_of_head_age(const Outlook& head);

}  // namespace epochwatch
