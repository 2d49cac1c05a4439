#pragma once

// Fills in a Past, which the state after a block does not hold, by looking at earlier blocks.

#include <map>

#include "indexer/chain/chain.hpp"
#include "predictor/validator.hpp"

namespace epochwatch {

/// Finds the due block and the cause of each subnet that was deferred in `block`. They stay unknown if no
/// node has those blocks. Without `has_events`, state alone decides which subnets were deferred.
void recall_deferrals(Chain& chain, const Block& block, bool has_events, Schedule& schedule);

/// Finds the subnets whose last slot was skipped. If no node has that block, assumes that it was not.
void recall_skips(Chain& chain, const Block& block, Schedule& schedule);

/// The same for the subnets of `seats`. Of the blocks that more likely hold a tempo change than a skip, it
/// reads only the newest few.
void recall_skips_briefly(Chain& chain, const Block& block, std::span<const Seat> seats, Schedule& schedule);

/// Follows recall_skips(), with the blocks of whichever tempo changes are known.
void recall_overdue(Chain& chain, const Block& block, const std::map<Netuid, BlockNumber>& tempo_changes,
                    Schedule& schedule);

}  // namespace epochwatch
