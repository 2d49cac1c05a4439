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

/// The wait that a JSON error or HTTP body asks for, at its top level or under "error" or "data".
std::optional<Milliseconds> wait_named_in(const Json& object);

/// Whether an error's words say that the node or its gateway does not offer the method at all.
bool refuses_method(std::string_view text);

/// The kind of failure that an error's text describes, if the wording is a known one.
std::optional<FailureKind> kind_named_in(std::string_view text);

/// The endpoint's secrets are removed from an error's text. Throws MalformedReply.
Message parse_message(const std::string& text, const Endpoint& from = {});

// These throw MalformedReply.
Bytes parse_hex(const Json& json);
Hash parse_hash(const Json& json);
BlockId parse_header(const Json& header);

}  // namespace epochwatch
