#pragma once

// The fate of weight commits. It is worked out from the stored events and does not depend on the order in
// which they arrived, so restarts forget nothing and a gap is accounted for when it is filled.

#include <cstdint>
#include <string>
#include <vector>

#include "model/outlook.hpp"
#include "model/seat_status.hpp"
#include "schema/database.hpp"

namespace epochwatch {

void store_weight_events(Database& database, const Batch& batch);

/// Those of `hotkeys` that have only ever been backfilled.
std::vector<std::string> read_unfollowed_hotkeys(Database& database, const std::vector<std::string>& hotkeys);

/// Decides about the open commits of `hotkeys`, after lock_chain().
std::vector<MissedReveal> settle_commits(Database& database, const std::vector<std::string>& hotkeys,
                                         const Outlook& outlook);

/// Fills in the pending commits and missed reveals, and stores the forecast of each reveal.
void attach_commits(Database& database, const Outlook& outlook, std::vector<SeatStatus>& validators);

}  // namespace epochwatch
