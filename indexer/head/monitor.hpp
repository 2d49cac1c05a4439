#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "indexer/head/follower.hpp"
#include "indexer/head/head_writer.hpp"
#include "tasks/task_group.hpp"

namespace epochwatch {

struct MonitorOptions {
  NodeOptions nodes;
  RulesChoice rules = RulesChoice::automatic;
  std::string connection_string;
  std::vector<Hotkey> hotkeys;
  std::optional<BlockNumber> from;
  Announce announce;
};

/// The indexing half of `run`: the follower, the writer and the gap filler, and their joint state.
class Monitor {
 public:
  /// Asks the database once where it stands. Throws DatabaseError, but does without one that is away.
  explicit Monitor(MonitorOptions options);

  /// The monitor must outlive the tasks.
  void start(TaskGroup& tasks);

  /// Thread-safe.
  Snapshot snapshot();

 private:
  struct DatabaseState {
    std::optional<Hash> genesis;
    ResumePoint resume;
  };

  static DatabaseState read_database_state(const std::string& connection_string);
  void set_follower_problem(const std::string& problem);

  MonitorOptions options_;
  DatabaseState at_start_;
  RuntimeCache runtimes_;
  NodePool pool_;
  HeadWriter writer_;
  std::atomic<std::uint64_t> unreadable_blocks_ = 0;
  std::mutex mutex_;
  std::string follower_problem_;
};

}  // namespace epochwatch
