#pragma once

#include <memory>
#include <span>

#include "indexer/chain/chain.hpp"
#include "indexer/rpc/node_pool.hpp"
#include "model/batch.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Notices when the nodes' chain is no longer the stored chain, as after the reset of a development chain. A
/// reset keeps the genesis hash. It shows as a batch that does not link to the last written block, or as a
/// head below that block.
class ChainCheck {
 public:
  enum class Finding : std::uint8_t { nothing_new, same_chain, below_all_stored };

  explicit ChainCheck(NodePool& pool) : pool_(pool) {}

  /// Call before writing `batches`. `scouted_block` is the block of an outlook that is ahead of the batches:
  /// no parent hash links it to the stored blocks, so it always forces a check. Throws ForeignChain.
  Finding check(Database& database, Chain& chain, std::span<const std::shared_ptr<const Batch>> batches,
                std::optional<BlockNumber> scouted_block);

  void record_written(const BlockRow& block) { last_written_ = block; }

 private:
  NodePool& pool_;
  BlockRow last_written_;
  std::optional<BlockId> checked_head_;
};

}  // namespace epochwatch
