#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "decoder/scale.hpp"

namespace epochwatch {

using TypeId = std::uint32_t;

inline constexpr std::size_t kMaxTypeDepth = 64;

struct Field {
  std::string name;  // empty if positional
  TypeId type = 0;
};

struct Variant {
  std::string name;
  std::uint8_t index = 0;
  std::vector<Field> fields;
};

enum class TypeKind : std::uint8_t {
  composite,  // structs and tuples
  variant,
  sequence,
  array,
  boolean,
  unsigned_integer,
  opaque,  // signed integers and chars, which are only ever stepped over
  string,
  compact,
  bit_sequence,
};

struct Type {
  TypeKind kind = TypeKind::composite;
  std::vector<Field> fields;
  std::vector<Variant> variants;
  TypeId element = 0;    // of a sequence, an array or a compact; a bit sequence's unit of storage
  std::size_t size = 0;  // an array's items, or a primitive's bytes

  [[nodiscard]] const Variant* find_variant(std::uint8_t index) const;
  [[nodiscard]] const Variant* find_variant(std::string_view name) const;
};

/// A runtime's types, each with a precomputed plan for stepping over its values quickly.
class TypeRegistry {
 public:
  TypeRegistry() = default;
  /// Throws DecodeError if a type refers to one that is not there.
  explicit TypeRegistry(std::vector<Type> types);

  [[nodiscard]] std::size_t size() const { return types_.size(); }
  [[nodiscard]] const Type& at(TypeId id) const;

  /// Looks through structs of one field, which encode as that field.
  [[nodiscard]] TypeId unwrap(TypeId id) const;

  /// Steps over one value without building it.
  void skip(TypeId id, ScaleReader& reader) const;

 private:
  friend class Skipper;

  /// One step of a plan: skip `fixed_bytes`, and then a variable-size value of type `then`, if set.
  struct Stride {
    std::size_t fixed_bytes = 0;
    std::optional<TypeId> then;
  };
  using Strides = std::vector<Stride>;

  struct Plan {
    bool planned = false;
    std::optional<std::size_t> fixed_size;
    Strides fields;
    std::vector<std::optional<Strides>> variants;  // by index
  };

  std::optional<std::size_t> plan_fixed_size(TypeId id, std::size_t depth);
  [[nodiscard]] Strides plan_strides(const std::vector<Field>& fields) const;

  std::vector<Type> types_;
  std::vector<Plan> plans_;
};

/// Steps over values. The work is limited in proportion to the input's size, so that hostile metadata cannot
/// cause an endless walk by nesting types that take no bytes.
class Skipper {
 public:
  Skipper(const TypeRegistry& registry, ScaleReader& reader);

  void skip(TypeId id) { skip(id, 0); }

 private:
  void skip(TypeId id, std::size_t depth);
  void skip_strides(const TypeRegistry::Strides& strides, std::size_t depth);
  void skip_items(TypeId element, std::size_t count, std::size_t depth);

  const TypeRegistry& registry_;
  ScaleReader& reader_;
  std::size_t values_left_;
};

}  // namespace epochwatch
