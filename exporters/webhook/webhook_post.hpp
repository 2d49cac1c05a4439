#pragma once

#include <chrono>
#include <optional>
#include <stop_token>
#include <string>

#include "exporters/webhook/message_body.hpp"

namespace epochwatch {

inline constexpr std::chrono::seconds kWebhookTimeout{10};

struct WebhookReply {
  long status = 0;                            // 0 if no reply came
  std::string body;                           // the first 8 KiB, or the reason that no reply came
  double retry_after = 0;                     // Retry-After, whose unit depends on the receiver
  std::optional<double> requests_left;        // X-RateLimit-Remaining
  std::optional<double> reset_after_seconds;  // X-RateLimit-Reset-After
};

/// Makes one HTTP request, and gives it up on `stop` or after kWebhookTimeout.
WebhookReply post(const Webhook& webhook, const PostBody& body, const std::stop_token& stop);

}  // namespace epochwatch
