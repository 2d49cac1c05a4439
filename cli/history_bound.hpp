#pragma once

#include <string_view>

#include "indexer/history/history_start.hpp"
#include "model/timestamp.hpp"
#include "predictor/schedule.hpp"

namespace epochwatch {

/// Takes a block from `lowest_block` up, a time such as 2026-11-01 or 2026-11-01T12:00:00Z, or an age such as
/// 30d or "12 hours ago". A time without an offset is in UTC. Throws std::invalid_argument.
HistoryBound parse_history_bound(std::string_view text, BlockNumber lowest_block, Timestamp now);

}  // namespace epochwatch
