#include "exporters/webhook/webhook.hpp"

#include <algorithm>
#include <array>
#include <memory>

#include <curl/curl.h>
#include <sodium/crypto_generichash.h>
#include <sodium/utils.h>

#include "exporters/json/json.hpp"

namespace epochwatch {
namespace {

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
  return WebhookFormat::json;
}

/// Chat services make links of bare addresses, and some that take Slack's format make mentions of a bare '@'.
/// A zero-width space stops both. Only a subnet's name has these characters in mid-word.
std::string break_links(const std::string& text) {
  std::string broken;
  bool after_mark = false;
  for (const char character : text) {
    if (after_mark && character != ' ') broken += "\u200B";
    after_mark = character == '.' || character == ':' || character == '@';
    broken += character;
  }
  return broken;
}

/// Slack's mentions and links are all written in angle brackets.
std::string escape_for_slack(const std::string& text) {
  std::string escaped;
  for (const char character : text) {
    switch (character) {
      case '&': escaped += "&amp;"; break;
      case '<': escaped += "&lt;"; break;
      case '>': escaped += "&gt;"; break;
      default: escaped += character;
    }
  }
  return escaped;
}

std::string escape_for_discord(const std::string& text) {
  std::string escaped;
  for (const char character : text) {
    if (std::string_view("\\*_~`|<>[]#@:").find(character) != std::string_view::npos) escaped += '\\';
    escaped += character;
  }
  return escaped;
}

/// Without this, Discord answers with success before it knows whether the message was saved.
std::string with_confirmation(std::string url) {
  url = url.substr(0, url.find('#'));
  const std::size_t query = url.find('?');
  if (url.find("wait=", query) == std::string::npos)
    url += query == std::string::npos ? "?wait=true" : "&wait=true";
  return url;
}

}  // namespace

Webhook make_webhook(const WebhookOptions& options) {
  const WebhookFormat format = options.format.value_or(guess_format(options.host));
  return {.url = format == WebhookFormat::discord ? with_confirmation(options.url) : options.url,
          .destination = digest(options.url),
          .host = options.host,
          .format = format,
          .loopback = options.loopback,
          .ca_file = options.ca_file};
}

std::string format_body(WebhookFormat format, const std::string& message_json) {
  constexpr int kSuppressEmbeds = 1 << 2;
  const JsonOut message = JsonOut::parse(message_json);
  const std::string text = break_links(message.value("text", ""));
  switch (format) {
    case WebhookFormat::slack:
      return dump({{"text", escape_for_slack(text)},
                   {"mrkdwn", false},
                   {"link_names", false},
                   {"unfurl_links", false},
                   {"unfurl_media", false}});
    case WebhookFormat::discord:
      return dump({{"content", escape_for_discord(text)},
                   {"allowed_mentions", {{"parse", JsonOut::array()}}},
                   {"flags", kSuppressEmbeds}});
    case WebhookFormat::json: break;
  }
  return dump(message);
}

std::optional<PostFailure> post(const Webhook& webhook, const OutboxMessage& message,
                                const std::stop_token& stop) {
  const std::string body = format_body(webhook.format, message.json);
  const std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers(
      curl_slist_append(curl_slist_append(nullptr, "Content-Type: application/json"),
                        ("Idempotency-Key: " + message.id).c_str()),
      curl_slist_free_all);
  const curl_write_callback discard = [](char*, std::size_t, std::size_t size, void*) { return size; };
  const curl_xferinfo_callback is_stopped = [](void* token, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
    return static_cast<int>(static_cast<const std::stop_token*>(token)->stop_requested());
  };

  const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> request(curl_easy_init(), curl_easy_cleanup);
  CURL* easy = request.get();
  curl_easy_setopt(easy, CURLOPT_URL, webhook.url.c_str());
  curl_easy_setopt(easy, CURLOPT_USERAGENT, "epochwatch");
  curl_easy_setopt(easy, CURLOPT_HTTPHEADER, headers.get());
  curl_easy_setopt(easy, CURLOPT_POSTFIELDS, body.c_str());
  curl_easy_setopt(easy, CURLOPT_TIMEOUT, static_cast<long>(kWebhookTimeout.count()));
  curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, discard);
  curl_easy_setopt(easy, CURLOPT_XFERINFOFUNCTION, is_stopped);
  curl_easy_setopt(easy, CURLOPT_XFERINFODATA, &stop);
  curl_easy_setopt(easy, CURLOPT_NOPROGRESS, 0L);
  if (!webhook.ca_file.empty()) curl_easy_setopt(easy, CURLOPT_CAINFO, webhook.ca_file.c_str());
  if (webhook.loopback) curl_easy_setopt(easy, CURLOPT_NOPROXY, "*");
  if (const CURLcode result = curl_easy_perform(easy); result != CURLE_OK)
    return PostFailure{curl_easy_strerror(result)};

  long status = 0;
  curl_off_t retry_after_seconds = 0;
  curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &status);
  curl_easy_getinfo(easy, CURLINFO_RETRY_AFTER, &retry_after_seconds);
  if (status / 100 == 2) return std::nullopt;
  return PostFailure{"HTTP status " + std::to_string(status),
                     std::chrono::seconds(std::clamp<curl_off_t>(retry_after_seconds, 0, 3600))};
}

}  // namespace epochwatch
