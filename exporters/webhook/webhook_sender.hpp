#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "exporters/webhook/delivery_policy.hpp"
#include "tasks/clock.hpp"

namespace epochwatch {

struct WebhookStatus {
  std::uint64_t pending = 0;    // messages
  std::uint64_t delivered = 0;  // posts
  std::uint64_t failed = 0;     // posts
};

/// Empties the outbox into a webhook, on a thread and a connection of its own, so that indexing never waits.
class WebhookSender {
 public:
  WebhookSender(Webhook webhook, std::string connection_string);

  /// After an error of the database it tries again. Ends by throwing Stopped.
  [[noreturn]] void run(const std::stop_token& stop);

  /// Thread-safe.
  [[nodiscard]] WebhookStatus status() const { return {pending_, delivered_, failed_}; }

 private:
  /// Does what has to be done in the database even while no post may be made.
  void tend_outbox();
  /// Makes at most one post, and returns how long to pause afterwards.
  std::chrono::milliseconds send_next(const std::stop_token& stop);
  void record_last_delivery();
  void handle_failure(const std::vector<OutboxMessage>& messages, const DeliveryDecision& decision);

  Webhook webhook_;
  Database database_;
  std::optional<std::uint64_t> marked_session_;  // the database session that marks the destination as in use
  std::vector<OutboxMessage> unrecorded_;        // delivered, but not yet marked so in the database
  std::string logged_error_;                     // the last SQL error, unless a delivery was recorded since
  Clock::time_point expire_at_;
  Clock::time_point hold_until_;
  std::uint32_t refusals_ = 0;  // since the last delivery
  std::atomic<std::uint64_t> pending_ = 0;
  std::atomic<std::uint64_t> delivered_ = 0;
  std::atomic<std::uint64_t> failed_ = 0;
};

}  // namespace epochwatch
