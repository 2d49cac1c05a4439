#include "exporters/webhook/webhook.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include <sodium/crypto_generichash.h>
#include <sodium/utils.h>

#include "base/text.hpp"
#include "base/url_text.hpp"

namespace epochwatch {
namespace {

constexpr std::string_view kTelegramHost = "api.telegram.org";

std::string digest(const std::string& text) {
  std::array<unsigned char, 16> bytes{};
  crypto_generichash(bytes.data(), bytes.size(), reinterpret_cast<const unsigned char*>(text.data()),
                     text.size(), nullptr, 0);
  std::array<char, 33> hex{};
  return sodium_bin2hex(hex.data(), hex.size(), bytes.data(), bytes.size());
}

WebhookFormat guess_format(const std::string& host) {
  const auto is_under = [&](const std::string& domain) { return ('.' + host).ends_with('.' + domain); };
  if (is_under("hooks.slack.com") || is_under("hooks.slack-gov.com")) return WebhookFormat::slack;
  if (is_under("discord.com") || is_under("discordapp.com")) return WebhookFormat::discord;
  if (host == "chat.googleapis.com") return WebhookFormat::text;
  return host == kTelegramHost ? WebhookFormat::telegram : WebhookFormat::json;
}

/// Without `wait=true`, Discord answers with success before it knows whether the message was saved.
std::string with_confirmation(const std::string& url) {
  if (query_value(url, "wait")) return url;
  const std::string base = url.substr(0, url.find('#'));
  return base + (base.find('?') == std::string::npos ? "?wait=true" : "&wait=true");
}

std::string telegram_chat_id(const WebhookOptions& options) {
  const auto refuse = [](const std::string& fault) {
    throw std::invalid_argument(fault +
                                ". Telegram's is https://api.telegram.org/botTOKEN/sendMessage?chat_id=N");
  };
  const std::string path = lower_case(options.url.substr(0, options.url.find('?')));
  if (options.host == kTelegramHost &&
      (path.find("/bot") == std::string::npos || !path.ends_with("/sendmessage")))
    refuse("the URL has the wrong path");
  std::string chat_id = query_value(options.url, "chat_id").value_or("");
  if (chat_id.empty()) refuse("the URL has no chat_id");
  // `text` would replace every message, and `parse_mode` would let a subnet's name be read as markup.
  for (const std::string name : {"text", "parse_mode"}) {
    if (query_value(options.url, name)) refuse("the URL must not set " + name);
  }
  return chat_id;
}

}  // namespace

Webhook make_webhook(const WebhookOptions& options) {
  const WebhookFormat format = options.format.value_or(guess_format(options.host));
  return {.url = format == WebhookFormat::discord ? with_confirmation(options.url) : options.url,
          .destination = digest(options.url),
          .host = options.host,
          .format = format,
          .chat_id = format == WebhookFormat::telegram ? telegram_chat_id(options) : "",
          .loopback = options.loopback,
          .ca_file = options.ca_file,
          .own_names = options.own_names};
}

void change_telegram_chat(Webhook& webhook, const std::string& chat_id) {
  // The URL names the chat as well as the body does, and the two must agree.
  std::string& url = webhook.url;
  const std::size_t name = std::min(url.find("?chat_id="), url.find("&chat_id=", url.find('?')));
  const std::size_t value = url.find('=', name) + 1;
  url.replace(value, url.find_first_of("&#", value) - value, chat_id);
  webhook.chat_id = chat_id;
}

}  // namespace epochwatch
