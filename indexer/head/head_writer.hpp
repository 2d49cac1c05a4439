#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "indexer/head/batch_queue.hpp"
#include "model/snapshot.hpp"
#include "schema/outbox_store.hpp"
#include "tasks/waiting.hpp"

namespace epochwatch {

/// The webhook messages that a batch of new blocks calls for.
using Announce =
    std::function<std::vector<OutboxMessage>(const Batch&, const Outlook&, std::span<const MissedReveal>)>;

/// Stores what the follower hands on, on a thread of its own, so that the forecast outlives the database.
class HeadWriter {
 public:
  HeadWriter(std::string connection_string, std::vector<std::string> hotkeys, Announce announce);

  /// Never blocks.
  void submit(Batch batch, std::shared_ptr<const Outlook> outlook);

  /// Has it look at once at what others have stored, as it does every second anyway.
  void refresh() { work_.notify(); }

  /// Ends by throwing Stopped or DatabaseError. `genesis_hash` is only called once there is a batch.
  [[noreturn]] void run(const std::function<std::string()>& genesis_hash, const std::stop_token& stop);

  [[nodiscard]] std::shared_ptr<const Outlook> live() const;
  [[nodiscard]] std::shared_ptr<const Stored> stored() const;
  /// Empty while the database takes writes.
  [[nodiscard]] std::string database_problem() const;

 private:
  struct Backlog {
    std::vector<std::shared_ptr<const Batch>> batches;
    std::shared_ptr<const Outlook> outlook;  // after the newest batch that was ever submitted
  };

  [[nodiscard]] Backlog peek_backlog() const;
  void remove_batches(const std::function<bool(const Batch&)>& is_done);
  void write_or_refresh(const std::function<std::string()>& genesis_hash);
  void write(const Backlog& backlog, const std::string& genesis_hash);
  void record_answer(const std::string& problem);

  Database database_;
  std::vector<std::string> hotkeys_;
  Announce announce_;
  ChangeSignal work_;

  mutable std::mutex mutex_;
  BatchQueue queue_;
  std::shared_ptr<const Outlook> live_;
  std::shared_ptr<const Stored> stored_;
  std::optional<std::string> database_problem_;  // none until the first attempt is over
  Clock::time_point database_answered_at_;
};

}  // namespace epochwatch
