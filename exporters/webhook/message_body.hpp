#pragma once

#include <span>
#include <string>

#include "exporters/webhook/webhook.hpp"
#include "schema/outbox_store.hpp"

namespace epochwatch {

struct PostBody {
  std::string content;
  std::string content_type = "application/json";
  std::size_t message_count = 1;  // how many of the offered messages it tells of, from the first
  std::string idempotency_key;    // the id of a single message. Empty for several, as a retry may hold others
};

/// Words one post from messages of one type, of which there is at least one. `json` takes only the first. A
/// chat format takes the texts that fit the service's limit, and names the subnets and hotkeys of the rest in
/// a closing line. It leaves messages for a later post only if even that line would not fit.
PostBody format_post(const Webhook& webhook, std::span<const OutboxMessage> messages);

}  // namespace epochwatch
