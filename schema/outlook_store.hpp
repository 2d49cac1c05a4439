#pragma once

#include "model/outlook.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Replaces the forecasts and updates the subnets' names, inside with_chain_lock(). Does nothing if a later
/// block's forecasts are stored.
void store_outlook(Database& database, const Outlook& outlook);

}  // namespace epochwatch
