#pragma once

// The newest rows of a table as a JSON array, newest first, for the HTTP API.

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "predictor/schedule.hpp"
#include "schema/database.hpp"

namespace epochwatch {

std::string read_recent_epochs(Database& database, Netuid netuid, std::size_t limit);

/// A subnet's deferrals or skips in consecutive blocks show as the newest of them.
std::string read_recent_events(Database& database, std::size_t limit);

/// For each of the hotkeys' current seats, on `netuid` or on all, an object with its newest epochs.
std::string read_recent_validator_epochs(Database& database, const std::vector<std::string>& hotkeys,
                                         std::optional<Netuid> netuid, std::size_t limit);

}  // namespace epochwatch
