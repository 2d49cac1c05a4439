#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "indexer/replay/replay.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// What a backfill could not index.
struct Shortfall {
  std::vector<BlockRange> missing;      // no node has their state
  std::vector<std::string> unreadable;  // one reason each, naming the block

  [[nodiscard]] bool empty() const { return missing.empty() && unreadable.empty(); }
};

/// Indexes whatever a range lacks, sharing the work with any other process on the same database.
class Backfiller {
 public:
  enum class Order : std::uint8_t { oldest_first, newest_first };

  struct Job {
    std::function<BlockRange()> range;  // asked for again between runs, so it may grow
    Order order = Order::oldest_first;
    /// Blocks that were indexed without watching all of these are read again.
    std::vector<std::string> must_cover;
    std::function<void(std::uint64_t blocks_left)> on_progress;
  };

  Backfiller(NodePool& pool, RuntimeCache& runtimes, Database& database, std::span<const Hotkey> hotkeys,
             Clock::duration patience, const std::stop_token& stop);

  /// Returns once each block is either stored or part of the shortfall. It waits for a database that is away.
  /// Throws NodesUnavailable, UnsupportedRuntime, DatabaseError and Stopped.
  Shortfall fill(const Job& job);

 private:
  class Pass;

  void index_batch(BlockRange range);
  BlockNumber find_first_available(BlockNumber missing, BlockNumber last);

  NodePool& pool_;
  Database& database_;
  std::span<const Hotkey> hotkeys_;
  std::stop_token stop_;
  RpcClient client_;
  BlockReader reader_;
  std::optional<Checkpoint> checkpoint_;
};

}  // namespace epochwatch
