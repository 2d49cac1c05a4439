#pragma once

#include <map>

#include "indexer/chain/chain.hpp"
#include "model/seat_changes.hpp"

namespace epochwatch {

/// The hotkey that each of these lost seats was swapped to, if any, going by the state after `head` alone.
///
/// A swap keeps BlockAtRegistration, so a new hotkey with the seat's old value was swapped in. But a trim may
/// have moved the seat to a lower uid, and a neighbour that registered in the same block to its place. So the
/// coldkey is compared too, and the lower uids are searched if the state shows some trace of a trim or a
/// swap.
std::map<const KnownSeat*, std::string> find_successors(Chain& chain, const Block& head,
                                                        const Schedule& schedule,
                                                        std::span<const KnownSeat> seats);

}  // namespace epochwatch
