#pragma once

#include <map>
#include <string>
#include <vector>

#include "indexer/chain/seat_reader.hpp"

namespace epochwatch {

struct WatchList {
  std::vector<Hotkey> hotkeys;               // without repeats
  std::map<std::string, std::string> names;  // by address
};

/// Each text holds items, ADDRESS or NAME=ADDRESS, with commas, spaces or line ends between. A name may have
/// spaces. Throws std::invalid_argument.
WatchList parse_watch_list(const std::vector<std::string>& texts);

}  // namespace epochwatch
