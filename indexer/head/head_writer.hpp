#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "indexer/chain/node_chain.hpp"
#include "indexer/head/batch_queue.hpp"
#include "model/snapshot.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Queues messages, within the transaction that makes `stored` the newest. Blocks before `recent` are no
/// news, and neither are those up to `origin` to a destination that is new.
using Announce = std::function<void(Database&, const Stored& stored, BlockRange recent, BlockNumber origin)>;

/// Stores what the follower hands on, on a thread of its own, so that the forecast outlives the database.
class HeadWriter {
 public:
  struct Options {
    std::string connection_string;
    std::vector<std::string> hotkeys;
    std::map<std::string, std::string> hotkey_names;
    Announce announce;  // may be empty
  };

  HeadWriter(NodePool& pool, Options options);

  /// Never blocks.
  void submit(Batch batch, std::shared_ptr<const Outlook> outlook);

  /// Has it look at once at what others have stored, as it does every second anyway.
  void refresh() { work_.notify(); }
  /// All gaps before this block that can be filled have been.
  void record_gaps_tried(BlockNumber block) { gaps_tried_through_ = block; }

  /// Ends by throwing Stopped or DatabaseError.
  [[noreturn]] void run(Chain& chain, const std::stop_token& stop);

  [[nodiscard]] std::shared_ptr<const Outlook> live() const;
  [[nodiscard]] std::shared_ptr<const Stored> stored() const;
  /// Empty while the database takes writes.
  [[nodiscard]] std::string database_problem() const;
  /// Empty while the nodes' chain is the one that is stored.
  [[nodiscard]] std::string chain_problem() const;

 private:
  struct Backlog {
    std::vector<std::shared_ptr<const Batch>> batches;
    std::shared_ptr<const Outlook> outlook;  // after the newest batch that was ever submitted
  };

  [[nodiscard]] Backlog peek_backlog() const;
  void remove_batches(const std::function<bool(const Batch&)>& is_done);
  void write_or_refresh(Chain& chain);
  bool check_chain(Chain& chain, const Backlog& backlog);
  void write(const Backlog& backlog);
  void record_answer(const std::string& problem);
  void record_chain_problem(const std::string& problem);

  NodePool& pool_;
  Options options_;
  Database database_;
  ChangeSignal work_;
  std::optional<BlockNumber> origin_;  // the newest block before the first that this process stored
  BlockRow last_written_;
  std::optional<BlockId> checked_head_;
  std::atomic<BlockNumber> gaps_tried_through_ = 0;

  mutable std::mutex mutex_;
  BatchQueue queue_;
  std::shared_ptr<const Outlook> live_;
  std::shared_ptr<const Stored> stored_;
  std::optional<std::string> database_problem_;  // none until the first attempt is over
  Clock::time_point database_answered_at_;
  std::string chain_problem_;
};

}  // namespace epochwatch
