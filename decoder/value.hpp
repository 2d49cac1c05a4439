#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "decoder/types.hpp"

namespace epochwatch {

/// A view of one encoded value, decoded on demand. It borrows the registry and the input. Structs of one
/// field are looked through, so a netuid reads the same as a u16 and as NetUid(u16). An accessor that does
/// not fit the type throws DecodeError.
class Value {
 public:
  /// Reads the value at the reader's position, and moves the reader past the value.
  static Value read(const TypeRegistry& registry, TypeId type, ScaleReader& reader);
  /// The value that is all of `input`.
  static Value read_all(const TypeRegistry& registry, TypeId type, ByteView input);

  [[nodiscard]] std::uint64_t as_integer() const;
  [[nodiscard]] bool as_bool() const;
  /// The content of a string, or of a sequence or an array of bytes.
  [[nodiscard]] ByteView as_bytes() const;
  [[nodiscard]] std::string_view variant_name() const;
  [[nodiscard]] Value field(std::string_view name) const;
  /// Of a struct or a tuple.
  [[nodiscard]] std::vector<Value> fields() const;
  [[nodiscard]] std::vector<Value> items() const;

 private:
  Value(const TypeRegistry& registry, TypeId type, ScaleReader start)
      : registry_(&registry), type_(type), start_(start) {}

  [[nodiscard]] const Type& unwrapped() const { return registry_->at(registry_->unwrap(type_)); }
  [[noreturn]] void reject(std::string_view wanted) const;

  const TypeRegistry* registry_;
  TypeId type_;
  ScaleReader start_;
};

}  // namespace epochwatch
