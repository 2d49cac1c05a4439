#include "decoder/types.hpp"

#include <algorithm>
#include <utility>

namespace epochwatch {
namespace {

/// Larger types count as variable, which keeps sums and products of sizes far from overflow.
constexpr std::size_t kMaxFixedSize = std::size_t{1} << 24U;
constexpr std::size_t kValuesPerByte = 8;

}  // namespace

const Variant* Type::find_variant(std::uint8_t index) const {
  const auto found = std::ranges::find(variants, index, &Variant::index);
  return found == variants.end() ? nullptr : &*found;
}

const Variant* Type::find_variant(std::string_view name) const {
  const auto found = std::ranges::find(variants, name, &Variant::name);
  return found == variants.end() ? nullptr : &*found;
}

TypeRegistry::TypeRegistry(std::vector<Type> types) : types_(std::move(types)), plans_(types_.size()) {
  for (TypeId id = 0; id < types_.size(); ++id) plan_fixed_size(id, 0);
  for (TypeId id = 0; id < types_.size(); ++id) {
    Plan& plan = plans_[id];
    static_cast<void>(at(types_[id].element));
    plan.fields = plan_strides(types_[id].fields);
    for (const Variant& variant : types_[id].variants) {
      plan.variants.resize(std::max<std::size_t>(plan.variants.size(), variant.index + 1U));
      if (!plan.variants[variant.index]) plan.variants[variant.index] = plan_strides(variant.fields);
    }
  }
}

const Type& TypeRegistry::at(TypeId id) const {
  if (id >= types_.size()) throw DecodeError(DecodeFault::unknown_type, 0, "type " + std::to_string(id));
  return types_[id];
}

TypeId TypeRegistry::unwrap(TypeId id) const {
  for (std::size_t depth = 0; at(id).kind == TypeKind::composite && at(id).fields.size() == 1; ++depth) {
    if (depth == kMaxTypeDepth) throw DecodeError(DecodeFault::too_deep, 0);
    id = at(id).fields[0].type;
  }
  return id;
}

void TypeRegistry::skip(TypeId id, ScaleReader& reader) const {
  static_cast<void>(at(id));
  Skipper(*this, reader).skip(id);
}

// An enum never counts as fixed, because its tag has to be checked. Nor does a type that contains itself.
std::optional<std::size_t> TypeRegistry::plan_fixed_size(TypeId id, std::size_t depth) {
  const Type& type = at(id);
  if (depth == kMaxTypeDepth) return std::nullopt;
  if (std::exchange(plans_[id].planned, true)) return plans_[id].fixed_size;

  std::optional<std::size_t> size;
  if (type.kind == TypeKind::composite) {
    size = 0;
    for (const Field& field : type.fields) {
      const auto field_size = plan_fixed_size(field.type, depth + 1);
      size = size && field_size ? std::optional{*size + *field_size} : std::nullopt;
    }
  } else if (type.kind == TypeKind::array) {
    if (const auto item_size = plan_fixed_size(type.element, depth + 1)) size = *item_size * type.size;
  } else if (type.kind == TypeKind::boolean || type.kind == TypeKind::unsigned_integer ||
             type.kind == TypeKind::opaque) {
    size = type.size;
  }
  if (size && *size <= kMaxFixedSize) plans_[id].fixed_size = size;
  return plans_[id].fixed_size;
}

TypeRegistry::Strides TypeRegistry::plan_strides(const std::vector<Field>& fields) const {
  Strides strides;
  for (const Field& field : fields) {
    static_cast<void>(at(field.type));
    if (strides.empty() || strides.back().then) strides.emplace_back();
    if (const auto size = plans_[field.type].fixed_size) {
      strides.back().fixed_bytes += *size;
    } else {
      strides.back().then = field.type;
    }
  }
  return strides;
}

Skipper::Skipper(const TypeRegistry& registry, ScaleReader& reader)
    : registry_(registry),
      reader_(reader),
      values_left_(kValuesPerByte * (reader.remaining() + kMaxTypeDepth)) {}

void Skipper::skip(TypeId id, std::size_t depth) {
  const std::size_t start = reader_.offset();
  if (depth == kMaxTypeDepth) ScaleReader::fail(DecodeFault::too_deep, start);
  if (values_left_-- == 0) ScaleReader::fail(DecodeFault::too_many_values, start);

  const TypeRegistry::Plan& plan = registry_.plans_[id];
  const Type& type = registry_.types_[id];
  if (plan.fixed_size) {
    reader_.take(*plan.fixed_size);
    return;
  }
  switch (type.kind) {
    case TypeKind::composite: skip_strides(plan.fields, depth); break;
    case TypeKind::variant: {
      const std::uint8_t index = reader_.byte();
      if (index >= plan.variants.size()) ScaleReader::fail(DecodeFault::unknown_variant, start);
      const auto& strides = plan.variants[index];
      if (!strides) ScaleReader::fail(DecodeFault::unknown_variant, start);
      skip_strides(*strides, depth);
      break;
    }
    case TypeKind::sequence:
      skip_items(type.element, reader_.length(registry_.plans_[type.element].fixed_size.value_or(1)), depth);
      break;
    case TypeKind::array: skip_items(type.element, type.size, depth); break;
    case TypeKind::string: reader_.byte_string(); break;
    case TypeKind::compact:
      // Compact<()> takes no bytes.
      if (registry_.plans_[type.element].fixed_size != 0U) reader_.skip_compact();
      break;
    case TypeKind::bit_sequence: {
      const std::size_t unit =
          std::max<std::size_t>(registry_.plans_[type.element].fixed_size.value_or(1), 1);
      const std::uint64_t bits = reader_.compact();
      if (bits / 8 > reader_.remaining()) ScaleReader::fail(DecodeFault::length_exceeds_input, start);
      reader_.take((bits + (8 * unit) - 1) / (8 * unit) * unit);
      break;
    }
    default: reader_.take(type.size);
  }
}

void Skipper::skip_strides(const TypeRegistry::Strides& strides, std::size_t depth) {
  for (const TypeRegistry::Stride& stride : strides) {
    reader_.take(stride.fixed_bytes);
    if (stride.then) skip(*stride.then, depth + 1);
  }
}

void Skipper::skip_items(TypeId element, std::size_t count, std::size_t depth) {
  if (const auto size = registry_.plans_[element].fixed_size) {
    reader_.take(*size * count);
    return;
  }
  for (std::size_t i = 0; i < count; ++i) skip(element, depth + 1);
}

}  // namespace epochwatch
