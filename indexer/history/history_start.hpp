#pragma once

#include <variant>

#include "indexer/chain/chain.hpp"

namespace epochwatch {

/// The value of --from.
using HistoryStart = std::variant<BlockNumber, Timestamp>;

/// Never genesis, in which no scheduler ran. For a time from before any node's state, it is the newest block
/// that is pruned, so that the backfill says what is missing.
BlockNumber find_first_block(Chain& chain, const HistoryStart& start, const BlockId& head);

}  // namespace epochwatch
