#pragma once

#include <optional>
#include <span>
#include <string>

#include "indexer/chain/chain.hpp"
#include "indexer/rpc/rpc_client.hpp"

namespace epochwatch {

/// The chain as the nodes have it, for one thread. Its reads also throw NodesUnavailable and Stopped.
class NodeChain final : public Chain {
 public:
  NodeChain(NodePool& pool, RuntimeCache& runtimes, Lane lane, Clock::duration patience, std::stop_token stop)
      : client_(pool, lane, patience, std::move(stop)), runtimes_(runtimes) {}

  std::vector<BlockId> read_ids(std::span<const BlockNumber> numbers) override;
  std::vector<BlockId> read_leading_ids(std::span<const BlockNumber> numbers) override;
  std::vector<Block> read_blocks(std::span<const BlockId> ids, Detail detail) override;
  void read_states(std::span<const StorageQuery> queries) override;
  std::vector<Bytes> list_keys(const BlockId& id, ByteView prefix, std::size_t limit) override;
  std::shared_ptr<const Runtime> read_next_runtime(const BlockId& id) override;
  void optionally(const std::function<void()>& reads) override;
  void on_another_node(std::size_t opinion, const std::function<void()>& reads) override;

  /// Runs `attempt` until it does not throw BadBlock, asking another node for the bad block each time.
  void try_each_node(const std::function<void()>& attempt) { client_.try_each_node(attempt); }

 private:
  std::vector<std::optional<BlockId>> read_hashes(std::span<const BlockNumber> numbers, bool needs_all);
  std::shared_ptr<const Runtime> find_runtime(SpecVersion spec, const Block& block);
  std::shared_ptr<const Runtime> read_runtime(SpecVersion spec, const BlockId& holder);
  SpecVersion read_next_spec(const BlockId& id);

  RpcClient client_;
  RuntimeCache& runtimes_;
};

/// The values in a reply to state_queryStorageAt, in the order of `keys`, which are hex. Throws
/// MalformedReply if the reply leaves out a key.
std::vector<std::optional<Bytes>> parse_storage_reply(const Json& result, std::span<const std::string> keys);

}  // namespace epochwatch
