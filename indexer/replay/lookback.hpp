#pragma once

// Fills in each subnet's Past by reading earlier blocks. The state after a block does not say why a subnet is
// deferred, whether its last slot was skipped, or how long it has been overdue.

#include <map>

#include "indexer/chain/chain.hpp"
#include "predictor/validator.hpp"

namespace epochwatch {

/// Finds the due block and the cause of each subnet that was deferred in `block`. Both stay unknown if no
/// node has the earlier blocks. Without `has_events`, state alone decides which subnets were deferred.
void look_back_for_deferrals(Chain& chain, const Block& block, bool has_events, Schedule& schedule);

/// Marks the subnets whose last slot was skipped. A slot whose block no node has counts as not skipped.
void look_back_for_skips(Chain& chain, const Block& block, Schedule& schedule);

/// A cheaper search for skips, on only the subnets of `seats`. Of the blocks that more likely hold a tempo
/// change than a skip, only the newest few are read.
void look_back_for_recent_skips(Chain& chain, const Block& block, std::span<const Seat> seats,
                                Schedule& schedule);

/// Estimates for how many blocks each subnet's safety net has held. Call after the search for skips.
/// `tempo_changes` has the block of a subnet's last tempo change, where that is known.
void look_back_for_overdue(Chain& chain, const Block& block,
                           const std::map<Netuid, BlockNumber>& tempo_changes, Schedule& schedule);

}  // namespace epochwatch
