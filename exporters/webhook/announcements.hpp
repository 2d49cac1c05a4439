#pragma once

#include <span>
#include <string>
#include <vector>

#include "schema/commit_store.hpp"
#include "schema/outbox_store.hpp"

namespace epochwatch {

/// A subnet whose safety-net epoch the cap has put off for this many blocks counts as having missed it.
inline constexpr BlockNumber kStarvedAfterBlocks = 50;

/// The webhook messages for a batch of new blocks and for missed reveals, in their plain JSON form, about the
/// subnets in `only`, or all if it is empty. A message follows from the chain alone, so every process gives
/// it the same id, and a restart repeats none. docs/webhooks.md lists them.
std::vector<OutboxMessage> announce(const Batch& batch, const Outlook& outlook,
                                    std::span<const MissedReveal> missed, std::span<const Netuid> only,
                                    const std::string& destination);

}  // namespace epochwatch
