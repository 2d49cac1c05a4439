#include "indexer/history/history_start.hpp"

#include <algorithm>

#include <spdlog/spdlog.h>

#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/time_search.hpp"
#include "schema/history_store.hpp"

namespace epochwatch {

BlockNumber StartSearch::advance(Chain& chain, Database& database, const BlockId& head) {
  if (is_over()) return std::max<BlockNumber>(std::get<BlockNumber>(start_), 1);
  const Timestamp time = std::get<Timestamp>(start_);
  try {
    if (newest_missing_) read_time(chain, read_id(chain, *newest_missing_));  // cheaper than a search in vain
    start_ = find_block_at(chain, time, head);
  } catch (const MissingBlock& error) {
    const Milliseconds block_time = read_block(chain, head, Detail::no_events).runtime->slot_duration();
    const auto stored = read_indexed_block_at(database, time, block_time);
    if (!stored) {
      if (!newest_missing_)
        spdlog::warn("history from {} is wanted, but {}", format_time(time), error.what());
      return *(newest_missing_ = error.block());
    }
    start_ = *stored;
  }
  spdlog::info("the first block from {} on is {}", format_time(time), std::get<BlockNumber>(start_));
  return std::get<BlockNumber>(start_);
}

std::optional<RequestedStart> find_unreached_start(const HistoryBound& start, BlockNumber found_block,
                                                   const Stored* stored) {
  RequestedStart wish;
  if (const auto* time = std::get_if<Timestamp>(&start)) wish.time = *time;
  if (const auto* block = std::get_if<BlockNumber>(&start)) wish.block = std::max<BlockNumber>(*block, 1);
  if (found_block != 0) wish.block = found_block;
  const auto first_stored = stored != nullptr ? stored->totals.first_block : std::nullopt;
  return first_stored && first_stored <= wish.block ? std::nullopt : std::optional{wish};
}

}  // namespace epochwatch
