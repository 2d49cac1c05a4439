#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "indexer/rpc/waiting.hpp"
#include "indexer/run_queue.hpp"
#include "schema/outbox_store.hpp"
#include "schema/snapshot.hpp"

namespace epochwatch {

/// The webhook messages that a run of new blocks calls for.
using Announce =
    std::function<std::vector<OutboxMessage>(const Run&, const Outlook&, std::span<const MissedReveal>)>;

/// Stores what the follower hands on, on a thread of its own, so that the forecast outlives the database.
class HeadWriter {
 public:
  HeadWriter(std::string connection_string, std::vector<std::string> hotkeys, Announce announce);

  /// Never blocks.
  void submit(Run run, std::shared_ptr<const Outlook> outlook);

  /// Has it look at once at what others have stored, as it does every second anyway.
  void refresh() { work_.notify(); }

  /// Ends by throwing Stopped or DatabaseError. `genesis_hash` is only called once there is a run.
  [[noreturn]] void run(const std::function<std::string()>& genesis_hash, const std::stop_token& stop);

  [[nodiscard]] std::shared_ptr<const Outlook> live() const;
  [[nodiscard]] std::shared_ptr<const Stored> stored() const;
  /// Empty while the database takes writes.
  [[nodiscard]] std::string database_problem() const;

 private:
  struct Batch {
    std::vector<std::shared_ptr<const Run>> runs;
    std::shared_ptr<const Outlook> outlook;  // after the newest run that was ever submitted
  };

  [[nodiscard]] Batch peek_batch() const;
  void remove_runs(const std::function<bool(const Run&)>& is_done);
  void write_or_refresh(const std::function<std::string()>& genesis_hash);
  void write(const Batch& batch, const std::string& genesis_hash);
  void record_answer(const std::string& problem);

  Database database_;
  std::vector<std::string> hotkeys_;
  Announce announce_;
  ChangeSignal work_;

  mutable std::mutex mutex_;
  RunQueue queue_;
  std::shared_ptr<const Outlook> live_;
  std::shared_ptr<const Stored> stored_;
  std::optional<std::string> database_problem_;  // none until the first attempt is over
  Clock::time_point database_answered_at_;
};

}  // namespace epochwatch
