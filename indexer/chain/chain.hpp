#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "indexer/chain/block.hpp"
#include "indexer/chain/storage_query.hpp"
#include "model/block_error.hpp"

namespace epochwatch {

/// All that the indexer can ask of a chain. NodeChain asks the nodes, and the tests have one in memory.
///
/// Reads throw MissingBlock, BadBlock and UnsupportedRuntime. Whatever else they throw says nothing about
/// the chain, and must be let through.
class Chain {
 public:
  Chain() = default;
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;
  virtual ~Chain() = default;

  /// One request for all of them.
  virtual std::vector<BlockId> read_ids(std::span<const BlockNumber> numbers) = 0;
  /// The same, but ends before the first that the node lacks.
  virtual std::vector<BlockId> read_leading_ids(std::span<const BlockNumber> numbers) = 0;

  /// One request for each.
  virtual std::vector<Block> read_blocks(std::span<const BlockId> ids, Detail detail) = 0;
  virtual void read_state(std::span<const StorageQuery> queries) = 0;

  /// The keys that start with `prefix`. It stops once there are more than `limit`.
  virtual std::vector<Bytes> list_keys(const BlockId& id, ByteView prefix, std::size_t limit) = 0;

  /// The runtime that executes the block after this one.
  virtual std::shared_ptr<const Runtime> read_next_runtime(const BlockId& id) = 0;

  /// Runs `reads` that the caller can do without. If they keep failing, or if old state is kept waiting, they
  /// throw MissingBlock.
  virtual void optionally(const std::function<void()>& reads) = 0;
  /// Runs `reads` on the `opinion`th other node, or on the same if there is none.
  virtual void elsewhere(std::size_t opinion, const std::function<void()>& reads) = 0;
};

}  // namespace epochwatch
