#pragma once

#include <map>
#include <string>
#include <vector>

#include "model/outlook.hpp"
#include "model/seat_status.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// What --watch was given.
struct GivenHotkeys {
  std::vector<std::string> hotkeys;
  std::map<std::string, std::string> names;  // by address
};

/// Joins the outlook's seats with their commits and epochs, and stores their standing, after lock_chain().
std::vector<WatchedHotkey> update_hotkeys(Database& database, const GivenHotkeys& list,
                                          const Outlook& outlook);

}  // namespace epochwatch
