#pragma once

// Also compiled as C++17, by websocket.cpp.

#include <string>

#include "indexer/rpc/endpoint.hpp"
#include "indexer/rpc/failure.hpp"

namespace epochwatch {

/// How much of an error's body is looked at.
inline constexpr std::size_t kMaxErrorBodyBytes = std::size_t{64} << 10U;

/// For an HTTP status other than success, on a request or on a WebSocket handshake.
Failure http_failure(long status, const std::string& retry_after_header, const std::string& body = "",
                     const Endpoint& endpoint = {});

}  // namespace epochwatch
