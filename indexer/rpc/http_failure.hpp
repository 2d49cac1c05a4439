#pragma once

#include <string>

#include "indexer/rpc/failure.hpp"

namespace epochwatch {

/// For an HTTP status other than success, on a request or on a WebSocket handshake.
Failure http_failure(long status, const std::string& retry_after_header);

/// A wait that a node has named, within reason.
Milliseconds bounded_wait(double seconds);

}  // namespace epochwatch
