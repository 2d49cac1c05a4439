#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "exporters/webhook/webhook_post.hpp"

namespace epochwatch {

enum class DeliveryOutcome : std::uint8_t {
  delivered,
  failed,     // for now: the message keeps its place in its subnet's line
  set_aside,  // the receiver objects to this message, so the later ones pass it
  refused,    // the receiver takes no message, until someone repairs that
  deleted,    // for good, and asking again is penalized
};

struct DeliveryDecision {
  DeliveryOutcome outcome = DeliveryOutcome::delivered;
  std::chrono::milliseconds retry_after{};  // for this message
  std::chrono::milliseconds hold{};         // for every message
  std::string reason;                       // printable, short, and without the URL's secrets
};

struct DeliveryHistory {
  std::uint32_t attempts = 1;  // of this message, with this one
  std::uint32_t refusals = 0;  // of any message, since the last delivery
};

/// What follows from a reply. No outcome drops a message.
DeliveryDecision decide_delivery(const Webhook& webhook, const WebhookReply& reply, DeliveryHistory history);

}  // namespace epochwatch
