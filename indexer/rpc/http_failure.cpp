#include "indexer/rpc/http_failure.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <ctime>

#include <curl/curl.h>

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

}  // namespace

Milliseconds bounded_wait(double seconds) {
  constexpr double kMaxWaitSeconds = 3600;
  return Milliseconds(std::isnan(seconds) ? 0
                                          : std::llround(std::clamp(seconds, 0.0, kMaxWaitSeconds) * 1000));
}

Failure http_failure(long status, const std::string& retry_after_header) {
  constexpr long kTooManyRequests = 429;
  const auto wait = parse_retry_after(retry_after_header);
  return {.kind = status == kTooManyRequests || wait ? FailureKind::rate_limited : FailureKind::connection,
          .message = "HTTP status " + std::to_string(status),
          .retry_after = wait};
}

}  // namespace epochwatch
