#pragma once

#include <functional>
#include <optional>
#include <stop_token>

#include "indexer/history/backfiller.hpp"
#include "indexer/history/history_start.hpp"
#include "model/snapshot.hpp"

namespace epochwatch {

struct GapFillerOptions {
  std::optional<HistoryBound> from;
  bool infer = false;  // infer all but the recent blocks, and then read the hotkeys' past results
  std::vector<std::string> hotkeys;

  // The link to the monitor, which follows the head.
  std::function<std::shared_ptr<const Stored>()> stored;
  std::function<void()> on_blocks_stored;

  std::function<void()> on_unreadable_block;
  std::function<void(const FillProgress&)> on_progress;
  /// Called with the block that `from` names, once the block is found.
  std::function<void(BlockNumber)> on_start_found;
};

/// Fills the gaps behind the head, and history back to `from`, for as long as the process runs. What no node
/// has is reported once, and tried again now and then, and as soon as another node answers. Ends by throwing
/// Stopped or DatabaseError.
[[noreturn]] void fill_gaps(NodePool& pool, RuntimeCache& runtimes, Database& database,
                            const GapFillerOptions& options, const std::stop_token& stop);

}  // namespace epochwatch
