#include "exporters/webhook/webhook.hpp"

#include <gtest/gtest.h>

#include "cli/values.hpp"
#include "error_of.hpp"
#include "exporters/webhook/delivery_policy.hpp"
#include "exporters/webhook/message_body.hpp"

namespace epochwatch {
namespace {

// Nothing here is posted.
constexpr const char* kDiscordUrl = "https://discord.com/api/webhooks/1234/s3cr3t-t0k3n";
constexpr const char* kDiscordV10Url = "https://discord.com/api/v10/webhooks/1234/s3cr3t";
constexpr const char* kSlackUrl = "https://hooks.slack.com/services/T0/B0/s3cr3t";
constexpr const char* kTelegramUrl = "https://api.telegram.org/bot12:s3cr3t/sendMessage?chat_id=-100";
constexpr const char* kOwnReceiverUrl = "http://me:pa%24sw0rd@localhost/hook/s3cr3t?key=abc";

Webhook webhook_at(const std::string& url) {
  return parse_webhook(url, std::nullopt, "", {{"5Grw", "tao.bot"}, {"5FHn", "ops @home"}});
}

DeliveryDecision decision_at(const char* url, const WebhookReply& reply, DeliveryHistory history = {}) {
  return decide_delivery(webhook_at(url), reply, history);
}

std::int64_t hold_ms(const char* url, const WebhookReply& reply, DeliveryHistory history = {}) {
  return decision_at(url, reply, history).hold.count();
}

/// The text as it is posted, with ^ for a zero-width space.
std::string posted_text(const char* url, const std::string& text) {
  std::string body = format_body(webhook_at(url), R"({"text": ")" + text + "\"}");
  body.erase(0, body.find("t\":\"") + 4);  // after "text" or "content"
  body.resize(body.find("\",\""));
  for (std::size_t at = body.find("\u200B"); at != std::string::npos; at = body.find("\u200B")) {
    body.replace(at, 3, "^");
  }
  return body;
}

TEST(Webhook, TakesItsFormatFromTheHost) {
  EXPECT_EQ(webhook_at(kDiscordUrl).url, std::string(kDiscordUrl) + "?wait=true");
  EXPECT_EQ(webhook_at(kSlackUrl).format, WebhookFormat::slack);
  EXPECT_EQ(webhook_at(kTelegramUrl).chat_id, "-100");
  EXPECT_EQ(webhook_at("https://api.telegram.org.example/").format, WebhookFormat::json);
}

TEST(Webhook, SaysWhatATelegramUrlLacks) {
  const auto fault = [](const std::string& path) {
    const std::string error =
        error_of<std::invalid_argument>([&] { webhook_at("https://api.telegram.org" + path); });
    return error.substr(0, error.find('.'));
  };
  EXPECT_EQ(fault("/bot1:a/sendMessage"), "the URL has no chat_id");
  EXPECT_EQ(fault("/bot1:a/sendMessage?my_chat_id=1&chat_id="), "the URL has no chat_id");
  EXPECT_EQ(fault("/bot1:a?chat_id=1"), "the URL has the wrong path");
  EXPECT_EQ(fault("/bot1:a/sendMessage?chat_id=1&text=hi"), "the URL must not set text");
  EXPECT_EQ(fault("/bot1:a/sendMessage?parse_mode=HTML&chat_id=1"), "the URL must not set parse_mode");
  EXPECT_EQ(fault("/bot1:a/sendmessage?message_thread_id=7&chat_id=@news"), "no error");
}

TEST(MessageBody, LeavesWhatPeopleCopyAsItIs) {
  const std::string text =
      "Hotkey tao.bot (5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY) has 0.93, and (ops @home): 1/2 at "
      "12:30 of 0.5.";
  EXPECT_EQ(posted_text(kSlackUrl, text), text);
  EXPECT_EQ(posted_text(kTelegramUrl, text), text);
  EXPECT_EQ(posted_text(kDiscordUrl, "tao.bot has 0.93"), "tao.bot has 0.93");
}

TEST(MessageBody, MakesNoLinkOfAStrangersName) {
  EXPECT_EQ(posted_text(kTelegramUrl, "(10.0.0.1 1.2ch.net @all /start #tag tg://x)"),
            "(10.^0.^0.^1 1.2ch.^net @^all /^start #^tag tg:^/^/^x)");
  EXPECT_EQ(posted_text(kSlackUrl, "my-tao.bot tao.bot.example tao.bots"),
            "my-tao.^bot tao.^bot.^example tao.^bots");
}

TEST(MessageBody, FitsTheServicesLimit) {
  std::string text;
  while (text.size() < 5000) text += "a<b ";
  for (const auto& [url, limit] : {std::pair(kDiscordUrl, 2000), {kSlackUrl, 4000}, {kTelegramUrl, 4096}}) {
    std::string posted = posted_text(url, text);
    std::erase(posted, '\\');
    const auto escapes = url == kDiscordUrl ? std::ranges::count(posted, '<') : 0;
    EXPECT_LE(std::ssize(posted) + escapes, limit);
    EXPECT_GT(std::ssize(posted) + escapes, limit - 10);
    EXPECT_TRUE(posted.ends_with("b \u2026"));
  }
}

TEST(DeliveryPolicy, ReadsAWaitInTheReceiversUnit) {
  EXPECT_EQ(hold_ms(kDiscordUrl, {429, R"({"retry_after": 2000})", 2000}), 2000);
  EXPECT_EQ(hold_ms(kDiscordUrl, {429, "", 2000}), 2000);
  EXPECT_EQ(hold_ms(kDiscordUrl, {429, R"({"retry_after": 1500})", 2}), 1500);
  EXPECT_EQ(hold_ms(kDiscordUrl, {429, R"({"retry_after": 64.57})", 65}), 64'570);
  EXPECT_EQ(hold_ms(kDiscordUrl, {429, "error code: 1015", 900}), 900'000);
  EXPECT_EQ(hold_ms(kDiscordUrl, {503, "", 30}), 30'000);
  EXPECT_EQ(hold_ms("https://discord.com/api/v6/webhooks/1/a", {429, "", 2000}), 2000);
  EXPECT_EQ(hold_ms(kDiscordV10Url, {429, R"({"retry_after": 3})"}), 3000);
  EXPECT_EQ(hold_ms(kSlackUrl, {429, "rate_limited", 30}), 30'000);
  EXPECT_EQ(hold_ms(kTelegramUrl, {429, R"({"ok": false, "parameters": {"retry_after": 34}})"}), 34'000);
}

TEST(DeliveryPolicy, BoundsAWaitThatMakesNoSense) {
  EXPECT_EQ(hold_ms(kOwnReceiverUrl, {429, "", 1e300}), 3'600'000);
  EXPECT_EQ(hold_ms(kOwnReceiverUrl, {429, "", -5}, {.attempts = 4}), 8000);
  EXPECT_EQ(hold_ms(kTelegramUrl, {429, R"({"parameters": [7]})"}), 1000);
  EXPECT_EQ(hold_ms(kDiscordUrl, {429, R"({"retry_after": "soon"})"}), 1000);
  EXPECT_EQ(decision_at(kOwnReceiverUrl, {500}, {.attempts = 5000}).retry_after, std::chrono::minutes(5));
}

TEST(DeliveryPolicy, StaysWithinRateLimits) {
  EXPECT_EQ(hold_ms(kSlackUrl, {200}), 1000);
  EXPECT_EQ(hold_ms(kTelegramUrl, {200}), 1000);
  EXPECT_EQ(hold_ms(kDiscordUrl, {.status = 200, .requests_left = 0, .reset_after_seconds = 1.5}), 1500);
  EXPECT_EQ(hold_ms(kDiscordUrl, {.status = 200, .requests_left = 1, .reset_after_seconds = 1.5}), 0);
  EXPECT_EQ(hold_ms(kOwnReceiverUrl, {204}), 0);
}

TEST(DeliveryPolicy, TellsAFaultOfTheMessageFromOneOfTheWebhook) {
  using enum DeliveryOutcome;
  const auto outcome = [](const char* url, const WebhookReply& reply, std::uint32_t attempts = 3) {
    return decision_at(url, reply, {.attempts = attempts}).outcome;
  };
  EXPECT_EQ(outcome(kDiscordUrl, {404, R"({"message": "Unknown Webhook", "code": 10015})"}), deleted);
  EXPECT_EQ(outcome(kDiscordUrl, {401, R"({"message": "Invalid Webhook Token", "code": 50027})"}), deleted);
  EXPECT_EQ(outcome(kDiscordUrl, {404, "<html>"}), refused);
  EXPECT_EQ(outcome(kDiscordUrl, {400, R"({"code": 220001})"}), refused);
  EXPECT_EQ(outcome(kDiscordUrl, {400, R"({"code": 50035})"}), set_aside);
  EXPECT_EQ(outcome(kSlackUrl, {404, "no_service"}), refused);
  EXPECT_EQ(outcome(kSlackUrl, {403, "action_prohibited"}), refused);
  EXPECT_EQ(outcome(kSlackUrl, {410, "channel_is_archived"}), refused);
  EXPECT_EQ(outcome(kSlackUrl, {400, "invalid_payload"}), set_aside);
  EXPECT_EQ(outcome(kSlackUrl, {500, "rollup_error"}), failed);
  EXPECT_EQ(outcome(kTelegramUrl, {400, R"({"description": "Bad Request: chat not found"})"}), refused);
  EXPECT_EQ(outcome(kTelegramUrl, {400, R"({"description": "Bad Request: message is too long"})"}),
            set_aside);
  EXPECT_EQ(outcome(kOwnReceiverUrl, {404, R"({"code": 10015})"}), refused);
  EXPECT_EQ(outcome(kOwnReceiverUrl, {413}), set_aside);
  EXPECT_EQ(outcome(kOwnReceiverUrl, {413}, 2), failed);
  EXPECT_EQ(outcome(kOwnReceiverUrl, {0, "Timeout was reached"}), failed);
}

TEST(DeliveryPolicy, AsksEverLessOftenAfterARefusal) {
  EXPECT_EQ(hold_ms(kSlackUrl, {404}, {.refusals = 0}), 5000);
  EXPECT_EQ(hold_ms(kSlackUrl, {404}, {.refusals = 2}), 80'000);
  EXPECT_EQ(hold_ms(kSlackUrl, {404}, {.refusals = 5000}), 3'600'000);
  EXPECT_EQ(hold_ms(kOwnReceiverUrl, {404}, {.refusals = 0}), 1000);
  EXPECT_EQ(hold_ms(kOwnReceiverUrl, {404}, {.refusals = 50}), 300'000);
}

TEST(DeliveryPolicy, KeepsTheReasonAndNoSecret) {
  const auto reason = [](const char* url, const std::string& body) {
    return decision_at(url, {404, body}).reason;
  };
  EXPECT_EQ(reason(kSlackUrl, "no_service\n"), "HTTP status 404: no_service");
  EXPECT_EQ(reason(kTelegramUrl, "chat not found"), "HTTP status 404: chat not found");
  EXPECT_EQ(reason(kDiscordUrl, "<html><TITLE>No\nsuch page</TITLE>"), "HTTP status 404: No such page");
  EXPECT_EQ(reason(kDiscordUrl, "Cannot POST %2F1234%2FS3CR3T-t0k3n"),
            "HTTP status 404: Cannot POST %2F***%2F***");
  EXPECT_EQ(reason(kOwnReceiverUrl, "?key=abc me:pa$sw0rd Basic bWU6cGEkc3cwcmQ= for a message"),
            "HTTP status 404: ?key=*** *** Basic *** for a message");
}

}  // namespace
}  // namespace epochwatch
