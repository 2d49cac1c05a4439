#include "indexer/rpc/endpoint.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <stdexcept>

#include <curl/curl.h>

#include "base/text.hpp"
#include "base/url_text.hpp"

namespace epochwatch {
namespace {

struct Network {
  std::string_view name;
  std::string_view url;
};

constexpr std::array<Network, 4> kNetworks{{
    {"finney", "wss://entrypoint-finney.opentensor.ai:443"},
    {"archive", "wss://archive.chain.opentensor.ai:443"},
    {"test", "wss://test.finney.opentensor.ai:443"},
    {"local", "ws://127.0.0.1:9944"},
}};

class Url {
 public:
  explicit Url(const std::string& text) {
    const CURLUcode code = curl_url_set(handle_.get(), CURLUPART_URL, text.c_str(), CURLU_NON_SUPPORT_SCHEME);
    if (code != CURLUE_OK)
      throw std::invalid_argument("not a valid URL: " + lower_case(curl_url_strerror(code)));
  }

  /// Empty if it is absent.
  [[nodiscard]] std::string part(CURLUPart which, unsigned flags = 0) const {
    char* text = nullptr;
    if (curl_url_get(handle_.get(), which, &text, flags) != CURLUE_OK) return "";
    const std::unique_ptr<char, decltype(&curl_free)> owner(text, curl_free);
    return text;
  }

 private:
  std::unique_ptr<CURLU, decltype(&curl_url_cleanup)> handle_{curl_url(), curl_url_cleanup};
};

bool is_loopback(std::string_view host) {
  const bool numeric = host.find_first_not_of("0123456789.") == std::string_view::npos;
  return host == "localhost" || host == "[::1]" || (numeric && host.starts_with("127."));
}

std::string expand(std::string_view text) {
  const auto* const network = std::ranges::find(kNetworks, lower_case(text), &Network::name);
  if (network != kNetworks.end()) return std::string(network->url);
  if (text.find("://") != std::string_view::npos) return std::string(text);
  if (text.find_first_of(".:") == std::string_view::npos) {
    throw std::invalid_argument("neither a URL nor one of finney, test, archive and local");
  }
  const std::string plain = "ws://" + std::string(text);
  return is_loopback(lower_case(Url(plain).part(CURLUPART_HOST))) ? plain : "wss://" + std::string(text);
}

}  // namespace

Endpoint parse_endpoint(std::string_view text) {
  const Url url(expand(text));
  const std::string scheme = lower_case(url.part(CURLUPART_SCHEME));
  if (scheme != "ws" && scheme != "wss" && scheme != "http" && scheme != "https") {
    throw std::invalid_argument("the scheme is " + printable(scheme, 16) + ", not ws, wss, http or https");
  }

  Endpoint endpoint{.host = lower_case(url.part(CURLUPART_HOST)),
                    .websocket = scheme.starts_with("ws"),
                    .tls = scheme == "wss" || scheme == "https"};
  const std::string port = url.part(CURLUPART_PORT);
  const std::string query = url.part(CURLUPART_QUERY);
  endpoint.label = scheme + "://" + endpoint.host + (port.empty() ? "" : ":" + port);
  endpoint.url = endpoint.label + url.part(CURLUPART_PATH) + (query.empty() ? "" : "?" + query);
  endpoint.credentials =
      url.part(CURLUPART_USER, CURLU_URLDECODE) + ':' + url.part(CURLUPART_PASSWORD, CURLU_URLDECODE);
  if (endpoint.credentials == ":") endpoint.credentials.clear();
  endpoint.full_url = url.part(CURLUPART_URL);
  endpoint.loopback = is_loopback(endpoint.host);
  endpoint.public_network = endpoint.host.ends_with(".opentensor.ai");
  return endpoint;
}

std::string quote_node(const Endpoint& endpoint, std::string_view words) {
  return printable(hide_url_secrets(words, endpoint.full_url));
}

std::string suggest_other_scheme(const Endpoint& endpoint) {
  const std::string plain = endpoint.websocket ? "ws" : "http";
  return endpoint.tls ? ". If this port has no TLS, use " + plain + "://"
                      : ". If this port has TLS, use " + plain + "s://";
}

}  // namespace epochwatch
