#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "decoder/types.hpp"

namespace epochwatch::devnet {

/// The values are the primitives' tags in the metadata.
enum class Primitive : std::uint8_t { boolean = 0, str = 2, u8, u16, u32, u64, u128 };

/// Appends a SCALE string, or a vector of bytes.
void append_text(Bytes& out, std::string_view text);

/// Writes the type registry of a runtime's metadata. Asking twice for one type gives one id.
class TypeBuilder {
 public:
  TypeId primitive(Primitive kind);
  /// `path` is spelled as in Rust. `parameters` are the generic ones.
  TypeId composite(std::string_view path, const std::vector<Field>& fields,
                   const std::vector<Field>& parameters = {});
  TypeId enumeration(std::string_view path, const std::vector<Variant>& variants);
  /// An enum without fields, numbered from 0.
  TypeId names(std::string_view path, const std::vector<std::string_view>& variants);
  TypeId sequence(TypeId element);
  TypeId array(TypeId element, std::uint32_t size);
  TypeId tuple(const std::vector<TypeId>& elements);
  TypeId compact(TypeId element);

  [[nodiscard]] Bytes encode() const;

 private:
  TypeId add(const Bytes& definition, std::string_view path = {}, const std::vector<Field>& parameters = {});

  std::map<std::string, TypeId> ids_;
  Bytes encoded_;
};

}  // namespace epochwatch::devnet
