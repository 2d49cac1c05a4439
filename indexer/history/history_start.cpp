#include "indexer/history/history_start.hpp"

#include <algorithm>

#include <spdlog/spdlog.h>

#include "indexer/chain/time_search.hpp"

namespace epochwatch {

BlockNumber find_first_block(Chain& chain, const HistoryStart& start, const BlockId& head) {
  if (const auto* block = std::get_if<BlockNumber>(&start)) return std::max<BlockNumber>(*block, 1);
  const Timestamp time = std::get<Timestamp>(start);
  try {
    const BlockNumber block = find_block_at(chain, time, head);
    spdlog::info("the first block from {} on is {}", format_time(time), block);
    return block;
  } catch (const MissingBlock& error) {
    spdlog::warn("history cannot begin at {}: {}", format_time(time), error.what());
    return error.block();
  }
}

}  // namespace epochwatch
