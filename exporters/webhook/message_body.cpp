#include "exporters/webhook/message_body.hpp"

#include <algorithm>
#include <cctype>
#include <string_view>

#include "exporters/json/json.hpp"

namespace epochwatch {
namespace {

// The services count characters, of which there are never more than bytes.
constexpr std::size_t kLongestSlackText = 4000;
constexpr std::size_t kLongestDiscordText = 2000;
constexpr std::size_t kLongestTelegramText = 4096;

bool is_among(char character, std::string_view characters) {
  return characters.find(character) != std::string_view::npos;
}

/// Whether the mark at `at` is that of 0.93 or 12:30. An IP address has more points, and is a link.
bool is_inside_number(std::string_view text, std::size_t at) {
  constexpr std::string_view kDigits = "0123456789";
  if (at == 0 || !is_among(text[at - 1], kDigits) || !is_among(text[at + 1], kDigits)) return false;
  if (text[at] != '.') return text[at] == ':';
  const std::size_t before = text.find_last_not_of(kDigits, at - 1);
  const std::size_t after = text.find_first_not_of(kDigits, at + 1);
  const bool point_before = before != std::string_view::npos && text[before] == '.';
  const bool point_after =
      after < text.size() - 1 && text[after] == '.' && is_among(text[after + 1], kDigits);
  return !point_before && !point_after;
}

bool may_start_link(std::string_view text, std::size_t at, WebhookFormat format) {
  if (at + 1 == text.size() || is_among(text[at + 1], " \n")) return false;
  if (is_among(text[at], ".:@")) return !is_inside_number(text, at);
  const bool starts_word = at == 0 || std::isalnum(static_cast<unsigned char>(text[at - 1])) == 0;
  return format == WebhookFormat::telegram && starts_word && is_among(text[at], "/#$");  // commands and tags
}

/// The size of the user's own name that stands at `at`, if it is not a part of a longer word. Else 0.
std::size_t own_name_at(std::string_view text, std::size_t at, const std::vector<std::string>& names) {
  if (at > 0 && !is_among(text[at - 1], " \n(\"")) return 0;
  std::size_t size = 0;
  for (const std::string& name : names) {
    if (!text.substr(at).starts_with(name)) continue;
    const std::size_t next = text.find_first_not_of(")\".,:;", at + name.size());
    if (next == std::string_view::npos || is_among(text[next], " \n")) size = std::max(size, name.size());
  }
  return size;
}

/// Chat services make links of bare addresses, and some make mentions of a bare '@'. A zero-width space stops
/// both. It would also spoil what is copied, so numbers and the user's own names get none.
std::string break_links(std::string_view text, const Webhook& webhook) {
  std::string broken;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t name_size = own_name_at(text, at, webhook.own_names);
    const std::size_t size = std::max<std::size_t>(name_size, 1);
    broken += text.substr(at, size);
    if (name_size == 0 && may_start_link(text, at, webhook.format)) broken += "\u200B";
    at += size;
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
    if (is_among(character, "\\*_~`|<>[]#@:")) escaped += '\\';
    escaped += character;
  }
  return escaped;
}

/// Cuts between words, so that no address, escape or character is left in part.
std::string shorten_for_chat(const std::string& text, std::size_t max_bytes) {
  constexpr std::string_view kEllipsis = "\u2026";
  if (text.size() <= max_bytes) return text;
  const std::size_t kept = text.rfind(' ', max_bytes - kEllipsis.size() - 1) + 1;  // 0 without a space
  return text.substr(0, kept).append(kEllipsis);
}

}  // namespace

std::string format_body(const Webhook& webhook, const std::string& message_json) {
  constexpr int kSuppressEmbeds = 1 << 2;
  const JsonOut message = JsonOut::parse(message_json);
  const std::string text = break_links(message.value("text", ""), webhook);
  switch (webhook.format) {
    case WebhookFormat::slack:
      return dump({{"text", shorten_for_chat(escape_for_slack(text), kLongestSlackText)},
                   {"mrkdwn", false},
                   {"link_names", false},
                   {"unfurl_links", false},
                   {"unfurl_media", false}});
    case WebhookFormat::discord:
      return dump({{"content", shorten_for_chat(escape_for_discord(text), kLongestDiscordText)},
                   {"allowed_mentions", {{"parse", JsonOut::array()}}},
                   {"flags", kSuppressEmbeds}});
    case WebhookFormat::telegram:
      return dump({{"chat_id", webhook.chat_id},
                   {"text", shorten_for_chat(text, kLongestTelegramText)},
                   {"link_preview_options", {{"is_disabled", true}}}});
    case WebhookFormat::json: break;
  }
  return dump(message);
}

}  // namespace epochwatch
