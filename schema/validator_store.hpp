#pragma once

#include <string>
#include <vector>

#include "schema/commit_store.hpp"

namespace epochwatch {

struct WatchedHotkey {
  std::string hotkey;
  std::vector<Validator> validators;
  std::vector<Netuid> lost_netuids;  // left within the last day of blocks
};

/// Joins the outlook's registrations with their commits, and stores them unless a later block's are there.
std::vector<WatchedHotkey> store_validators(Database& database, const std::vector<std::string>& hotkeys,
                                            const Outlook& outlook);

}  // namespace epochwatch
