#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <stop_token>
#include <string>

#include "exporters/webhook/delivery_policy.hpp"

namespace epochwatch {

struct WebhookStatus {
  std::uint64_t pending = 0;
  std::uint64_t delivered = 0;
  std::uint64_t failed = 0;
};

/// Empties the outbox into a webhook, on a thread and a connection of its own, so that indexing never waits.
class WebhookSender {
 public:
  WebhookSender(Webhook webhook, std::string connection_string);

  /// Returns on `stop`. Throws DatabaseError.
  void run(const std::stop_token& stop);

  /// Thread-safe.
  [[nodiscard]] WebhookStatus status() const { return {pending_, delivered_, failed_}; }

 private:
  /// Returns how long to pause before the next.
  std::chrono::milliseconds send_next(const std::stop_token& stop);
  void record(const OutboxMessage& message, const DeliveryDecision& decision);
  void expire_old_messages();

  Webhook webhook_;
  Database database_;
  std::chrono::steady_clock::time_point expire_at_;
  std::chrono::steady_clock::time_point hold_until_;
  std::uint32_t refusals_ = 0;  // since the last delivery
  std::atomic<std::uint64_t> pending_ = 0;
  std::atomic<std::uint64_t> delivered_ = 0;
  std::atomic<std::uint64_t> failed_ = 0;
};

}  // namespace epochwatch
