#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>

#include "schema/outbox_store.hpp"

namespace epochwatch {

enum class WebhookFormat : std::uint8_t { json, slack, discord };

inline constexpr std::chrono::seconds kWebhookTimeout{10};

struct Webhook {
  std::string url;          // a secret
  std::string destination;  // its digest, which is not
  std::string host;
  WebhookFormat format = WebhookFormat::json;
  bool loopback = false;  // no proxy is used
  std::string ca_file;
};

struct WebhookOptions {
  std::string url;
  std::string host;                     // the URL's, in lower case
  std::optional<WebhookFormat> format;  // without one, the host decides
  bool loopback = false;
  std::string ca_file;
};

Webhook make_webhook(const WebhookOptions& options);

/// The request's body, from the message's plain JSON form.
std::string format_body(WebhookFormat format, const std::string& message_json);

struct PostFailure {
  std::string reason;
  std::chrono::seconds retry_after{};
};

std::optional<PostFailure> post(const Webhook& webhook, const OutboxMessage& message,
                                const std::stop_token& stop);

}  // namespace epochwatch
