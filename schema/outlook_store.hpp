#pragma once

#include "model/outlook.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Replaces the forecasts and updates the names, after lock_chain(), unless a later block's are there.
void store_outlook(Database& database, const Outlook& outlook);

}  // namespace epochwatch
