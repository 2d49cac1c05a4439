#pragma once

// This folder indexes the blocks behind the head, for `backfill` and for the gaps that `run` leaves. Start at
// Backfiller::fill(), below, which replays or infers the wanted blocks batch by batch, in the order that
// fill_plan.hpp chooses. gap_filler.hpp keeps a Backfiller going during `run`, and past_filler.hpp adds the
// watched hotkeys' results to epochs that are already stored.

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "indexer/chain/node_chain.hpp"
#include "indexer/history/fill_plan.hpp"
#include "indexer/infer/inference.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// What a backfill could not index. Each reason names its block.
struct Shortfall {
  std::vector<BlockRange> missing;      // every node has pruned their state
  std::vector<std::string> unreadable;  // no node has a valid copy
  std::vector<std::string> unserved;    // the nodes kept answering with errors

  [[nodiscard]] bool empty() const { return missing.empty() && unreadable.empty() && unserved.empty(); }
};

/// Says which blocks no node has, which nodes could not be asked for them, and what the user can do.
std::string explain_missing(std::span<const BlockRange> missing, std::span<const NodeStatus> nodes);

/// Reported before each batch, and at the end.
struct FillProgress {
  std::uint64_t new_blocks = 0;   // stored since the last report, by this process or by others
  std::uint64_t blocks_left = 0;  // not counting the blocks that have been given up
  Milliseconds block_time{};      // 0 until known
};

/// Indexes the blocks that are wanted, sharing the work with any other process on the same database.
class Backfiller {
 public:
  /// The functions are called again between batches, so their answers may move.
  struct Job {
    std::function<std::vector<BlockRange>()> wanted;  // what is still lacking, in ascending order
    std::function<BlockNumber()> infer_through;       // blocks up to this one need not be read one by one
    FillOrder order = FillOrder::oldest_first;
    std::function<void(const FillProgress&)> on_progress;
  };

  Backfiller(NodePool& pool, RuntimeCache& runtimes, Database& database, std::vector<std::string> hotkeys,
             Clock::duration patience, const std::stop_token& stop);

  /// Returns once each block is either stored or part of the shortfall. It waits for a database that is
  /// unreachable. Throws NodesUnavailable, ForeignChain, UnsupportedRuntime, DatabaseError and Stopped.
  Shortfall fill(const Job& job);

  [[nodiscard]] Chain& chain() { return chain_; }

 private:
  class Pass;

  /// Both store a batch of blocks from the start of `range`, and return how many blocks were stored.
  BlockNumber read_batch(BlockRange range);
  BlockNumber infer_batch(BlockRange range, BlockNumber max_read_blocks);

  /// Counts in the checkpoint. If there is no checkpoint yet, reads the state before block `first`.
  std::size_t count_subnets_and_seats(BlockNumber first, bool infer);
  std::vector<Hotkey> read_hotkeys();
  void move_to(const BlockId& parent, const std::vector<Hotkey>& hotkeys);
  void store(const Batch& batch);
  void check_chain();
  BlockNumber find_first_available(BlockNumber missing, BlockNumber last);

  NodePool& pool_;
  Database& database_;
  std::vector<std::string> hotkeys_;
  std::stop_token stop_;
  NodeChain chain_;
  Inference inference_{chain_};
  std::optional<Checkpoint> checkpoint_;
  std::vector<BlockRange> unwatchable_;  // stored blocks whose runtime's hotkey events cannot be read
};

}  // namespace epochwatch
