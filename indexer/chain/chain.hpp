#pragma once

// This folder turns a node's storage into typed values: blocks, the scheduler's state, hotkeys' registrations
// (*seats*) and epochs' results. Start at Chain, below, through which every read goes. The *_reader.hpp files
// each read one subject, by listing keys in a StorageQuery (storage_query.hpp). The keys and their types come
// from the metadata of the block's Runtime (runtime.hpp).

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
/// Reads throw MissingBlock, BadBlock and UnsupportedRuntime. Any other exception says nothing about the
/// chain, and callers must let it through.
class Chain {
 public:
  Chain() = default;
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;
  virtual ~Chain() = default;

  /// One request for all the blocks.
  virtual std::vector<BlockId> read_ids(std::span<const BlockNumber> numbers) = 0;
  /// Like read_ids(), but the result ends before the first block whose hash the node lacks.
  virtual std::vector<BlockId> read_leading_ids(std::span<const BlockNumber> numbers) = 0;

  /// One request for each block.
  virtual std::vector<Block> read_blocks(std::span<const BlockId> ids, Detail detail) = 0;
  virtual void read_states(std::span<const StorageQuery> queries) = 0;
  void read_state(const StorageQuery& query) { read_states({&query, 1}); }

  /// The keys that start with `prefix`. The listing stops once it has more than `limit` keys.
  virtual std::vector<Bytes> list_keys(const BlockId& id, ByteView prefix, std::size_t limit) = 0;

  /// The runtime that executes the block after this one.
  virtual std::shared_ptr<const Runtime> read_next_runtime(const BlockId& id) = 0;

  /// Runs `reads` that the caller can do without. A read that keeps failing, or that waits long for old
  /// state, throws MissingBlock instead of trying on.
  virtual void optionally(const std::function<void()>& reads) = 0;
  /// Runs `reads` on the node `opinion` places further on in the order of preference, which wraps around.
  virtual void on_another_node(std::size_t opinion, const std::function<void()>& reads) = 0;
};

}  // namespace epochwatch
