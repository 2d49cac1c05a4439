#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "indexer/chain/node_chain.hpp"
#include "indexer/replay/tracker.hpp"

namespace epochwatch {

/// What the database knew when the process started.
struct ResumePoint {
  std::optional<BlockNumber> newest_block;
  std::map<Netuid, BlockNumber> tempo_changes;
};

/// Follows the finalized head, and hands on each batch with the outlook after it. It uses no database.
class Follower {
 public:
  struct Listener {
    /// The flag says that the outlook is the present, and not a step on the way to it.
    std::function<void(Batch, std::shared_ptr<const Outlook>, bool)> on_batch;
    /// An outlook at the head, ahead of the batches.
    std::function<void(std::shared_ptr<const Outlook>)> on_present;
    /// Waits while the writer looks up what the seats lost in an outage, so that catching up does not use up
    /// the node's rate limit.
    std::function<void()> await_seat_check;
    /// The watched hotkeys, and the keys that they are known to have been swapped for.
    std::function<std::vector<std::string>()> hotkeys;
    std::function<void()> on_unreadable_block;
    /// Called with the reason why the head cannot be followed, or with "" once it can be again.
    std::function<void(const std::string&)> on_problem;
  };

  Follower(NodePool& pool, RuntimeCache& runtimes, ResumePoint resume, Listener listener,
           const std::stop_token& stop);

  /// Ends by throwing Stopped.
  [[noreturn]] void run();

 private:
  bool is_syncing(const BlockId& head);
  [[nodiscard]] bool is_far_behind_database(const BlockId& head) const;
  [[nodiscard]] bool has_reached(const BlockId& head) const;
  void take_step(const BlockId& head);
  void look_at_present(const BlockId& head);
  void advance_towards(const BlockId& head);
  void leave_gap(BlockRange gap, const std::exception& reason, const BlockId& head);
  void publish(Batch batch, const BlockId& head);

  NodePool& pool_;
  std::stop_token stop_;
  NodeChain chain_;
  ResumePoint resume_;
  Listener listener_;

  std::optional<BlockNumber> next_block_;  // none until the first head is known
  std::optional<BlockNumber> bad_block_;   // a batch ends just before this block, which is then skipped
  std::optional<BlockNumber> reported_gap_;
  std::optional<Tracker> tracker_;
  std::optional<Tracker> scout_;  // stays at the head while `tracker_` catches up in order
  std::shared_ptr<const Outlook> outlook_;
  bool was_syncing_ = false;
  bool trust_announced_hash_ = true;
};

}  // namespace epochwatch
