#include "indexer/chain/block_values.hpp"

#include <array>
#include <limits>

#include "model/block_error.hpp"
#include "predictor/drand.hpp"

namespace epochwatch {
namespace {

/// The drand round only refines what is said about commits, so an unknown encoding counts as no round.
std::uint64_t decode_round(const std::optional<Bytes>& value) {
  return value && value->size() == sizeof(std::uint64_t) ? std::min(decode_number(value), kMaxDrandRound) : 0;
}

}  // namespace

std::span<const Bytes> block_keys(Detail detail) {
  static const std::array keys{
      storage_prefix("Timestamp", "Now"),     storage_prefix("System", "Number"),
      storage_prefix("System", "ParentHash"), storage_prefix("System", "LastRuntimeUpgrade"),
      storage_prefix("System", "Events"),     storage_prefix("Drand", "LastStoredRound")};
  return std::span<const Bytes>(keys).first(kEvents + static_cast<std::size_t>(detail));
}

std::uint64_t decode_number(const std::optional<Bytes>& value) {
  return value ? ScaleReader(*value).integer(value->size()) : 0;
}

Timestamp decode_time(const std::optional<Bytes>& value) {
  constexpr std::uint64_t kYear9999Ms = 253'370'764'800'000;
  const std::uint64_t since_1970_ms = decode_number(value);
  if (since_1970_ms > kYear9999Ms) throw DecodeError(DecodeFault::integer_too_large, 0, "Timestamp.Now");
  return Timestamp(Timestamp::duration(since_1970_ms));
}

SpecVersion decode_spec(const std::optional<Bytes>& value) {
  const std::uint64_t spec = ScaleReader(value ? ByteView(*value) : ByteView()).compact();
  if (spec > std::numeric_limits<std::int32_t>::max()) {
    throw DecodeError(DecodeFault::integer_too_large, 0, "System.LastRuntimeUpgrade");
  }
  return static_cast<SpecVersion>(spec);
}

Block decode_block(const BlockId& id, std::span<const std::optional<Bytes>> values,
                   const FindRuntime& find_runtime) {
  if (const std::uint64_t number = decode_number(values[kNumber]); number != id.number) {
    throw BadBlock(id.number, "its hash leads to the state of block " + std::to_string(number));
  }
  const auto& parent_hash = values[kParentHash];
  Block block{.id = id,
              .parent_hash = parent_hash ? to_hash(*parent_hash) : Hash{},
              .time = decode_time(values[kTime]),
              .drand_round = values.size() > kDrandRound ? decode_round(values[kDrandRound]) : 0};
  block.runtime = find_runtime(decode_spec(values[kLastUpgrade]), block);
  if (values.size() <= kEvents || !values[kEvents]) return block;
  try {
    block.events = block.runtime->events().decode(*values[kEvents]);
  } catch (const DecodeError& error) {
    throw BadBlock(id.number, std::string("its events cannot be read: ") + error.what());
  }
  return block;
}

}  // namespace epochwatch
