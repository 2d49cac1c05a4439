#include "exporters/webhook/delivery_policy.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <string_view>

#include "base/text.hpp"
#include "base/url_text.hpp"
#include "exporters/json/json.hpp"
#include "tasks/backoff.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;
using std::chrono::milliseconds;

constexpr milliseconds kLongestRetry = 5min;
constexpr milliseconds kShortestHoldAfterFailure = 250ms;
constexpr milliseconds kLongestRetryWhenSetAside = 1h;
/// A rejected message is set aside only at this attempt, so that a proxy's stray 400 does not reorder
/// messages.
constexpr std::uint32_t kAttemptsInOrder = 3;

milliseconds doubling_wait(std::uint32_t attempts, milliseconds longest) {
  return bounded_wait(std::pow(2.0, attempts) / 2, longest);
}

std::optional<double> number_in_reply(const JsonOut& json, const char* key) {
  const auto found = json.find(key);
  return found != json.end() && found->is_number() ? std::optional(found->get<double>()) : std::nullopt;
}

bool reply_mentions(const WebhookReply& reply, std::initializer_list<std::string_view> words) {
  const std::string body = lower_case(reply.body);
  return std::ranges::any_of(words,
                             [&](std::string_view word) { return body.find(word) != std::string::npos; });
}

/// Discord counts in milliseconds before version 8 of its API, and a URL without a version means version 6.
bool is_old_discord_api(const Webhook& webhook) {
  const auto has = [&](std::string_view path) { return webhook.url.find(path) != std::string::npos; };
  return webhook.format == WebhookFormat::discord && (!has("/api/v") || has("/api/v6/") || has("/api/v7/"));
}

double requested_wait_seconds(const Webhook& webhook, const WebhookReply& reply, const JsonOut& body) {
  if (webhook.format == WebhookFormat::telegram && body.contains("parameters"))
    return number_in_reply(body["parameters"], "retry_after").value_or(reply.retry_after);
  if (webhook.format != WebhookFormat::discord || reply.status != 429) return reply.retry_after;

  const auto in_body = number_in_reply(body, "retry_after");
  // A ban is answered by Cloudflare, not Discord: the body is different, and the wait is always in seconds.
  const bool from_cloudflare = !in_body && !reply.body.empty() && !reply.requests_left;
  const double wait = in_body.value_or(0);
  if (!is_old_discord_api(webhook) || from_cloudflare) return std::max(reply.retry_after, wait);
  // Milliseconds are whole numbers. A fraction means that Discord's default version now counts in seconds.
  return std::max(reply.retry_after / 1000, wait == std::floor(wait) ? wait / 1000 : wait);
}

/// The pause that keeps the next post within the receiver's rate limit. Discord states its limit in headers,
/// and the other chat services allow about one post a second.
milliseconds pace_after(const Webhook& webhook, const WebhookReply& reply) {
  if (webhook.format != WebhookFormat::json && webhook.format != WebhookFormat::discord) return 1s;
  return reply.requests_left == 0.0 ? bounded_wait(reply.reset_after_seconds.value_or(0)) : 0ms;
}

/// The id that Telegram gave the chat when it became a supergroup, or "" if the reply names no other chat.
std::string migrated_chat_id(const Webhook& webhook, const JsonOut& body) {
  const JsonOut::json_pointer path("/parameters/migrate_to_chat_id");
  if (webhook.format != WebhookFormat::telegram || !body.contains(path) || !body[path].is_number_integer())
    return "";
  const std::string chat_id = body[path].dump();
  return chat_id == webhook.chat_id ? "" : chat_id;
}

/// Whether a status like 400, which usually blames the post, is about the channel, so any post would fail.
bool blames_the_channel(WebhookFormat format, const WebhookReply& reply, const JsonOut& body) {
  constexpr double kUnknownChannel = 10'003;
  constexpr double kForumNeedsThread = 220'001;
  switch (format) {
    case WebhookFormat::slack: return reply_mentions(reply, {"user_not_found", "invalid_token"});
    case WebhookFormat::telegram:
      return reply_mentions(reply, {"chat", "rights", "thread", "topic", "peer_id"});
    case WebhookFormat::discord: {
      const auto code = number_in_reply(body, "code");
      return code == kUnknownChannel || code == kForumNeedsThread;
    }
    default: return false;
  }
}

