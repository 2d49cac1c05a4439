#pragma once

#include <memory>
#include <span>

#include "indexer/chain/chain.hpp"
#include "indexer/rpc/node_pool.hpp"
#include "model/batch.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// Notices when the nodes' chain is no longer the stored one, as after the reset of a development chain. A
/// reset keeps the genesis hash. It shows as batches that do not follow the written ones, or as a head below
/// those.
class ChainCheck {
 public:
  enum class Finding : std::uint8_t { nothing_new, same_chain, below_all_stored };

  explicit ChainCheck(NodePool& pool) : pool_(pool) {}

  /// `batches` are about to be written, and the state after `scouted_block`, which links to nothing, to be
  /// judged. Throws ForeignChain.
  Finding check(Database& database, Chain& chain, std::span<const std::shared_ptr<const Batch>> batches,
                std::optional<BlockNumber> scouted_block);

  void record_written(const BlockRow& block) { last_written_ = block; }

 private:
  NodePool& pool_;
  BlockRow last_written_;
  std::optional<BlockId> checked_head_;
};

}  // namespace epochwatch
