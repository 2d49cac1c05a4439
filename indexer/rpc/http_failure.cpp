#include "indexer/rpc/http_failure.hpp"

#include <algorithm>
#include <cstdlib>
#include <ctime>

#include <curl/curl.h>

#include "indexer/rpc/http_body.hpp"
#include "indexer/rpc/json.hpp"
#include "indexer/rpc/message.hpp"
#include "tasks/backoff.hpp"

namespace epochwatch {
namespace {

/// The header holds either seconds or a date.
std::optional<Milliseconds> parse_retry_after(const std::string& header) {
  if (header.empty()) return std::nullopt;
  if (header.find_first_not_of("0123456789. ") == std::string::npos) {
    return bounded_wait(std::strtod(header.c_str(), nullptr));
  }
  const std::time_t date = curl_getdate(header.c_str(), nullptr);
  if (date < 0) return std::nullopt;
  return bounded_wait(std::difftime(date, std::time(nullptr)));
}

std::optional<Milliseconds> parse_wait_in_body(const std::string& body) {
  try {
    return wait_named_in(Json::parse(body));
  } catch (const MalformedReply&) {
    return std::nullopt;
  }
}

FailureKind kind_of_status(long status, const std::string& body, bool names_wait) {
  constexpr long kContentTooLarge = 413;
  constexpr long kTooManyRequests = 429;
  if (status == kContentTooLarge) return FailureKind::too_large;
  const auto named = kind_named_in(body);
  if (named == FailureKind::over_budget) return *named;
  // Some gateways give a node's own error an HTTP status.
  if (named && status != kTooManyRequests && body.find("\"jsonrpc\"") != std::string::npos) return *named;
  return status == kTooManyRequests || names_wait ? FailureKind::rate_limited : FailureKind::connection;
}

}  // namespace

Failure http_failure(long status, const std::string& retry_after_header, const std::string& body,
                     const Endpoint& endpoint) {
  constexpr long kProxyAuthenticationRequired = 407;  // its body may repeat the proxy's password
  const std::string start = status == kProxyAuthenticationRequired ? "" : body.substr(0, kMaxErrorBodyBytes);
  const auto wait = std::max(parse_retry_after(retry_after_header), parse_wait_in_body(start));
  const std::string reason = quote_node(endpoint, words_of_body(start));
  return {.kind = kind_of_status(status, start, wait.has_value()),
          .message = "HTTP status " + std::to_string(status) + (reason.empty() ? "" : ": " + reason),
          .retry_after = wait};
}

}  // namespace epochwatch
