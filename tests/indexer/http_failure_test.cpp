#include "indexer/rpc/http_failure.hpp"

#include <gtest/gtest.h>

#include "indexer/rpc/http_body.hpp"

namespace epochwatch {
namespace {

TEST(HttpFailure, TellsSizeAndBudgetFromOtherRefusals) {
  const std::string budget = R"({"error":{"code":-32004,"message":"Historical work rate limit exceeded"}})";
  EXPECT_EQ(http_failure(413, "").kind, FailureKind::too_large);
  EXPECT_EQ(http_failure(429, "", budget).kind, FailureKind::over_budget);
  EXPECT_EQ(http_failure(500, "", budget).kind, FailureKind::over_budget);
  EXPECT_EQ(http_failure(429, "", "slow down").kind, FailureKind::rate_limited);
  EXPECT_EQ(http_failure(403, "", "no").kind, FailureKind::connection);
}

TEST(HttpFailure, TakesTheLongerWaitOfHeaderAndBody) {
  const auto wait = [](const std::string& header, const std::string& body) {
    return http_failure(429, header, body).retry_after;
  };
  EXPECT_EQ(wait("", R"({"retry_after_seconds":60})"), Milliseconds(60'000));
  EXPECT_EQ(wait("1", R"({"error":{"data":{"retry_after_seconds":"2"}}})"), Milliseconds(2000));
  EXPECT_EQ(wait("3", R"({"retry_after_seconds":2})"), Milliseconds(3000));
  EXPECT_EQ(wait("", R"({"retry_after_seconds":)"), std::nullopt);
}

TEST(HttpFailure, HidesASecretThatIsEscapedOrWouldBeCut) {
  const Endpoint endpoint = parse_endpoint("wss://127.0.0.1/?key=first-half%2Fsecond-half");
  EXPECT_EQ(http_failure(401, "", R"("first-half\/second-half")", endpoint).message,
            R"(HTTP status 401: "***")");
  EXPECT_TRUE(
      http_failure(401, "", std::string(195, 'x') + "first-half", endpoint).message.ends_with("x***"));
}

TEST(HttpBody, IsCompleteOnlyAtItsLastChunk) {
  const std::string response = "HTTP/1.1 403 No\r\n\r\n2;x=y\r\nab\r\nA\r\n0123456789\r\n0";
  for (std::size_t size = 0; size <= response.size(); ++size) {
    const HttpBody body = find_http_body(response.substr(0, size), "", "Chunked");
    EXPECT_TRUE(std::string("ab0123456789").starts_with(body.text)) << size;
    EXPECT_EQ(body.complete, size == response.size());
  }
  EXPECT_EQ(find_http_body(response, "", "chunked").text, "ab0123456789");
  EXPECT_EQ(find_http_body("\r\n\r\nffffffffffffffff\r\nab", "", "chunked").text, "ab");
}

TEST(HttpFailure, ANodesOwnErrorCountsUnderAnyStatus) {
  const Endpoint node = parse_endpoint("http://127.0.0.1:9944");
  const std::string body = R"({"jsonrpc":"2.0","error":{"code":4003,"message":"State already discarded"}})";
  EXPECT_EQ(http_failure(400, "", body, node).kind, FailureKind::pruned);
  EXPECT_EQ(http_failure(429, "", body, node).kind, FailureKind::rate_limited);
  EXPECT_EQ(http_failure(502, "", "<h1>Request header too large</h1>", node).kind, FailureKind::connection);
}

}  // namespace
}  // namespace epochwatch
