#include "indexer/rpc/curl_connection.hpp"

#include <cstdlib>
#include <system_error>

#include "base/text.hpp"

namespace epochwatch {
namespace {

constexpr long kConnectSeconds = 12;  // within a request's own time-out

/// OpenSSL's variables, which libcurl does not read by itself.
void trust_from_environment(CURL* handle, CURLoption option, const char* variable) {
  const char* path = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe): nothing sets any
  if (path != nullptr && *path != '\0') curl_easy_setopt(handle, option, path);
}

}  // namespace

CurlConnection::CurlConnection(const Endpoint& endpoint, const std::string& ca_file) : endpoint_(endpoint) {
  curl_easy_setopt(handle(), CURLOPT_ERRORBUFFER, error_.data());
  curl_easy_setopt(handle(), CURLOPT_USERAGENT, "epochwatch");
  curl_easy_setopt(handle(), CURLOPT_NOSIGNAL, 1L);
  // A name lookup that hangs is left to end by itself, and is not waited for.
  curl_easy_setopt(handle(), CURLOPT_QUICK_EXIT, 1L);
  curl_easy_setopt(handle(), CURLOPT_SSLVERSION, static_cast<long>(CURL_SSLVERSION_TLSv1_2));
  trust_from_environment(handle(), CURLOPT_CAINFO, "SSL_CERT_FILE");
  trust_from_environment(handle(), CURLOPT_CAPATH, "SSL_CERT_DIR");
  if (!ca_file.empty()) curl_easy_setopt(handle(), CURLOPT_CAINFO, ca_file.c_str());
  if (endpoint.loopback) curl_easy_setopt(handle(), CURLOPT_NOPROXY, "*");
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes the handle
void CurlConnection::limit_connect_time() {
  curl_easy_setopt(handle(), CURLOPT_CONNECTTIMEOUT, kConnectSeconds);
}

Failure CurlConnection::describe(CURLcode result) const {
  const std::string detail = trim(printable(error_[0] != '\0' ? error_.data() : curl_easy_strerror(result)));
  // libcurl's text for these errors quotes the proxy's URL, or a part of it that may be a password.
  if (detail.starts_with("Unsupported proxy") || result == CURLE_COULDNT_RESOLVE_PROXY) {
    return {FailureKind::connection,
            "the proxy's URL is not valid, or its host is unknown. "
            "It comes from HTTPS_PROXY, http_proxy or ALL_PROXY"};
  }
  long proxy_status = 0;
  curl_easy_getinfo(handle(), CURLINFO_HTTP_CONNECTCODE, &proxy_status);
  if (proxy_status >= 300) {
    return {FailureKind::connection,
            "the proxy refuses the connection with HTTP status " + std::to_string(proxy_status)};
  }
  switch (result) {
    case CURLE_COULDNT_CONNECT: return {FailureKind::connection, describe_unreachable(detail)};
    case CURLE_OPERATION_TIMEDOUT: return {FailureKind::timeout, describe_timeout(detail)};
    case CURLE_PEER_FAILED_VERIFICATION:
      return {FailureKind::untrusted, "its TLS certificate is refused: " + detail};
    case CURLE_SSL_CONNECT_ERROR: {
      const bool speaks_tls = detail.find("alert") != std::string::npos;
      return {FailureKind::connection,
              "the TLS handshake failed: " + detail + (speaks_tls ? "" : suggest_other_scheme(endpoint_))};
    }
    default: return {FailureKind::connection, detail};
  }
}

/// libcurl's own text counts milliseconds, so each repeat of the same trouble would be logged as new.
std::string CurlConnection::describe_timeout(const std::string& detail) const {
  if (detail.starts_with("Resolving")) return "looking up its name timed out";
  curl_off_t connected_after = 0;
  curl_easy_getinfo(handle(), CURLINFO_CONNECT_TIME_T, &connected_after);
  if (endpoint_.tls && (connected_after > 0 || detail.starts_with("SSL"))) {
    return "the TLS handshake timed out" + suggest_other_scheme(endpoint_);
  }
  return "cannot connect: timed out";
}

/// libcurl's own text leaves out the system's reason, and does not say when the host is a proxy.
std::string CurlConnection::describe_unreachable(const std::string& detail) const {
  long code = 0;
  curl_easy_getinfo(handle(), CURLINFO_OS_ERRNO, &code);
  if (code == 0) return detail;
  const bool direct = endpoint_.loopback || endpoint_.host.starts_with('[') ||
                      detail.find(endpoint_.host) != std::string::npos;
  return (direct ? "cannot connect: " : "cannot connect to the proxy: ") +
         std::generic_category().message(static_cast<int>(code));
}

}  // namespace epochwatch
