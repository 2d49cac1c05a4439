#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string_view>
#include <variant>
#include <vector>

#include "decoder/storage.hpp"
#include "devnet/metadata_builder.hpp"

namespace epochwatch::devnet {

/// A value to encode as the metadata says: a number or a bool, 32 bytes, the name of an enum's variant, or
/// bytes that are encoded already.
using Datum = std::variant<std::uint64_t, AccountId, std::string_view, Bytes>;

struct RuntimeEvent {
  std::string_view name;
  std::vector<Datum> fields;
  std::string_view pallet = kSubtensor;
  std::optional<std::uint32_t> extrinsic;  // none while the block is initialised
};

/// One spec's metadata, and the encodings that follow from it.
class Runtime {
 public:
  explicit Runtime(const RuntimeOptions& options);
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

  [[nodiscard]] const RuntimeOptions& options() const { return options_; }
  [[nodiscard]] SpecVersion spec() const { return options_.spec; }
  [[nodiscard]] const Rules& rules() const;
  [[nodiscard]] const Bytes& encoded_metadata() const { return encoded_metadata_; }
  [[nodiscard]] const Metadata& metadata() const { return metadata_; }

  /// An item of any pallet, since no two share a name here. Null if this runtime lacks it.
  [[nodiscard]] const StorageItem* item(std::string_view name) const;
  /// The bytes to store, or none if they are the item's default.
  [[nodiscard]] std::optional<Bytes> encode_value(std::string_view item, const Datum& value) const;

  [[nodiscard]] bool emits(std::string_view name, std::string_view pallet = kSubtensor) const;
  /// The value of System.Events. Throws std::logic_error for an event that this runtime lacks.
  [[nodiscard]] Bytes encode_events(const std::vector<RuntimeEvent>& events) const;

 private:
  struct Item {
    StorageItem storage;
    std::optional<Bytes> default_value;
  };

  [[nodiscard]] std::pair<const Variant*, const Variant*> find_event(std::string_view name,
                                                                     std::string_view pallet) const;
  void encode(Bytes& out, TypeId type_id, const Datum& value) const;

  RuntimeOptions options_;
  Bytes encoded_metadata_;
  Metadata metadata_;
  std::map<std::string_view, Item> items_;
  const Type* outer_event_ = nullptr;
};

/// A SCALE vector of integers of `width` bytes, one for each item of the list.
template <typename List, typename Projection = std::identity>
Bytes encode_list(const List& list, std::size_t width, Projection project = {}) {
  Bytes out;
  out.reserve(sizeof(std::uint32_t) + (list.size() * width));
  append_compact(out, list.size());
  for (const auto& item : list)
    append_integer(out, static_cast<std::uint64_t>(std::invoke(project, item)), width);
  return out;
}

/// 32 bytes that look random and depend on the arguments alone.
Hash derive_hash(std::string_view purpose, std::uint64_t first, std::uint64_t second = 0);

}  // namespace epochwatch::devnet
