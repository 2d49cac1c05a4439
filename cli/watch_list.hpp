#pragma once

#include <string>
#include <vector>

#include "model/seat_status.hpp"

namespace epochwatch {

/// Each text holds items, ADDRESS or NAME=ADDRESS, with commas, spaces or line ends between. A name may have
/// spaces. Throws std::invalid_argument.
WatchList parse_watch_list(const std::vector<std::string>& texts);

}  // namespace epochwatch
