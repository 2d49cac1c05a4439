#pragma once

#include <span>
#include <string>

#include "exporters/webhook/webhook.hpp"
#include "schema/outbox_store.hpp"

namespace epochwatch {

struct PostBody {
  std::string content;
  std::string content_type = "application/json";
  std::size_t message_count = 1;  // how many of the offered messages the post covers, from the first
  std::string idempotency_key;    // the id of a single message. Empty for several, as a retry may hold others
};

/// Formats one post from one or more messages of the same type. `json` takes only the first message. A chat
/// format takes the texts that fit the service's limit, and names the subnets and hotkeys of the rest in a
/// closing line. Messages are left for a later post only if even the closing line would not fit.
PostBody format_post(const Webhook& webhook, std::span<const OutboxMessage> messages);

}  // namespace epochwatch
