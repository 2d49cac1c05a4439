#include "exporters/webhook/webhook.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "cli/values.hpp"
#include "error_of.hpp"
#include "exporters/json/json.hpp"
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
  const std::vector<OutboxMessage> messages{{.json = R"({"text": ")" + text + "\"}"}};
  std::string body = format_post(webhook_at(url), messages).content;
  body.erase(0, body.find("t\":\"") + 4);  // after "text" or "content"
  body.resize(body.find("\",\""));
  for (std::size_t at = body.find("\u200B"); at != std::string::npos; at = body.find("\u200B")) {
    body.replace(at, 3, "^");
  }
  return body;
}

PostBody post_in(WebhookFormat format, const std::vector<OutboxMessage>& messages) {
  return format_post({.format = format}, messages);
}

/// A message for each of the subnets 1 to `subnets`, about each of `hotkeys` hotkeys. The first hotkey has a
/// name.
std::vector<OutboxMessage> burst(int subnets, int hotkeys = 1) {
  std::vector<OutboxMessage> messages;
  for (int hotkey = 0; hotkey < hotkeys; ++hotkey) {
    for (int netuid = 1; netuid <= subnets; ++netuid) {
      const JsonOut json{{"netuid", netuid},
                         {"hotkey", fmt::format("5{:047}", hotkey)},
                         {"hotkey_name", hotkey == 0 ? JsonOut("main") : JsonOut()},
                         {"text", fmt::format("Subnet {:03} {}.", netuid, std::string(87, 'x'))}};
      messages.push_back({.id = fmt::format("id-{}-{}", netuid, hotkey), .json = dump(json)});
    }
  }
  return messages;
}

TEST(Webhook, TakesItsFormatFromTheHost) {
  EXPECT_EQ(webhook_at(kDiscordUrl).url, std::string(kDiscordUrl) + "?wait=true");
  EXPECT_EQ(webhook_at(kSlackUrl).format, WebhookFormat::slack);
  EXPECT_EQ(webhook_at(kTelegramUrl).chat_id, "-100");
  EXPECT_EQ(webhook_at("https://chat.googleapis.com/v1/spaces/A/messages?key=k").format, WebhookFormat::text);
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

TEST(Webhook, ChangesItsTelegramChatAndKeepsItsDestination) {
  const std::string start = "https://api.telegram.org/bot1:a/sendMessage?";
  for (const auto& [before, after] :
       {std::pair("chat_id=-1", "chat_id=-1002"),
        {"my_chat_id=3&chat_id=%40news&a=b", "my_chat_id=3&chat_id=-1002&a=b"}}) {
    Webhook webhook = webhook_at(start + before);
    change_telegram_chat(webhook, "-1002");
    EXPECT_EQ(webhook.url, start + after);
    EXPECT_EQ(webhook.chat_id, "-1002");
    EXPECT_EQ(webhook.destination, webhook_at(start + before).destination);
  }
}

TEST(MessageBody, KeepsANameAsTextWhereMarkupCannotBeTurnedOff) {
  const std::vector<OutboxMessage> messages{
      {.json = dump({{"text", R"(**a** _b_ c_d ~`[e](f) <users/all> @all &lt; #g $h$ {{i}} \ j.com)"}})}};
  const std::string text =
      "＊＊a＊＊ ＿b＿ c_d ～｀［e］(f) ＜users/all＞ @\u200Ball ＆lt; ＃g ＄h＄ ｛｛i｝｝ ＼ j.\u200Bcom";
  EXPECT_EQ(post_in(WebhookFormat::text, messages).content, R"({"text":")" + text + "\"}");
  EXPECT_EQ(post_in(WebhookFormat::teams, messages).content,
            R"({"type":"message","attachments":[{"contentType":"application/vnd.microsoft.card.adaptive",)"
            R"("content":{"type":"AdaptiveCard","version":"1.2","body":[{"type":"TextBlock","text":")" +
                text + R"(","wrap":true}]}}]})");
}

TEST(MessageBody, JoinsTheTextsThatFit) {
  const std::vector<OutboxMessage> messages{{.id = "a", .json = R"({"text":"*One*."})"},
                                            {.id = "b", .json = R"({"text":"See b.com"})"}};
  const PostBody plain = post_in(WebhookFormat::plain, messages);
  EXPECT_EQ(plain.content, "*One*.\nSee b.\u200Bcom");
  EXPECT_EQ(plain.content_type, "text/plain; charset=utf-8");
  EXPECT_EQ(plain.message_count, 2U);
  EXPECT_EQ(plain.idempotency_key, "");

  const PostBody json = post_in(WebhookFormat::json, messages);
  EXPECT_EQ(json.content, messages[0].json);
  EXPECT_EQ(json.message_count, 1U);
  EXPECT_EQ(json.idempotency_key, "a");
}

TEST(MessageBody, NamesTheSubnetsAndHotkeysThatDoNotFit) {
  const auto last_line = [](const std::vector<OutboxMessage>& messages) {
    const PostBody body = post_in(WebhookFormat::plain, messages);
    EXPECT_EQ(body.message_count, messages.size());
    EXPECT_LE(body.content.size(), 4000U);
    return body.content.substr(body.content.rfind('\n') + 1);
  };
  // A line and its break are 100 bytes.
  EXPECT_TRUE(last_line(burst(40)).starts_with("Subnet 040 "));
  EXPECT_EQ(last_line(burst(41)), "And 2 more of this kind. Subnets: 40, 41. Hotkey: main.");
  EXPECT_EQ(last_line(burst(21, 2)),
            fmt::format("And 4 more of this kind. Subnets: 18, 19, 20, 21. Hotkey: 5{:047}.", 1));
  EXPECT_TRUE(
      last_line(burst(128, 3)).ends_with(fmt::format("127, 128. Hotkeys: 5{:047}, 5{:047}, main.", 1, 2)));
}

TEST(MessageBody, LeavesForTheNextPostWhatItCannotEvenName) {
  const PostBody body = post_in(WebhookFormat::discord, burst(1, 100));
  const std::string content = JsonOut::parse(body.content)["content"];
  EXPECT_LE(content.size(), 2000U);
  EXPECT_EQ(body.message_count, 25U);
  EXPECT_TRUE(content.ends_with(fmt::format("5{:047}.", 24)));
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

TEST(DeliveryPolicy, FollowsATelegramChatThatHasMoved) {
  const auto answer = [](const char* url, const std::string& chat_id) {
    return decision_at(
        url, {400, R"({"description": "group chat was upgraded", "parameters": {"migrate_to_chat_id": )" +
                       chat_id + "}}"});
  };
  const DeliveryDecision decision = answer(kTelegramUrl, "-1001234567890123");
  EXPECT_EQ(decision.outcome, DeliveryOutcome::moved);
  EXPECT_EQ(decision.new_chat_id, "-1001234567890123");
  EXPECT_EQ(decision.retry_after.count(), 0);
  EXPECT_EQ(answer(kTelegramUrl, "-100").outcome, DeliveryOutcome::refused);  // the chat that was asked
  EXPECT_EQ(answer(kTelegramUrl, R"("1&text=x")").outcome, DeliveryOutcome::refused);
  EXPECT_EQ(answer(kOwnReceiverUrl, "-7").outcome, DeliveryOutcome::failed);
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