DeliveryOutcome classify_failure(const Webhook& webhook, const WebhookReply& reply, const JsonOut& body,
                                 std::uint32_t attempts) {
  switch (reply.status) {
    case 401:
    case 404:
      // Discord's own reply has an error code. A 404 without a code may be a proxy's, and may pass.
      return webhook.format == WebhookFormat::discord && number_in_reply(body, "code")
                 ? DeliveryOutcome::deleted
                 : DeliveryOutcome::refused;
    case 403:
    case 410: return DeliveryOutcome::refused;
    case 400:
    case 409:
    case 413:
    case 415:
    case 422:
      if (blames_the_channel(webhook.format, reply, body)) return DeliveryOutcome::refused;
      return attempts < kAttemptsInOrder ? DeliveryOutcome::failed : DeliveryOutcome::set_aside;
    default: return DeliveryOutcome::failed;
  }
}

/// The user's own receiver may answer 404 during a deployment, so it is asked again soon. A chat service
/// keeps refusing until a person steps in, so the waits grow faster.
milliseconds hold_after_refusal(const Webhook& webhook, const WebhookReply& reply, std::uint32_t earlier) {
  if (webhook.format == WebhookFormat::json && reply.status != 410)
    return doubling_wait(earlier + 1, kLongestRetry);
  return bounded_wait(5 * std::pow(4.0, earlier));
}

std::string describe_reply(const Webhook& webhook, const WebhookReply& reply) {
  if (reply.status == 0) return reply.body;
  std::string words = hide_url_secrets(reply.body, webhook.url);
  // An error page begins with markup, and has its reason in the title.
  constexpr std::string_view kTitle = "<title>";
  if (const std::size_t title = lower_case(words).find(kTitle); title != std::string::npos) {
    words.erase(0, title + kTitle.size());
    words.resize(std::min(words.find('<'), words.size()));
  }
  words = printable(trim(words));
  return "HTTP status " + std::to_string(reply.status) + (words.empty() ? "" : ": " + words);
}

}  // namespace

DeliveryDecision decide_delivery(const Webhook& webhook, const WebhookReply& reply, DeliveryHistory history) {
  if (reply.status / 100 == 2) return {.hold = pace_after(webhook, reply)};

  const JsonOut body = JsonOut::parse(reply.body, nullptr, /*allow_exceptions=*/false);
  if (std::string chat_id = migrated_chat_id(webhook, body); !chat_id.empty()) {
    return {.outcome = DeliveryOutcome::moved,
            .hold = kShortestHoldAfterFailure,
            .reason = describe_reply(webhook, reply),
            .new_chat_id = std::move(chat_id)};
  }
  const DeliveryOutcome outcome = classify_failure(webhook, reply, body, history.attempts);
  const milliseconds backoff = doubling_wait(
      history.attempts, outcome == DeliveryOutcome::set_aside ? kLongestRetryWhenSetAside : kLongestRetry);

  // A receiver that names a wait means it for every message.
  const milliseconds requested = bounded_wait(requested_wait_seconds(webhook, reply, body));
  milliseconds hold =
      std::max<milliseconds>({kShortestHoldAfterFailure, pace_after(webhook, reply), requested});
  if (reply.status == 429) hold = std::max<milliseconds>(hold, requested > 0ms ? 1s : backoff);
  if (outcome == DeliveryOutcome::refused)
    hold = std::max(hold, hold_after_refusal(webhook, reply, history.refusals));
  return {.outcome = outcome,
          .retry_after = std::max(backoff, hold),
          .hold = hold,
          .reason = describe_reply(webhook, reply)};
}

}  // namespace epochwatch
