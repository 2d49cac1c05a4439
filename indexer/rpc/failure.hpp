#pragma once

// Also compiled as C++17, by websocket.cpp.

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

#include "tasks/clock.hpp"

namespace epochwatch {

/// How a request to a node failed. retry_policy.cpp says what is done about each kind.
enum class FailureKind : std::uint8_t {
  connection,
  timeout,
  rate_limited,
  over_budget,    // the node rations old state, and has none left for a call of this size
  too_large,      // the node refuses the request, or the reply, for its size
  pruned,         // the node says that it has discarded this block's state
  unknown_block,  // the node lacks the block. Behind a load balancer, a retry may find it
  rejected,       // any other error that the node answers with
  bad_reply,      // no JSON-RPC, or not the shape that was asked for
  past_limit,     // a reply beyond our own limits of size and depth
  bad_bytes,      // a sound reply, whose bytes do not decode
  untrusted,      // the node's certificate does not verify, or the node is of another chain
};

struct Failure {
  FailureKind kind = FailureKind::connection;
  std::string message;  // fit to print
  std::optional<Milliseconds> retry_after;
};

}  // namespace epochwatch
