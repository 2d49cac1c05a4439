#pragma once

// decoder/ reads Substrate's SCALE encoding, guided by a runtime's metadata, and does no I/O. Start with
// parse_metadata() below. With its result, storage.hpp builds keys and decodes their values, and events.hpp
// decodes a block's events. Both rest on types.hpp, value.hpp and scale.hpp.

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "decoder/hashers.hpp"
#include "decoder/types.hpp"
#include "decoder/value.hpp"

namespace epochwatch {

/// The runtime lacks something that is needed, or has it in a shape that cannot be used.
class UnsupportedRuntime : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct StorageEntry {
  std::string name;
  std::vector<Hasher> hashers;  // one for each part of the key; none for a plain value
  TypeId key_type = 0;
  TypeId value_type = 0;
  std::optional<Bytes> default_value;  // none if an absent key means "no value"
};

struct Constant {
  std::string name;
  TypeId type = 0;
  Bytes value;
};

struct Pallet {
  std::string name;
  std::uint8_t index = 0;
  std::string storage_prefix;
  std::vector<StorageEntry> storage;
  std::vector<Constant> constants;
  std::optional<TypeId> calls;  // an enum with a variant for each call
};

struct Metadata {
  std::uint8_t version = 0;
  TypeRegistry types;
  std::vector<Pallet> pallets;

  [[nodiscard]] const Pallet* find_pallet(std::string_view name) const;
  [[nodiscard]] std::optional<Value> find_constant(std::string_view pallet, std::string_view name) const;
};

/// Reads V14, V15 or V16, from the magic number to the last byte. Throws DecodeError.
Metadata parse_metadata(ByteView input);

}  // namespace epochwatch
