#pragma once

#include <functional>
#include <optional>
#include <stop_token>

#include "indexer/rpc/node.hpp"
#include "indexer/rpc/node_options.hpp"

namespace epochwatch {

/// Whether a node is of our chain. A check objects with a failure, or accepts by returning nothing.
struct ChainChecks {
  /// May block, and throw Stopped.
  std::function<std::optional<Failure>(const Hash& genesis, const std::stop_token& stop)> genesis;
  std::function<std::optional<BlockId>()> landmark;  // a stored block, if there is one to compare
  std::function<std::optional<Failure>(const Hash& hash)> at_landmark;
};

/// Keeps a node connected and its head up to date, until `stop`.
void keep_node(Node& node, const NodeOptions& options, const ChainChecks& checks,
               const std::stop_token& stop);

}  // namespace epochwatch
