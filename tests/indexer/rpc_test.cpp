#include <gtest/gtest.h>

#include "error_of.hpp"
#include "indexer/rpc/endpoint.hpp"
#include "indexer/rpc/http_failure.hpp"
#include "indexer/rpc/message.hpp"
#include "indexer/rpc/node.hpp"
#include "indexer/rpc/pacer.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

Failure failure_of(const std::string& error) {
  return std::get<Failure>(parse_message(R"({"id":1,"error":)" + error + "}").reply);
}

TEST(Endpoint, TakesAddressesAsPeopleTypeThem) {
  EXPECT_EQ(parse_endpoint("Finney").label, "wss://entrypoint-finney.opentensor.ai:443");
  EXPECT_EQ(parse_endpoint("WS://LocalHost:9944/").url, "ws://localhost:9944/");
  EXPECT_EQ(parse_endpoint("127.0.0.1:9944").label, "ws://127.0.0.1:9944");
  EXPECT_EQ(parse_endpoint("node.example").label, "wss://node.example");
  EXPECT_EQ(parse_endpoint("http://[::1]:9944").label, "http://[::1]:9944");
  EXPECT_TRUE(parse_endpoint("archive").public_network);
  EXPECT_FALSE(parse_endpoint("local").public_network);
}

TEST(Endpoint, KeepsSecretsOutOfTheLabelAndOfErrors) {
  const Endpoint endpoint = parse_endpoint("wss://me:p%40ss@node.example:8443/TOKEN?key=KEY");
  EXPECT_EQ(endpoint.label, "wss://node.example:8443");
  EXPECT_EQ(endpoint.url, "wss://node.example:8443/TOKEN?key=KEY");
  EXPECT_EQ(endpoint.credentials, "me:p@ss");
  EXPECT_EQ(error_of<std::invalid_argument>([] { parse_endpoint("ftp://me:secret@node.example"); }),
            "the scheme is ftp, not ws, wss, http or https");
  EXPECT_EQ(error_of<std::invalid_argument>([] { parse_endpoint("finny"); }),
            "neither a URL nor one of finney, test, archive and local");
}

