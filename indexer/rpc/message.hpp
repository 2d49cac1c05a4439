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

/// What the words of an error say has gone wrong, if we know them.
std::optional<FailureKind> kind_named_in(std::string_view text);

/// An error's words are cleared of the endpoint's secrets. Throws MalformedReply.
Message parse_message(const std::string& text, const Endpoint& from = {});

// These throw MalformedReply.
Bytes parse_hex(const Json& json);
Hash parse_hash(const Json& json);
BlockId parse_header(const Json& header);

}  // namespace epochwatch
