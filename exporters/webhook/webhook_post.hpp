#pragma once

#include <chrono>
#include <optional>
#include <stop_token>
#include <string>

#include "exporters/webhook/webhook.hpp"
#include "schema/outbox_store.hpp"

namespace epochwatch {

inline constexpr std::chrono::seconds kWebhookTimeout{10};

struct WebhookReply {
  long status = 0;                            // 0 if none came
  std::string body;                           // its beginning, or why none came
  double retry_after = 0;                     // the header's number, whose unit depends on the receiver
  std::optional<double> requests_left;        // X-RateLimit-Remaining
  std::optional<double> reset_after_seconds;  // X-RateLimit-Reset-After
};

WebhookReply post(const Webhook& webhook, const OutboxMessage& message, const std::stop_token& stop);

}  // namespace epochwatch
