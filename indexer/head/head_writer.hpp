#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "indexer/head/batch_queue.hpp"
#include "indexer/head/chain_check.hpp"
#include "indexer/head/hotkey_status.hpp"
#include "indexer/head/writer_health.hpp"
#include "model/snapshot.hpp"

namespace epochwatch {

/// Stores the follower's batches on a thread of its own, so that forecasts go on during a database outage.
class HeadWriter {
 public:
  struct Options {
    std::string connection_string;
    WatchList watch;
    /// Queues messages, inside a with_chain_lock() of its own. May be empty.
    std::function<void(Database&, const News&)> announce;
  };

  /// `followed` are the given hotkeys and the keys that they are known to have been swapped for.
  HeadWriter(NodePool& pool, Options options, std::vector<std::string> followed);

  /// Never blocks. `present` is false for the outlooks of older blocks, while the follower catches up.
  void submit(Batch batch, std::shared_ptr<const Outlook> outlook, bool present);
  /// For an outlook at the head whose blocks have yet to be read.
  void submit_present(std::shared_ptr<const Outlook> outlook);

  /// Waits until the writer has tried to compare the newest present outlook with the known seats. Returns
  /// sooner if the database is down.
  void await_seat_check(const std::stop_token& stop);

  /// Checks now for blocks that other writers have stored, instead of at the next once-a-second check.
  void refresh() { work_.notify(); }

  /// Ends by throwing Stopped or DatabaseError.
  [[noreturn]] void run(Chain& chain, const std::stop_token& stop);

  /// Fills in the snapshot's outlooks and standings.
  void describe(Snapshot& snapshot) const;
  [[nodiscard]] std::shared_ptr<const Stored> stored() const;
  [[nodiscard]] std::vector<std::string> followed() const;
  [[nodiscard]] const WriterHealth& health() const { return health_; }

 private:
  struct Backlog {
    std::vector<std::shared_ptr<const Batch>> batches;
    std::shared_ptr<const Outlook> outlook;  // after the newest batch that was ever submitted
    std::shared_ptr<const Outlook> present;
  };

  [[nodiscard]] Backlog peek_backlog() const;
  void remove_batches(const std::function<bool(const Batch&)>& is_done);
  void write_or_refresh(Chain& chain, const Backlog& backlog);
  [[nodiscard]] bool has_others_news();
  [[nodiscard]] bool follows_judged(const Backlog& backlog) const;
  void store_batches(const Backlog& backlog);
  bool explain_losses(Chain& chain, const Outlook& present);
  [[nodiscard]] std::shared_ptr<const Outlook> newest_outlook(const Backlog& backlog) const;
  void write(const Backlog& backlog, bool stores_batches, bool may_judge);
  Stored store_state(const std::shared_ptr<const Outlook>& outlook, std::span<const FollowedHotkey> followed,
                     BlockRange recent);
  void announce(News news);

  NodePool& pool_;
  Options options_;
  Database database_;
  ChainCheck chain_check_;
  WriterHealth health_;
  ChangeSignal work_;
  ChangeSignal attempts_;
  std::optional<BlockNumber> origin_;      // the newest block before the first that this process stored
  std::shared_ptr<const Outlook> judged_;  // the present outlook whose seats were last stored as known
  bool owes_messages_ = false;
  std::optional<BlockNumber> owed_from_block_;  // the oldest block whose messages could not be queued

  mutable std::mutex mutex_;
  BatchQueue queue_;
  std::shared_ptr<const Outlook> queued_outlook_;
  std::shared_ptr<const Outlook> present_;
  std::shared_ptr<const Outlook> attempted_;  // the present outlook of the last attempt to write
  std::shared_ptr<const Stored> stored_;
  std::shared_ptr<const Standings> standings_;
  std::vector<std::string> followed_;
};

}  // namespace epochwatch
