#pragma once

#include "indexer/chain/chain.hpp"
#include "model/seat_changes.hpp"

namespace epochwatch {

/// Explains the uids and permits that were lost in blocks that nobody has read: the `known` seats that
/// `outlook` lacks or shows without their permit, and that `changes` do not account for. Returns the new
/// rows.
///
/// Each loss is dated by bisection, as far as a node has the state and a budget of requests allows. Any other
/// loss gets a row that is not exact, and the present state tells whether it was a swap or a deregistration.
HotkeyRows explain_losses(Chain& chain, std::span<const KnownSeat> known, const Outlook& outlook,
                          HotkeyRows changes);

}  // namespace epochwatch