TEST(Message, ClassifiesEachErrorOfANode) {
  using enum FailureKind;
  const std::vector<std::pair<std::string, FailureKind>> cases{
      {R"({"code":4003,"message":"Client error: State already discarded for 0x00"})", pruned},
      {R"({"code":-32000,"message":"Client error","data":"State already discarded"})", pruned},
      {R"({"code":4003,"message":"RPC call is unsafe to be called externally"})", rejected},
      {R"({"code":4003,"message":"UnknownBlock: Header was not found in the database"})", unknown_block},
      {R"({"code":4001,"message":"Cannot resolve a block range"})", unknown_block},
      {R"({"code":-32004})", rate_limited},
      {R"({"code":-32005})", rate_limited},
      {R"({"code":-32029})", rate_limited},
      {R"({"code":-32999})", rate_limited},
      {R"({"code":-32000,"message":"Historical work rate limit exceeded"})", over_budget},
      {R"({"code":-32004,"message":"Historical work rate limit exceeded"})", over_budget},
      {R"({"code":-32008,"message":"Response is too big"})", too_large},
      {R"({"code":-31999,"message":"Too Many Requests"})", rate_limited},
      {R"({"code":-31999,"message":"busy"})", rejected},
      {R"({"code":-32004,"message":"Method not supported"})", rejected},
      {R"({"code":-32005,"message":"the method system_health is not allowed"})", rejected},
      {R"({"code":-32005,"message":"method rate limit exceeded"})", rate_limited},
      {R"({"code":-32601,"message":"Method not found"})", rejected},
  };
  for (const auto& [error, kind] : cases) EXPECT_EQ(failure_of(error).kind, kind) << error;
  EXPECT_EQ(failure_of(R"({"code":1,"message":"a\u001b[2Jb\n"})").message, "a\uFFFD[2Jb  (code 1)");
}

TEST(Message, AnErrorThatRepeatsTheUrlsTokenLosesIt) {
  const Message message =
      parse_message(R"({"id":1,"error":{"code":1,"message":"no such key: hunter2hunter2"}})",
                    parse_endpoint("wss://node.example/?key=hunter2hunter2"));
  const std::string& words = std::get<Failure>(message.reply).message;
  EXPECT_TRUE(words.starts_with("no such key"));
  EXPECT_EQ(words.find("hunter2"), std::string::npos);
}

TEST(Message, FindsTheNodesWaitInEachForm) {
  const auto wait = [](const std::string& data) {
    return failure_of(R"({"code":-32005,"data":)" + data + "}").retry_after;
  };
  EXPECT_EQ(wait(R"({"retry_after":60})"), 60s);
  EXPECT_EQ(wait(R"({"retryAfter":"1.5"})"), 1500ms);
  EXPECT_EQ(wait(R"({"retry_after_ms":250})"), 250ms);
  EXPECT_EQ(wait(R"({"retry_after":1e300})"), 1h);
  EXPECT_EQ(wait(R"("busy")"), std::nullopt);
  EXPECT_EQ(http_failure(429, "120").retry_after, 120s);
  EXPECT_EQ(http_failure(429, "Wed, 21 Oct 2015 07:28:00 GMT").retry_after, 0s);
  EXPECT_EQ(http_failure(502, "").kind, FailureKind::connection);
}

TEST(Json, RefusesWhatIsPastALimit) {
  const auto error = [](const std::string& text) {
    return error_of<MalformedReply>([&] { Json::parse(text); });
  };
  const auto nested = [](std::size_t depth) {
    return std::string(depth, '[') + '0' + std::string(depth, ']');
  };
  EXPECT_EQ(error(nested(kMaxJsonDepth - 1)), "no error");
  EXPECT_EQ(error(nested(kMaxJsonDepth + 1)), "the reply's JSON is nested deeper than 32 levels");
  EXPECT_EQ(error(std::string(kMaxJsonValues + 1, ',')), "the reply holds more than 100,000 JSON values");
  EXPECT_EQ(error(std::string(kMaxReplyBytes + 1, ' ')), "the reply is larger than 16 MiB");
  EXPECT_TRUE(error("\"\xff\"").starts_with("the reply is not JSON"));
}

TEST(Json, TakesOnlyWholeNumbersAsIntegers) {
  EXPECT_EQ(Json::parse(R"("0x797351")").integer(), 7'959'377U);
  for (const char* text : {"-1", "1.5", "1e30", R"("0x")", R"("12")", R"("0xffffffffffffffffff")"}) {
    EXPECT_THROW(std::ignore = Json::parse(text).integer(), MalformedReply) << text;
  }
}

/// A node that allows so many requests in each second of a simulated clock, and a client that always wants
/// more.
struct PacedClient {
  void run_for(Clock::duration duration, int allowed_per_second) {
    accepted = refused = 0;
    for (const Clock::time_point end = now + duration; now < end;) {
      if (const auto later = pacer.admit(Lane::history, now)) {
        now = *later;
        continue;
      }
      now += 100us;
      const auto this_second = std::chrono::floor<std::chrono::seconds>(now);
      used = std::exchange(second, this_second) == this_second ? used + 1 : 1;
      if (used <= allowed_per_second) {
        ++accepted;
        pacer.record_result(now);
      } else {
        ++refused;
        pacer.record_refusal(Lane::history, now - 100us, now, {FailureKind::rate_limited, "", 1s});
      }
    }
  }

  Pacer pacer{kUnlimitedRate};
  Clock::time_point now{1h};
  Clock::time_point second;
  int used = 0;
  int accepted = 0;
  int refused = 0;
};

TEST(Pacer, SettlesJustBelowTheNodesLimitAndCreepsBackUp) {
  PacedClient client;
  client.run_for(300s, 100);
  EXPECT_GT(client.accepted, 70 * 300);
  EXPECT_LT(client.refused, 30);
  client.run_for(120s, 2000);
  client.run_for(60s, 2000);
  EXPECT_GT(client.accepted, 1400 * 60);
}

TEST(Pacer, IsSeldomRefusedOnceItHasFoundThePace) {
  PacedClient client;
  client.run_for(2s, 40);
  const double found = client.pacer.per_second(client.now);
  EXPECT_LT(found, 40);
  client.run_for(10s, 40);
  EXPECT_EQ(client.refused, 0);
  EXPECT_GT(client.accepted, 25 * 10);
  client.run_for(10s, 2000);
  EXPECT_GT(client.pacer.per_second(client.now), found);
}

TEST(Pacer, NeverExceedsItsCap) {
  for (const int cap : {1, 7, 200}) {
    PacedClient client{.pacer = Pacer(cap)};
    client.run_for(60s, cap);
    EXPECT_EQ(client.refused, 0) << cap;
    EXPECT_GE(client.accepted, cap * 57) << cap;
  }
}

TEST(Pacer, TheHeadGoesFirstAndIgnoresHistorysWait) {
  const Clock::time_point start{1h};
  Pacer pacer(1);
  EXPECT_FALSE(pacer.admit(Lane::history, start));
  const Clock::time_point turn = pacer.admit(Lane::head, start).value();
  EXPECT_TRUE(pacer.admit(Lane::history, turn));
  EXPECT_FALSE(pacer.admit(Lane::head, turn));

  pacer.record_refusal(Lane::history, turn, turn, {FailureKind::rate_limited, "", 60s});
  EXPECT_GE(pacer.admit(Lane::history, turn + 5s), turn + 60s);
  EXPECT_FALSE(pacer.admit(Lane::head, turn + 5s));
}

TEST(Pacer, AnEmptyBudgetForOldStateLeavesThePaceAlone) {
  const Clock::time_point start{1h};
  Pacer pacer(kUnlimitedRate);
  pacer.record_result(start);
  pacer.record_refusal(Lane::history, start, start, {FailureKind::over_budget});
  EXPECT_GT(pacer.paused_until(Lane::history), start);
  EXPECT_EQ(pacer.per_second(start + 1s), kUnlimitedRate);
}

TEST(Node, APollThatAnAnnouncementOvertookDoesNotSetTheHeadBack) {
  ChangeSignal changes;
  Node node(parse_endpoint("local"), kUnlimitedRate, changes);
  const BlockId before_the_poll{100};
  node.record_head(before_the_poll);
  node.record_head({102});
  node.record_head({101}, before_the_poll);
  EXPECT_EQ(node.view().head.number, 102U);
  node.record_head({103}, BlockId{102});
  EXPECT_EQ(node.view().head.number, 103U);
}

}  // namespace
}  // namespace epochwatch
