#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "exporters/webhook/webhook_post.hpp"

namespace epochwatch {

enum class DeliveryOutcome : std::uint8_t {
  delivered,
  failed,     // worth another try. Later messages of the same subnets wait
  set_aside,  // the receiver objects to this post in particular, so later messages go ahead
  refused,    // the receiver takes no post until someone repairs the URL or its permissions
  deleted,    // the webhook is gone for good, and the service penalizes further posts
  moved,      // Telegram has given the chat a new id
};

struct DeliveryDecision {
  DeliveryOutcome outcome = DeliveryOutcome::delivered;
  std::chrono::milliseconds retry_after{};  // until the messages of this post are due again
  std::chrono::milliseconds hold{};         // until any message may be posted
  std::string reason;                       // printable, short, and without the URL's secrets
  std::string new_chat_id;                  // if the chat has moved
};

struct DeliveryHistory {
  std::uint32_t attempts = 1;  // of the post's oldest message, this attempt included
  std::uint32_t refusals = 0;  // of any post, since the last delivery
};

/// Decides what to do after the receiver's reply to a post. No outcome drops a message.
DeliveryDecision decide_delivery(const Webhook& webhook, const WebhookReply& reply, DeliveryHistory history);

}  // namespace epochwatch
