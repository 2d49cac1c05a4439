#include "indexer/chain/block_reader.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include <fmt/format.h>

#include "indexer/chain/storage_query.hpp"

namespace epochwatch {
namespace {

// These say which metadata applies, so they are read without it. Substrate fixes their keys and encodings.
enum BlockItem : std::uint8_t { kTime, kNumber, kParentHash, kLastUpgrade, kEvents, kBlockItems };

std::span<const std::string> block_keys(std::size_t count) {
  static const std::array<std::string, kBlockItems> keys{
      to_hex(storage_prefix("Timestamp", "Now")), to_hex(storage_prefix("System", "Number")),
      to_hex(storage_prefix("System", "ParentHash")), to_hex(storage_prefix("System", "LastRuntimeUpgrade")),
      to_hex(storage_prefix("System", "Events"))};
  return std::span(keys).first(count);
}

/// Absent at genesis, where it counts as 0.
std::uint64_t parse_integer(const std::optional<Bytes>& value) {
  return value ? ScaleReader(*value).integer(value->size()) : 0;
}

Timestamp parse_time(const std::optional<Bytes>& value) {
  constexpr std::uint64_t kYear9999Ms = 253'370'764'800'000;
  const std::uint64_t since_1970_ms = parse_integer(value);
  if (since_1970_ms > kYear9999Ms) throw MalformedReply("Timestamp.Now is out of range");
  return Timestamp(Milliseconds(since_1970_ms));
}

SpecVersion to_spec(std::uint64_t number) {
  if (number > std::numeric_limits<std::int32_t>::max())
    throw MalformedReply("the spec version is out of range");
  return static_cast<SpecVersion>(number);
}

Request state_request(std::string_view method, const BlockId& block) {
  return {method, fmt::format(R"(["{}"])", to_hex(block.hash)), {.block = block.number, .state = true}};
}

Request hashes_request(std::span<const BlockNumber> numbers) {
  return {"chain_getBlockHash", fmt::format("[[{}]]", fmt::join(numbers, ",")), {std::ranges::max(numbers)}};
}

std::vector<BlockId> parse_leading_ids(std::span<const BlockNumber> numbers, const Json& hashes) {
  std::vector<BlockId> ids;
  for (std::size_t i = 0; i < numbers.size() && !hashes.at(i).is_null(); ++i) {
    ids.push_back({numbers[i], parse_hash(hashes.at(i))});
  }
  return ids;
}

}  // namespace

std::vector<BlockId> BlockReader::read_ids(BlockRange range) {
  std::vector<BlockNumber> numbers(range.size());
  std::iota(numbers.begin(), numbers.end(), range.first);
  std::vector<BlockId> ids;
  client_.call(hashes_request(numbers), [&](const Json& hashes) {
    ids = parse_leading_ids(numbers, hashes);
    if (ids.size() < numbers.size()) throw NullResult();
  });
  return ids;
}

std::vector<BlockId> BlockReader::read_leading_ids(std::span<const BlockNumber> numbers) {
  std::vector<BlockId> ids;
  if (numbers.empty()) return ids;
  client_.call(hashes_request(numbers),
               [&](const Json& hashes) { ids = parse_leading_ids(numbers, hashes); });
  return ids;
}

std::vector<Block> BlockReader::read_blocks(std::span<const BlockId> ids) {
  return read(ids, /*with_events=*/true);
}

Block BlockReader::read_without_events(const BlockId& id) {
  return std::move(read({&id, 1}, /*with_events=*/false).front());
}

Timestamp BlockReader::read_time(const BlockId& id) {
  const auto keys = block_keys(kTime + 1);
  Timestamp time;
  client_.call(storage_request(id, quote_keys(keys)),
               [&](const Json& result) { time = parse_time(parse_storage_reply(result, keys)[kTime]); });
  return time;
}

std::vector<Block> BlockReader::read(std::span<const BlockId> ids, bool with_events) {
  const auto keys = block_keys(with_events ? kBlockItems : kEvents);
  const std::string quoted_keys = quote_keys(keys);
  std::vector<Block> blocks(ids.size());
  client_.call_all(
      ids.size(), [&](std::size_t i) { return storage_request(ids[i], quoted_keys); },
      [&](std::size_t i, const Json& result) {
        blocks[i] = parse_block(ids[i], parse_storage_reply(result, keys));
      });
  return blocks;
}

Block BlockReader::parse_block(const BlockId& id, std::span<const std::optional<Bytes>> values) {
  if (const std::uint64_t number = parse_integer(values[kNumber]); number != id.number) {
    throw BadBlock(id.number, fmt::format("its hash leads to the state of block {}", number));
  }
  const auto& parent_hash = values[kParentHash];
  const auto& last_upgrade = values[kLastUpgrade];
  if (!last_upgrade) throw MalformedReply("System.LastRuntimeUpgrade is absent");

  Block block{.id = id,
              .parent_hash = parent_hash ? to_hash(*parent_hash) : Hash{},
              .time = parse_time(values[kTime])};
  block.runtime = find_runtime(to_spec(ScaleReader(*last_upgrade).compact()), block);
  if (values.size() <= kEvents) return block;
  if (const auto& events = values[kEvents]) {
    try {
      block.events = block.runtime->events().decode(*events);
    } catch (const DecodeError& error) {
      throw BadBlock(id.number, std::string("its events cannot be read: ") + error.what());
    }
  }
  return block;
}

std::shared_ptr<const Runtime> BlockReader::find_runtime(SpecVersion spec, const Block& block) {
  if (auto runtime = runtimes_.find(spec)) return runtime;
  // The code that executes a block is in its parent's state. The block's own may already hold the next.
  try {
    if (block.id.number > 0) return read_runtime(spec, block.parent());
  } catch (const MissingBlock&) {
    if (read_next_spec(block.id) != spec) throw;
  }
  return read_runtime(spec, block.id);
}

std::shared_ptr<const Runtime> BlockReader::read_next_runtime(const BlockId& id) {
  const SpecVersion spec = read_next_spec(id);
  auto runtime = runtimes_.find(spec);
  return runtime ? runtime : read_runtime(spec, id);
}

SpecVersion BlockReader::read_next_spec(const BlockId& id) {
  SpecVersion spec = 0;
  client_.call(state_request("state_getRuntimeVersion", id),
               [&](const Json& version) { spec = to_spec(version.at("specVersion").integer()); });
  return spec;
}

std::shared_ptr<const Runtime> BlockReader::read_runtime(SpecVersion spec, const BlockId& holder) {
  std::shared_ptr<const Runtime> runtime;
  client_.call(state_request("state_getMetadata", holder), [&](const Json& metadata) {
    try {
      runtime = runtimes_.add(spec, parse_hex(metadata));
    } catch (const DecodeError& error) {
      throw MalformedReply(fmt::format("the metadata of spec {} cannot be read: {}", spec, error.what()));
    }
  });
  return runtime;
}

}  // namespace epochwatch
