#include "indexer/chain/node_chain.hpp"

#include <algorithm>
#include <deque>
#include <limits>
#include <unordered_map>

#include <fmt/format.h>

#include "base/containers.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/block_values.hpp"

namespace epochwatch {
namespace {

constexpr std::size_t kKeysPerPage = 1000;

/// An archive may make a request for an old block wait for minutes, which the head cannot spare.
constexpr Clock::duration kBriefTime = std::chrono::seconds(8);

Need state_of(const BlockId& block) {
  return {.block = block.number, .state = true};
}

std::string hash_param(const BlockId& block) {
  return fmt::format(R"(["{}"])", to_hex(block.hash));
}

std::string storage_params(const BlockId& block, std::span<const std::string> keys) {
  return fmt::format(R"([["{}"],"{}"])", fmt::join(keys, R"(",")"), to_hex(block.hash));
}

/// Adds System.Number to the keys, to check which block a reply is of. Any other key may rightly be absent,
/// so nothing else would give away a reply from an empty state or from another block.
std::vector<std::string> with_number_key(std::span<const std::string> keys, Slice slice) {
  std::vector<std::string> asked;
  asked.reserve(slice.count + 1);
  std::ranges::copy(keys.subspan(slice.first, slice.count), std::back_inserter(asked));
  asked.push_back(to_hex(block_keys(Detail::no_events)[kNumber]));
  return asked;
}

}  // namespace

std::vector<std::optional<Bytes>> parse_storage_reply(const Json& result, std::span<const std::string> keys) {
  const auto& changes = result.at(0).at("changes").items();
  // A node answers a repeated key once, and promises no order, though it mostly keeps ours.
  std::unordered_map<std::string_view, const Json*> by_key;
  const auto find_change = [&](std::size_t place) -> const Json& {
    if (place < changes.size() && changes[place].at(0).string() == keys[place]) return changes[place].at(1);
    if (by_key.empty()) {
      for (const Json& change : changes) by_key[change.at(0).string()] = &change.at(1);
    }
    const auto found = by_key.find(keys[place]);
    if (found == by_key.end()) throw MalformedReply("the reply leaves out a storage key");
    return *found->second;
  };

  std::vector<std::optional<Bytes>> values(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (const Json& value = find_change(i); !value.is_null()) values[i] = parse_hex(value);
  }
  return values;
}

std::vector<std::optional<BlockId>> NodeChain::read_hashes(std::span<const BlockNumber> numbers,
                                                           bool needs_all) {
  std::vector<std::optional<BlockId>> ids(numbers.size());
  if (numbers.empty()) return ids;
  // The hash of the node's own head is asked for too. If only that hash comes back, the node lacks old
  // blocks. If it is null as well, a server behind the node's address has fallen behind.
  const auto params = [&](Slice slice) {
    return fmt::format("[[{},{}]]", fmt::join(numbers.subspan(slice.first, slice.count), ","),
                       slice.node_head);
  };
  const auto take = [&](Slice slice, const Json& hashes) {
    std::optional<BlockNumber> newest_null;
    for (std::size_t i = 0; i < slice.count; ++i) {
      const BlockNumber number = numbers[slice.first + i];
      if (hashes.at(i).is_null()) {
        newest_null = std::max(number, newest_null.value_or(0));
      } else {
        ids[slice.first + i] = {number, parse_hash(hashes.at(i))};
      }
    }
    if (!newest_null || !needs_all) return;
    if (hashes.at(slice.count).is_null()) throw NullResult();
    throw NoOldHash(*newest_null);
  };
  Need need{.block = std::ranges::max(numbers)};
  if (needs_all) need.oldest_hash = std::ranges::min(numbers);
  const Call call{"chain_getBlockHash", need, numbers.size(), params, take};
  client_.call_all({&call, 1});
  return ids;
}

std::vector<BlockId> NodeChain::read_ids(std::span<const BlockNumber> numbers) {
  return transformed(read_hashes(numbers, /*needs_all=*/true), [](const auto& id) { return id.value(); });
}

std::vector<BlockId> NodeChain::read_leading_ids(std::span<const BlockNumber> numbers) {
  std::vector<BlockId> ids;
  for (const auto& id : read_hashes(numbers, /*needs_all=*/false)) {
    if (!id) break;
    ids.push_back(*id);
  }
  return ids;
}

std::vector<Block> NodeChain::read_blocks(std::span<const BlockId> ids, Detail detail) {
  const std::vector<std::string> keys = transformed(block_keys(detail), to_hex);
  const FindRuntime runtime_of = [this](SpecVersion spec, const Block& block) {
    return find_runtime(spec, block);
  };
  std::vector<Block> blocks(ids.size());
  std::vector<Call> calls;
  calls.reserve(ids.size());
  for (std::size_t i = 0; i < ids.size(); ++i) {
    const auto take = [&, i](Slice, const Json& result) {
      const auto values = parse_storage_reply(result, keys);
      const auto required = std::span(values).first(std::min<std::size_t>(values.size(), kDrandRound));
      if (ids[i].number > 0 && !std::ranges::all_of(required, &std::optional<Bytes>::has_value)) {
        throw MalformedReply("the reply lacks a value that every block has");
      }
      blocks[i] = decode_block(ids[i], values, runtime_of);
    };
    calls.push_back({"state_queryStorageAt", state_of(ids[i]), 1,
                     [&, i](Slice) { return storage_params(ids[i], keys); }, take});
  }
  client_.call_all(calls);
  return blocks;
}

void NodeChain::read_states(std::span<const StorageQuery> queries) {
  std::deque<std::vector<std::string>> all_keys;
  std::vector<Call> calls;
  for (const StorageQuery& query : queries) {
    const std::span<const std::string> keys = all_keys.emplace_back(transformed(query.keys(), to_hex));
    const auto params = [&query, keys](Slice slice) {
      return storage_params(query.block(), with_number_key(keys, slice));
    };
    const auto take = [&query, keys](Slice slice, const Json& result) {
      const auto values = parse_storage_reply(result, with_number_key(keys, slice));
      if (decode_number(values.back()) != query.block().number)
        throw MalformedReply("the reply is not of the block that was asked for");
      for (std::size_t i = 0; i < slice.count; ++i) query.take(slice.first + i, values[i]);
    };
    calls.push_back({"state_queryStorageAt", state_of(query.block()), keys.size(), params, take});
  }
  client_.call_all(calls);
}

std::vector<Bytes> NodeChain::list_keys(const BlockId& id, ByteView prefix, std::size_t limit) {
  std::vector<Bytes> keys;
  for (bool more = true; more && keys.size() <= limit;) {
    const std::string start = keys.empty() ? "null" : '"' + to_hex(keys.back()) + '"';
    const auto params = [&](Slice slice) {
      return fmt::format(R"(["{}",{},{},"{}"])", to_hex(prefix), slice.count, start, to_hex(id.hash));
    };
    const auto take = [&](Slice slice, const Json& result) {
      std::vector<Bytes> page = transformed(result.items(), parse_hex);
      more = page.size() >= slice.count;
      append(keys, std::move(page));
    };
    const Call call{"state_getKeysPaged", state_of(id), kKeysPerPage, params, take, /*is_page=*/true};
    client_.call_all({&call, 1});
  }
  return keys;
}

std::shared_ptr<const Runtime> NodeChain::find_runtime(SpecVersion spec, const Block& block) {
  if (auto runtime = runtimes_.find(spec)) return runtime;
  // The code that executes a block is in its parent's state. The block's own state may hold an upgrade.
  try {
    if (block.id.number > 0) return read_runtime(spec, block.parent());
  } catch (const MissingBlock&) {
    if (read_next_spec(block.id) != spec) throw;
  } catch (const UnservedBlock&) {
    // A false parent hash leads to no block.
    const BlockId parent = read_id(*this, block.id.number - 1);
    if (parent == block.parent()) throw;
    return read_runtime(spec, parent);
  }
  return read_runtime(spec, block.id);
}

std::shared_ptr<const Runtime> NodeChain::read_next_runtime(const BlockId& id) {
  const SpecVersion spec = read_next_spec(id);
  auto runtime = runtimes_.find(spec);
  return runtime ? runtime : read_runtime(spec, id);
}

SpecVersion NodeChain::read_next_spec(const BlockId& id) {
  std::uint64_t spec = 0;
  client_.call("state_getRuntimeVersion", state_of(id), hash_param(id), [&](const Json& version) {
    spec = version.at("specVersion").integer();
    if (spec > std::numeric_limits<std::int32_t>::max())
      throw MalformedReply("the spec version is out of range");
  });
  return static_cast<SpecVersion>(spec);
}

std::shared_ptr<const Runtime> NodeChain::read_runtime(SpecVersion spec, const BlockId& holder) {
  std::shared_ptr<const Runtime> runtime;
  client_.call("state_getMetadata", state_of(holder), hash_param(holder), [&](const Json& metadata) {
    try {
      runtime = runtimes_.add(spec, parse_hex(metadata));
    } catch (const DecodeError& error) {
      throw DecodeError(error.fault(), error.offset(), fmt::format("in the metadata of spec {}", spec));
    }
  });
  return runtime;
}

void NodeChain::optionally(const std::function<void()>& reads) {
  client_.hurry(kBriefTime, reads);
}

void NodeChain::on_another_node(std::size_t opinion, const std::function<void()>& reads) {
  client_.rotate(opinion, reads);
}

}  // namespace epochwatch
