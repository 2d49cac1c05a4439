#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "indexer/replay/tracker.hpp"

namespace epochwatch {

/// What the database knew when the process started.
struct ResumePoint {
  std::optional<BlockId> newest_block;
  std::map<Netuid, BlockNumber> tempo_changes;
};

/// Follows the finalized head, and hands on each batch with the outlook after it. It knows no database.
class Follower {
 public:
  struct Listener {
    std::function<void(Batch, std::shared_ptr<const Outlook>)> on_batch;
    std::function<void()> on_unreadable_block;
    /// Why it cannot follow, or an empty text once it can again.
    std::function<void(const std::string&)> on_problem;
  };

  Follower(NodePool& pool, RuntimeCache& runtimes, std::span<const Hotkey> hotkeys, ResumePoint resume,
           Listener listener, const std::stop_token& stop);

  /// Ends by throwing Stopped.
  [[noreturn]] void run();

 private:
  [[nodiscard]] bool is_far_behind_database(const BlockId& head) const;
  [[nodiscard]] bool has_reached(const BlockId& head) const;
  void take_step(const BlockId& head);
  void advance_towards(const BlockId& head);
  void start_tracker();
  void leave_gap(const BlockError& error, const BlockId& head);
  void publish(Batch batch);
  void warn_of_absent_hotkeys(const Outlook* before) const;

  NodePool& pool_;
  std::stop_token stop_;
  RpcClient client_;
  BlockReader reader_;
  std::span<const Hotkey> hotkeys_;
  ResumePoint resume_;
  Listener listener_;

  std::optional<BlockNumber> next_block_;  // none until the first head is known
  std::optional<BlockNumber> bad_block_;   // the walk stops short of it, and then steps over it
  std::optional<BlockNumber> reported_gap_;
  std::optional<Tracker> tracker_;
  std::shared_ptr<const Outlook> outlook_;
  bool trust_announced_hash_ = true;
};

}  // namespace epochwatch
