#pragma once

#include "indexer/chain/chain.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// The node's chain has our genesis block but different later blocks, like a development chain after a reset.
class ForeignChain : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Throws ForeignChain if the node, asked twice, has another hash for the newest stored block up to `head`.
void require_same_chain(Database& database, Chain& chain, BlockNumber head);

/// The newest stored block, by which the nodes of another chain can be told apart.
std::optional<BlockId> read_landmark(Database& database);

/// Whether every stored block is above `head`, so that require_same_chain() has no block to compare.
bool is_below_all_stored(Database& database, BlockNumber head);

}  // namespace epochwatch
