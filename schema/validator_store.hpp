#pragma once

#include <string>
#include <vector>

#include "schema/commit_store.hpp"

namespace epochwatch {

/// Joins the outlook's registrations with their commits, and stores them unless a later block's are there.
std::vector<WatchedHotkey> store_validators(Database& database, const std::vector<std::string>& hotkeys,
                                            const Outlook& outlook);

}  // namespace epochwatch
