#pragma once

#include <string>
#include <string_view>

namespace epochwatch {

/// A node's address. Only `label` may be shown: the rest can hold passwords and tokens.
struct Endpoint {
  std::string label;  // scheme, host and port
  std::string url;    // without the credentials
  std::string full_url;
  std::string host;
  std::string credentials;  // "user:password", or empty
  bool websocket = true;
  bool tls = false;
  bool loopback = false;
  bool public_network = false;  // a host of the public networks, which allow 1 request a second
};

/// Takes a ws, wss, http or https URL, HOST:PORT, or a network's name. Throws std::invalid_argument.
Endpoint parse_endpoint(std::string_view text);

/// Makes text from a node safe to print, and removes any password or token of the node's URL from it.
std::string quote_node(const Endpoint& endpoint, std::string_view words);

/// A hint to append to an error that may mean that only one side speaks TLS.
std::string suggest_other_scheme(const Endpoint& endpoint);

}  // namespace epochwatch
