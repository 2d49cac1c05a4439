#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace epochwatch {

enum class WebhookFormat : std::uint8_t { json, slack, discord, telegram };

struct WebhookOptions {
  std::string url;
  std::string host;                     // the URL's, in lower case
  std::optional<WebhookFormat> format;  // without one, the host decides
  bool loopback = false;
  std::string ca_file;
  std::vector<std::string> own_names;
};

struct Webhook {
  std::string url;          // a secret
  std::string destination;  // its digest, which is not
  std::string host;
  WebhookFormat format = WebhookFormat::json;
  std::string chat_id;    // Telegram's
  bool loopback = false;  // no proxy is used
  std::string ca_file;
  std::vector<std::string> own_names;  // those that the user gave, and no stranger
};

/// Throws std::invalid_argument, which never quotes the URL.
Webhook make_webhook(const WebhookOptions& options);

}  // namespace epochwatch
