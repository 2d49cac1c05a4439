#include "simulation/memory_chain.hpp"

#include <algorithm>

#include "base/invariant.hpp"
#include "base/numbers.hpp"
#include "base/scope_exit.hpp"
#include "indexer/chain/block_values.hpp"

namespace epochwatch::simulation {

void MemoryChain::may_fail() {
  if (fault_chances_ == 0 || !dice_.one_in(fault_chances_)) return;
  ++counts_.failed_reads;
  throw FailedRead();
}

bool MemoryChain::is_odd() {
  const bool odd = fault_chances_ != 0 && !on_other_node_ && dice_.one_in(fault_chances_ / 4);
  counts_.odd_replies += odd ? 1 : 0;
  return odd;
}

void MemoryChain::count(const BlockId& id, std::size_t keys) {
  invariant(id.number <= chain_.finalized() && id.hash == chain_.hash(id.number),
            "a read is of a finalized block");
  ++counts_.requests;
  counts_.keys += keys;
  counts_.trace = (counts_.trace * 1'000'003) + (id.number * 31) + keys;
  if (id.number < oldest_) throw MissingBlock(id.number, "its state is pruned");
}

std::shared_ptr<const Runtime> MemoryChain::load(const devnet::Runtime& runtime) {
  auto known = runtimes_.find(runtime.spec());
  return known ? known : runtimes_.add(runtime.spec(), runtime.encoded_metadata());
}

std::vector<BlockId> MemoryChain::read_ids(std::span<const BlockNumber> numbers) {
  std::vector<BlockId> ids;
  if (numbers.empty()) return ids;
  may_fail();
  ++counts_.requests;
  for (const BlockNumber number : numbers) ids.push_back({number, chain_.hash(number)});
  return ids;
}

std::vector<Block> MemoryChain::read_blocks(std::span<const BlockId> ids, Detail detail) {
  may_fail();
  std::vector<Block> blocks;
  for (const BlockId& id : ids) {
    count(id, block_keys(detail).size());
    std::vector<std::optional<Bytes>> values;
    for (const Bytes& key : block_keys(detail)) values.push_back(chain_.read(key, id.number));
    blocks.push_back(decode_block(id, values, [&](SpecVersion, const Block&) {
      return load(chain_.runtime_after(saturating_sub(id.number, 1)));
    }));
  }
  return blocks;
}

void MemoryChain::read_states(std::span<const StorageQuery> queries) {
  static const Bytes subnets = storage_prefix("SubtensorModule", "NetworksAdded");
  const auto is_subnet_key = [](const Bytes& key) { return as_text(key).starts_with(as_text(subnets)); };
  may_fail();
  for (const StorageQuery& query : queries) {
    const std::vector<Bytes>& keys = query.keys();
    if (keys.empty()) continue;
    count(query.block(), keys.size());
    // An odd reply to a read of the whole schedule has one subnet missing.
    const auto asked = static_cast<std::size_t>(std::ranges::count_if(keys, is_subnet_key));
    const bool is_whole =
        asked > 1 && asked + 1 >= chain_.state().keys(subnets, {}, SIZE_MAX, query.block().number).size();
    const std::size_t spoiled = is_whole && is_odd() ? dice_.between(0, asked - 1) : keys.size();
    for (std::size_t i = 0; i < keys.size(); ++i) {
      query.take(i, i == spoiled ? std::nullopt : chain_.read(keys[i], query.block().number));
    }
  }
}

std::vector<Bytes> MemoryChain::list_keys(const BlockId& id, ByteView prefix, std::size_t limit) {
  may_fail();
  count(id, 0);
  if (is_odd()) return {};
  return chain_.state().keys({prefix.begin(), prefix.end()}, {}, limit + 1, id.number);
}

std::shared_ptr<const Runtime> MemoryChain::read_next_runtime(const BlockId& id) {
  may_fail();
  count(id, 0);
  return load(chain_.runtime_after(id.number));
}

void MemoryChain::on_another_node(std::size_t /*opinion*/, const std::function<void()>& reads) {
  const ScopeExit back([this] { on_other_node_ = false; });
  on_other_node_ = true;
  reads();
}

}  // namespace epochwatch::simulation
