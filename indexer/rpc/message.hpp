#pragma once

// The JSON-RPC messages that a node sends.

#include <cstdint>
#include <optional>
#include <string>
#include <variant>

#include "decoder/header.hpp"
#include "indexer/rpc/endpoint.hpp"
#include "indexer/rpc/failure.hpp"
#include "indexer/rpc/json.hpp"
#include "predictor/schedule.hpp"

namespace epochwatch {

using RequestId = std::uint64_t;
using Reply = std::variant<Json, Failure>;

struct Message {
  std::optional<RequestId> id;  // none for a notification, and for an error that belongs to no request
  Reply reply;
};

/// A wait that a node has named, cut down to an hour.
Milliseconds bounded_wait(double seconds);

/// The wait that an error or an HTTP body names, at its top or under "error" or "data".
std::optional<Milliseconds> wait_named_in(const Json& object);

/// Whether an error's words say that the node or its gateway does not offer the method at all.
bool refuses_method(std::string_view text);

/// What the words of an error say has gone wrong, if we know them.
std::optional<FailureKind> kind_named_in(std::string_view text);

/// An error's words are cleared of the endpoint's secrets. Throws MalformedReply.
Message parse_message(const std::string& text, const Endpoint& from = {});

// These throw MalformedReply.
Bytes parse_hex(const Json& json);
Hash parse_hash(const Json& json);
BlockId parse_header(const Json& header);

}  // namespace epochwatch
