#pragma once

#include <memory>
#include <span>
#include <vector>

#include "indexer/chain/block.hpp"
#include "indexer/rpc/rpc_client.hpp"

namespace epochwatch {

/// Any node but an archive keeps the state of only this many blocks.
inline constexpr BlockNumber kLiteNodeBlocks = 256;

/// Reads blocks, and the runtimes that they need. Throws what RpcClient does, and UnsupportedRuntime.
class BlockReader {
 public:
  BlockReader(RpcClient& client, RuntimeCache& runtimes) : client_(client), runtimes_(runtimes) {}

  [[nodiscard]] RpcClient& client() const { return client_; }

  /// One request for all of them.
  std::vector<BlockId> read_ids(BlockRange range);
  BlockId read_id(BlockNumber number) { return read_ids(BlockRange{number, number}).front(); }

  /// The same, but ends before the first that the node lacks.
  std::vector<BlockId> read_leading_ids(std::span<const BlockNumber> numbers);

  /// One request for each, pipelined.
  std::vector<Block> read_blocks(std::span<const BlockId> ids);
  Block read_block(const BlockId& id) { return std::move(read_blocks({&id, 1}).front()); }

  /// For a block of which only the state is of interest.
  Block read_without_events(const BlockId& id);
  Timestamp read_time(const BlockId& id);

  /// The runtime that executes the block after this one.
  std::shared_ptr<const Runtime> read_next_runtime(const BlockId& id);

 private:
  std::vector<Block> read(std::span<const BlockId> ids, bool with_events);
  Block parse_block(const BlockId& id, std::span<const std::optional<Bytes>> values);
  std::shared_ptr<const Runtime> find_runtime(SpecVersion spec, const Block& block);
  std::shared_ptr<const Runtime> read_runtime(SpecVersion spec, const BlockId& holder);
  SpecVersion read_next_spec(const BlockId& id);

  RpcClient& client_;
  RuntimeCache& runtimes_;
};

}  // namespace epochwatch
