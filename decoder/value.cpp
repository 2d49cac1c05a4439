#include "decoder/value.hpp"

#include <string>

#include "base/invariant.hpp"

namespace epochwatch {

Value Value::read(const TypeRegistry& registry, TypeId type, ScaleReader& reader) {
  const Value value(registry, type, reader);
  registry.skip(type, reader);
  return value;
}

Value Value::read_all(const TypeRegistry& registry, TypeId type, ByteView input) {
  ScaleReader reader(input);
  const Value value = read(registry, type, reader);
  reader.expect_end();
  return value;
}

void Value::reject(std::string_view wanted) const {
  throw DecodeError(DecodeFault::unexpected_type, start_.offset(), "wanted " + std::string(wanted));
}

std::uint64_t Value::as_integer() const {
  ScaleReader reader = start_;
  const Type& type = unwrapped();
  if (type.kind == TypeKind::unsigned_integer) return reader.integer(type.size);
  if (type.kind == TypeKind::compact) return reader.compact();
  reject("an unsigned integer");
}

bool Value::as_bool() const {
  if (unwrapped().kind != TypeKind::boolean) reject("a bool");
  return ScaleReader(start_).flag();
}

ByteView Value::as_bytes() const {
  ScaleReader reader = start_;
  const Type& type = unwrapped();
  if (type.kind == TypeKind::string) return reader.byte_string();
  const Type& item = registry_->at(type.element);
  if (item.kind == TypeKind::unsigned_integer && item.size == 1) {
    if (type.kind == TypeKind::sequence) return reader.byte_string();
    if (type.kind == TypeKind::array) return reader.take(type.size);
  }
  reject("bytes");
}

std::string_view Value::variant_name() const {
  const Type& type = unwrapped();
  if (type.kind != TypeKind::variant) reject("an enum");
  return present(type.find_variant(ScaleReader(start_).byte()), "a checked enum has its variant").name;
}

Value Value::field(std::string_view name) const {
  ScaleReader reader = start_;
  for (const Field& field : registry_->at(type_).fields) {
    const Value value = read(*registry_, field.type, reader);
    if (field.name == name) return value;
  }
  reject("a struct with the field " + std::string(name));
}

std::vector<Value> Value::fields() const {
  ScaleReader reader = start_;
  std::vector<Value> values;
  for (const Field& field : registry_->at(type_).fields)
    values.push_back(read(*registry_, field.type, reader));
  return values;
}

std::vector<Value> Value::items() const {
  const Type& type = unwrapped();
  if (type.kind != TypeKind::sequence) reject("a sequence");
  ScaleReader reader = start_;
  std::vector<Value> values;
  for (std::size_t left = reader.length(); left > 0; --left) {
    values.push_back(read(*registry_, type.element, reader));
  }
  return values;
}

}  // namespace epochwatch
