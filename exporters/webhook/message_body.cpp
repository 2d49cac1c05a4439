#include "exporters/webhook/message_body.hpp"

#include <algorithm>
#include <cctype>
#include <optional>
#include <set>
#include <string_view>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/containers.hpp"
#include "exporters/json/json.hpp"

namespace epochwatch {
namespace {

/// The most bytes of text in a post. Most services count characters, of which there are never more than
/// bytes.
std::size_t longest_text(WebhookFormat format) {
  if (format == WebhookFormat::discord) return 2000;
  return format == WebhookFormat::telegram ? 4096 : 4000;
}

bool is_among(char character, std::string_view characters) {
  return characters.find(character) != std::string_view::npos;
}

/// Whether `text[at]` is the point of a number like 0.93, or the colon of a time like 12:30. The points of an
/// IP address do not count, since chat services make a link of an IP address.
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

/// The length of the longest of `names` that begins at `text[at]` as a whole word, or 0 if none does.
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

/// Chat services turn bare addresses into links, and some turn a bare '@' into a mention. A zero-width space
/// after the punctuation stops both. Numbers and the user's own names get no such space, so that they can be
/// copied.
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

/// For services that always read markup and have no way to escape it in common. Each markup character becomes
/// its fullwidth form, which looks alike and means nothing. An underscore within a word is no markup, and
/// stays.
std::string replace_markup(const std::string& text) {
  const auto is_alphanumeric = [&](std::size_t at) {
    return at < text.size() && std::isalnum(static_cast<unsigned char>(text[at])) != 0;
  };
  std::string replaced;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const bool within_word = text[at] == '_' && at > 0 && is_alphanumeric(at - 1) && is_alphanumeric(at + 1);
    if (within_word || !is_among(text[at], "\\*_~`<>[]{}&#$")) {
      replaced += text[at];
      continue;
    }
    const int fullwidth = 0xFF01 + (text[at] - '!');
    replaced += {'\xEF', static_cast<char>(0x80 | ((fullwidth >> 6) & 0x3F)),
                 static_cast<char>(0x80 | (fullwidth & 0x3F))};
  }
  return replaced;
}

/// Makes `line` show as it is written, with no link, mention or markup.
std::string escape_for_chat(const Webhook& webhook, const std::string& line) {
  std::string text = break_links(line, webhook);
  switch (webhook.format) {
    case WebhookFormat::slack: return escape_for_slack(text);
    case WebhookFormat::discord: return escape_for_discord(text);
    case WebhookFormat::teams:
    case WebhookFormat::text: return replace_markup(text);
    default: return text;
  }
}

/// Cuts between words, so that no address, escape or character is split.
std::string shorten_for_chat(const std::string& text, std::size_t max_bytes) {
  constexpr std::string_view kEllipsis = "\u2026";
  if (text.size() <= max_bytes) return text;
  const std::size_t kept = text.rfind(' ', max_bytes - kEllipsis.size() - 1) + 1;  // 0 without a space
  return text.substr(0, kept).append(kEllipsis);
}

/// Stands in for the messages whose texts do not fit.
std::string closing_line(std::span<const JsonOut> messages) {
  std::set<Netuid> subnets;
  std::set<std::string> hotkeys;
  for (const JsonOut& message : messages) {
    const auto field = [&](const char* key) { return message.value(key, JsonOut()); };
    if (field("netuid").is_number()) subnets.insert(field("netuid").get<Netuid>());
    const JsonOut hotkey = field(field("hotkey_name").is_string() ? "hotkey_name" : "hotkey");
    if (hotkey.is_string()) hotkeys.insert(hotkey.get<std::string>());
  }
  const auto list = [](std::string_view noun, const auto& items) {
    return items.empty()
               ? ""
               : fmt::format(" {}{}: {}.", noun, items.size() == 1 ? "" : "s", fmt::join(items, ", "));
  };
  return fmt::format("And {} more of this kind.{}{}", messages.size(), list("Subnet", subnets),
                     list("Hotkey", hotkeys));
}

/// A line for each message that fits the service's limit, and a closing line for the rest. Returns nothing if
/// the first message and the closing line are too long together. A single message always fits, since it is
/// cut.
std::optional<std::string> fit_in_one_post(const Webhook& webhook, std::span<const JsonOut> messages) {
  const std::size_t limit = longest_text(webhook.format);
  // Teams ignores a single line break.
  const std::string line_break = webhook.format == WebhookFormat::teams ? "\n\n" : "\n";
  std::optional<std::string> longest_fit;
  std::string lines;
  while (!messages.empty() && lines.size() <= limit) {
    lines += shorten_for_chat(escape_for_chat(webhook, messages.front().value("text", "")), limit);
    messages = messages.subspan(1);
    if (!messages.empty()) lines += line_break;
    std::string text = messages.empty() ? lines : lines + escape_for_chat(webhook, closing_line(messages));
    if (text.size() <= limit) longest_fit = std::move(text);
  }
  return longest_fit;
}

/// A Teams workflow posts nothing but Adaptive Cards.
JsonOut teams_card(const std::string& text) {
  const JsonOut block{{"type", "TextBlock"}, {"text", text}, {"wrap", true}};
  const JsonOut card{{"type", "AdaptiveCard"}, {"version", "1.2"}, {"body", JsonOut::array({block})}};
  const JsonOut attachment{{"contentType", "application/vnd.microsoft.card.adaptive"}, {"content", card}};
  return {{"type", "message"}, {"attachments", JsonOut::array({attachment})}};
}

std::string chat_content(const Webhook& webhook, const std::string& text) {
  constexpr int kSuppressEmbeds = 1 << 2;
  switch (webhook.format) {
    case WebhookFormat::slack:
      return dump({{"text", text},
                   {"mrkdwn", false},
                   {"link_names", false},
                   {"unfurl_links", false},
                   {"unfurl_media", false}});
    case WebhookFormat::discord:
      return dump({{"content", text},
                   {"allowed_mentions", {{"parse", JsonOut::array()}}},
                   {"flags", kSuppressEmbeds}});
    case WebhookFormat::telegram:
      return dump(
          {{"chat_id", webhook.chat_id}, {"text", text}, {"link_preview_options", {{"is_disabled", true}}}});
    case WebhookFormat::teams: return dump(teams_card(text));
    case WebhookFormat::text: return dump({{"text", text}});
    default: return text;
  }
}

}  // namespace

PostBody format_post(const Webhook& webhook, std::span<const OutboxMessage> messages) {
  const std::vector<JsonOut> parsed =
      transformed(messages, [](const OutboxMessage& message) { return JsonOut::parse(message.json); });
  const std::string& first_id = messages.front().id;
  if (webhook.format == WebhookFormat::json)
    return {.content = dump(parsed.front()), .idempotency_key = first_id};

  for (std::size_t count = parsed.size();; count /= 2) {
    const std::optional<std::string> text = fit_in_one_post(webhook, std::span(parsed).first(count));
    if (!text) continue;
    return {.content = chat_content(webhook, *text),
            .content_type =
                webhook.format == WebhookFormat::plain ? "text/plain; charset=utf-8" : "application/json",
            .message_count = count,
            .idempotency_key = count == 1 ? first_id : ""};
  }
}

}  // namespace epochwatch
