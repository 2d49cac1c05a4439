#include "indexer/rpc/http_failure.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <ctime>
#include <utility>

#include <curl/curl.h>

#include "indexer/rpc/http_body.hpp"
#include "indexer/rpc/json.hpp"
#include "indexer/rpc/message.hpp"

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

/// At the top of a body, or where a JSON-RPC error has it. Json bounds the depth.
std::optional<Milliseconds> wait_named_in(const Json& object) {
  constexpr std::array<std::pair<std::string_view, double>, 4> kSecondsPerUnit{
      {{"retry_after_seconds", 1}, {"retry_after_ms", 0.001}, {"retry_after", 1}, {"retryAfter", 1}}};
  for (const auto& [key, unit] : kSecondsPerUnit) {
    const Json* wait = object.find(key);
    if (wait == nullptr) continue;
    if (wait->is_number()) return bounded_wait(wait->number() * unit);
    if (wait->is_string()) return bounded_wait(std::strtod(wait->string().c_str(), nullptr) * unit);
  }
  for (const std::string_view key : {"error", "data"}) {
    const Json* inner = object.find(key);
    if (const auto wait = inner != nullptr ? wait_named_in(*inner) : std::nullopt) return wait;
  }
  return std::nullopt;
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

Milliseconds bounded_wait(double seconds) {
  constexpr double kMaxWaitSeconds = 3600;
  return Milliseconds(std::isnan(seconds) ? 0
                                          : std::llround(std::clamp(seconds, 0.0, kMaxWaitSeconds) * 1000));
}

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
