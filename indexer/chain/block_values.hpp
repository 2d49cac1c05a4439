#pragma once

// The storage values that make up a Block. They say which metadata applies, so they have to be read without
// metadata. Substrate fixes their keys and encodings.

#include <functional>
#include <optional>
#include <span>

#include "indexer/chain/block.hpp"

namespace epochwatch {

enum BlockItem : std::uint8_t { kTime, kNumber, kParentHash, kLastUpgrade, kEvents, kDrandRound };

/// In the order of BlockItem.
std::span<const Bytes> block_keys(Detail detail);

// These throw DecodeError. A number is absent at genesis, where it counts as 0.
std::uint64_t decode_number(const std::optional<Bytes>& value);
Timestamp decode_time(const std::optional<Bytes>& value);
SpecVersion decode_spec(const std::optional<Bytes>& value);

/// Finds the runtime of a spec version. The block that is passed still lacks its runtime and its events.
using FindRuntime = std::function<std::shared_ptr<const Runtime>(SpecVersion, const Block&)>;

/// Throws BadBlock and DecodeError.
Block decode_block(const BlockId& id, std::span<const std::optional<Bytes>> values,
                   const FindRuntime& find_runtime);

}  // namespace epochwatch
