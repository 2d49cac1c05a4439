#pragma once

#include <map>
#include <string>
#include <vector>

#include "model/outlook.hpp"
#include "model/seat_status.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Joins the outlook's seats with their commits and epochs, and stores their standing, after lock_chain().
/// `names` are by the address that was given.
std::vector<WatchedHotkey> update_hotkeys(Database& database, const std::vector<std::string>& given,
                                          const std::map<std::string, std::string>& names,
                                          const Outlook& outlook);

}  // namespace epochwatch
