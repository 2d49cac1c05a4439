#pragma once

// The rows of all batches, and the chain's own record, each as sorted lines of text that can be compared.

#include <set>
#include <span>
#include <string>

#include "devnet/chain.hpp"
#include "model/batch.hpp"

namespace epochwatch::simulation {

using Lines = std::multiset<std::string>;
using Batches = std::span<const Batch>;

/// The first few lines that only one side has. Empty if they are equal.
std::string difference(const Lines& stored, const Lines& truth);

/// Slots and deferrals.
Lines stored_attempts(Batches batches);
Lines true_attempts(const devnet::Chain& chain);

/// With `moving_only`, those that move an epoch, which inference must not miss.
Lines stored_events(Batches batches, bool moving_only);
Lines true_events(const devnet::Chain& chain, bool moving_only);

Lines stored_subnets(Batches batches);
Lines true_subnets(const devnet::Chain& chain);

/// Nothing on chain tells apart the commits that are tried in one block, so a timelocked one's line names
/// only the epoch.
Lines stored_fates(Batches batches, BlockNumber last);
Lines true_fates(const devnet::Chain& chain);

Lines stored_validator_epochs(Batches batches);
Lines true_validator_epochs(const devnet::Chain& chain);

/// The rows whose earnings are off, or unknown without an unequal split of the emission. Empty if there are
/// none.
std::string wrong_earnings(Batches batches, const devnet::Chain& chain);

/// Incidents, swaps, deregistrations and weight events, of which the chain keeps no record.
Lines stored_hotkey_rows(Batches batches);

}  // namespace epochwatch::simulation
