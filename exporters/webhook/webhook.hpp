#pragma once

// This folder tells a webhook what happens on the chain. Start at message_queue.hpp, which writes the
// messages that announcements.hpp decides on to the outbox table. webhook_sender.hpp posts them from there:
// message_body.hpp formats each post for its service, and delivery_policy.hpp judges the reply. This file
// describes the webhook itself.

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace epochwatch {

enum class WebhookFormat : std::uint8_t { json, slack, discord, telegram, teams, text, plain };

struct WebhookOptions {
  std::string url;
  std::string host;                     // of the URL, in lower case
  std::optional<WebhookFormat> format;  // if absent, it is guessed from the host
  bool loopback = false;
  std::string ca_file;
  std::vector<std::string> own_names;
};

struct Webhook {
  std::string url;          // a secret: never logged or stored
  std::string destination;  // the webhook's id in the database: a digest of the URL as the user gave it
  std::string host;
  WebhookFormat format = WebhookFormat::json;
  std::string chat_id;    // for Telegram only
  bool loopback = false;  // the host is this machine, so no proxy is used
  std::string ca_file;
  std::vector<std::string> own_names;  // the user's names for hotkeys, which are trusted not to be bad links
};

/// Throws std::invalid_argument if the URL does not suit the format. The error never quotes the URL.
Webhook make_webhook(const WebhookOptions& options);

/// Points a Telegram webhook at another chat. Its destination, and so its place in the outbox, stays the
/// same.
void change_telegram_chat(Webhook& webhook, const std::string& chat_id);

}  // namespace epochwatch
