#pragma once

// Also compiled as C++17, by websocket.cpp.

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace epochwatch {

using Clock = std::chrono::steady_clock;
using Milliseconds = std::chrono::milliseconds;

enum class FailureKind : std::uint8_t {
  connection,
  timeout,
  rate_limited,
  pruned,         // the node has discarded this block's state
  unknown_block,  // it lacks the block, which behind a load balancer passes
  bad_reply,
  rejected,   // any other error that it answers with
  untrusted,  // its certificate does not verify, or it is of another chain
};

inline constexpr std::array<std::string_view, 8> kFailureKindNames{
    "connection", "timeout", "rate_limited", "pruned", "unknown_block", "bad_reply", "rejected", "untrusted"};

struct Failure {
  FailureKind kind = FailureKind::connection;
  std::string message;  // fit to print
  std::optional<Milliseconds> retry_after;
};

/// For an HTTP status other than success, on a request or on a WebSocket handshake.
Failure http_failure(long status, const std::string& retry_after_header);

/// A wait that a node has named, within reason.
Milliseconds bounded_wait(double seconds);

}  // namespace epochwatch
