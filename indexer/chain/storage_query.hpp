#pragma once

#include <concepts>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include "base/containers.hpp"
#include "decoder/header.hpp"
#include "decoder/storage.hpp"
#include "predictor/schedule.hpp"

namespace epochwatch {

/// The chain uses huge 64-bit values for "never". They are capped, so that sums and PostgreSQL's bigint do
/// not overflow. Throws DecodeError if the value does not fit in `Number`.
template <std::unsigned_integral Number>
Number read_bounded(const Value& value) {
  constexpr std::uint64_t kFarBeyondAnyBlock = std::uint64_t{1} << 46U;
  const std::uint64_t number = value.as_integer();
  if (number > std::numeric_limits<Number>::max()) throw DecodeError(DecodeFault::integer_too_large, 0);
  return static_cast<Number>(std::min(number, kFarBeyondAnyBlock));
}

inline void decode_into(const Value& value, bool& target) {
  target = value.as_bool();
}
inline void decode_into(const Value& value, AccountId& target) {
  target = to_hash(value.as_bytes());
}
inline void decode_into(const Value& value, Consensus& target) {
  target = parse_consensus(value.variant_name());
}

template <std::unsigned_integral Number>
void decode_into(const Value& value, Number& target) {
  target = read_bounded<Number>(value);
}

template <typename Item>
void decode_into(const Value& value, std::optional<Item>& target) {
  Item item{};
  decode_into(value, item);
  target = item;
}

template <typename Item>
void decode_into(const Value& list, std::vector<Item>& target) {
  target = transformed(list.items(), [](const Value& value) {
    Item item{};
    decode_into(value, item);
    return item;
  });
}

template <typename Target>
concept Decodable = requires(const Value& value, Target& target) { decode_into(value, target); };

/// A list of storage keys to read at one block, each with a target for its value. Chain::read_states()
/// delivers the values in any order, and may deliver a value twice.
class StorageQuery {
 public:
  explicit StorageQuery(const BlockId& block) : block_(block) {}

  /// `take` gets the value or its default, and is not called if there is neither. `item` must outlive the
  /// read.
  void want(const StorageItem& item, const std::vector<KeyPart>& key, std::function<void(const Value&)> take);

  void want(const StorageItem& item, const std::vector<KeyPart>& key, Decodable auto& target) {
    want(item, key, [&target](const Value& value) { decode_into(value, target); });
  }

  /// For a value that the product can do without. A null `item` is ignored, and a value that cannot be
  /// decoded only logs a warning.
  void want_if_readable(const StorageItem* item, const std::vector<KeyPart>& key,
                        std::function<void(const Value&)> take);
  void want_if_readable(const StorageItem* item, const std::vector<KeyPart>& key, Decodable auto& target) {
    want_if_readable(item, key, [&target](const Value& value) { decode_into(value, target); });
  }

  void want_bytes(Bytes key, std::function<void(const std::optional<Bytes>&)> take);

  [[nodiscard]] const BlockId& block() const { return block_; }
  [[nodiscard]] const std::vector<Bytes>& keys() const { return keys_; }
  /// Throws DecodeError and UnsupportedRuntime, which name the item.
  void take(std::size_t index, const std::optional<Bytes>& value) const { takers_.at(index)(value); }

 private:
  BlockId block_;
  std::vector<Bytes> keys_;
  std::vector<std::function<void(const std::optional<Bytes>&)>> takers_;
};

/// Adds its own keys to a query that someone else is about to send, which saves a request.
using ExtraKeys = std::function<void(StorageQuery&)>;

}  // namespace epochwatch
