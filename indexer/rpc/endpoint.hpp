#pragma once

#include <string>
#include <string_view>

namespace epochwatch {

/// A node's address. Only `label` may be shown: the rest can hold passwords and tokens.
struct Endpoint {
  std::string label;  // scheme, host and port
  std::string url;    // without the credentials
  std::string host;
  std::string credentials;  // "user:password", or empty
  bool websocket = true;
  bool tls = false;
  bool loopback = false;
  bool public_network = false;  // a host of the public networks, which allow 1 request a second
};

/// Takes a ws, wss, http or https URL, HOST:PORT, or a network's name. Throws std::invalid_argument.
Endpoint parse_endpoint(std::string_view text);

}  // namespace epochwatch
