#pragma once

#include <functional>
#include <optional>
#include <stop_token>

#include "indexer/rpc/node.hpp"
#include "indexer/rpc/node_options.hpp"

namespace epochwatch {

/// Objects to a node's genesis hash, or accepts it by returning nothing. It may block, and throw Stopped.
using GenesisCheck = std::function<std::optional<Failure>(const Hash& genesis, const std::stop_token& stop)>;

/// Keeps a node connected and its head up to date, until `stop`.
void keep_node(Node& node, const NodeOptions& options, const GenesisCheck& check_genesis,
               const std::stop_token& stop);

}  // namespace epochwatch
