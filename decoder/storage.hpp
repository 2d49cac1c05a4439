#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "decoder/metadata.hpp"

namespace epochwatch {

struct KeyEnum;

/// One part of a map's key. The metadata decides how it is encoded.
using KeyPart = std::variant<std::uint64_t, AccountId, KeyEnum>;

struct KeyEnum {
  std::string_view variant;
  std::vector<KeyPart> fields;
};

/// The key of a plain value, or the prefix of a map's keys. It can be computed without metadata.
Bytes storage_prefix(std::string_view pallet, std::string_view item);

/// A storage item of one runtime. It borrows the metadata.
class StorageItem {
 public:
  StorageItem(const Metadata& metadata, const Pallet& pallet, const StorageEntry& entry);

  static std::optional<StorageItem> find(const Metadata& metadata, std::string_view pallet,
                                         std::string_view item);
  /// Throws UnsupportedRuntime, naming the item, if the runtime lacks it.
  static StorageItem require(const Metadata& metadata, std::string_view pallet, std::string_view item);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const Bytes& prefix() const { return prefix_; }
  [[nodiscard]] TypeId key_type() const { return entry_->key_type; }
  [[nodiscard]] TypeId value_type() const { return entry_->value_type; }

  /// Throws UnsupportedRuntime if the parts do not fit the key's type.
  [[nodiscard]] Bytes key(const std::vector<KeyPart>& parts = {}) const;

  /// Decodes the first part of a map's key, such as the netuid, from the full storage key.
  [[nodiscard]] Value first_key_part(ByteView key) const;

  /// The stored value, which borrows `stored`, or else the item's default if it has one.
  [[nodiscard]] std::optional<Value> decode(const std::optional<Bytes>& stored) const;

 private:
  [[nodiscard]] TypeId part_type(std::size_t part) const;
  void encode(Bytes& out, const KeyPart& part, TypeId type_id) const;
  [[noreturn]] void reject_key() const;

  const TypeRegistry* types_;
  const StorageEntry* entry_;
  std::string name_;
  Bytes prefix_;
};

}  // namespace epochwatch
