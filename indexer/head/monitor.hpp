#pragma once

// This folder follows the chain's head for `run`. Start at Monitor, below, which starts three threads and
// gives the exporters a snapshot of their work. The Follower (follower.hpp) replays each new block and makes
// the forecast, called an *outlook*. The HeadWriter (head_writer.hpp) stores the results and queues messages.
// The gap filler (indexer/history/) reads the blocks that were missed.

#include <atomic>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "indexer/head/follower.hpp"
#include "indexer/head/head_writer.hpp"
#include "indexer/history/gap_filler.hpp"
#include "tasks/task_group.hpp"

namespace epochwatch {

struct MonitorOptions {
  NodeOptions nodes;
  RulesChoice rules = RulesChoice::automatic;
  HeadWriter::Options writer;
  std::optional<HistoryBound> from;
  bool infer = false;
  std::function<void(const FillProgress&)> on_history_progress;
};

/// The indexing half of `run`: the follower, the writer and the gap filler, and their joint state.
class Monitor {
 public:
  /// Asks the database where to resume. Throws DatabaseError, but tolerates an unreachable database.
  explicit Monitor(MonitorOptions options);

  /// The monitor must outlive the tasks.
  void start(TaskGroup& tasks);

  /// Thread-safe.
  Snapshot snapshot();

 private:
  struct DatabaseState {
    std::optional<Hash> genesis;
    std::optional<BlockId> landmark;
    ResumePoint resume;
    std::vector<std::string> hotkeys;
  };

  static DatabaseState read_database_state(const HeadWriter::Options& options);
  void set_follower_problem(const std::string& problem);

  MonitorOptions options_;
  DatabaseState at_start_;
  RuntimeCache runtimes_;
  NodePool pool_;
  HeadWriter writer_;
  std::atomic<std::uint64_t> unreadable_blocks_ = 0;
  std::atomic<BlockNumber> start_block_ = 0;  // the block that --from names, once it is found
  std::mutex mutex_;
  std::string follower_problem_;
};

}  // namespace epochwatch
