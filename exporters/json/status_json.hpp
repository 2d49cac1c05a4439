#pragma once

// docs/api.md describes these documents.

#include <string>
#include <string_view>

#include "model/snapshot.hpp"

namespace epochwatch {

std::string status_json(const Snapshot& snapshot, std::string_view version, Timestamp now);
std::string validators_json(const Standings& standings);
std::string error_json(std::string_view message);

}  // namespace epochwatch
