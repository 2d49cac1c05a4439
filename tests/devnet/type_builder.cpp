#include "devnet/type_builder.hpp"

namespace epochwatch::devnet {
namespace {

enum Tag : std::uint8_t { kComposite, kVariant, kSequence, kArray, kTuple, kPrimitive, kCompact };

constexpr std::uint8_t kNone = 0;
constexpr std::uint8_t kSome = 1;
constexpr std::uint8_t kNoDocs = 0;

void append_path(Bytes& out, std::string_view path) {
  std::vector<std::string_view> segments;
  while (!path.empty()) {
    const std::size_t end = path.find("::");
    segments.push_back(path.substr(0, end));
    path.remove_prefix(end == std::string_view::npos ? path.size() : end + 2);
  }
  append_compact(out, segments.size());
  for (const std::string_view segment : segments) append_text(out, segment);
}

void append_fields(Bytes& out, const std::vector<Field>& fields) {
  append_compact(out, fields.size());
  for (const Field& field : fields) {
    out.push_back(field.name.empty() ? kNone : kSome);
    if (!field.name.empty()) append_text(out, field.name);
    append_compact(out, field.type);
    out.push_back(kNone);  // the type as the source spells it
    out.push_back(kNoDocs);
  }
}

}  // namespace

void append_text(Bytes& out, std::string_view text) {
  append_compact(out, text.size());
  append(out, as_bytes(text));
}

TypeId TypeBuilder::primitive(Primitive kind) {
  return add({kPrimitive, static_cast<std::uint8_t>(kind)});
}

TypeId TypeBuilder::composite(std::string_view path, const std::vector<Field>& fields,
                              const std::vector<Field>& parameters) {
  Bytes definition{kComposite};
  append_fields(definition, fields);
  return add(definition, path, parameters);
}

TypeId TypeBuilder::enumeration(std::string_view path, const std::vector<Variant>& variants) {
  Bytes definition{kVariant};
  append_compact(definition, variants.size());
  for (const Variant& variant : variants) {
    append_text(definition, variant.name);
    append_fields(definition, variant.fields);
    definition.push_back(variant.index);
    definition.push_back(kNoDocs);
  }
  return add(definition, path);
}

TypeId TypeBuilder::names(std::string_view path, const std::vector<std::string_view>& variants) {
  std::vector<Variant> numbered;
  numbered.reserve(variants.size());
  for (const std::string_view name : variants) {
    numbered.push_back({.name = std::string(name), .index = static_cast<std::uint8_t>(numbered.size())});
  }
  return enumeration(path, numbered);
}

TypeId TypeBuilder::sequence(TypeId element) {
  Bytes definition{kSequence};
  append_compact(definition, element);
  return add(definition);
}

TypeId TypeBuilder::array(TypeId element, std::uint32_t size) {
  Bytes definition{kArray};
  append_integer(definition, size, sizeof size);
  append_compact(definition, element);
  return add(definition);
}

TypeId TypeBuilder::tuple(const std::vector<TypeId>& elements) {
  Bytes definition{kTuple};
  append_compact(definition, elements.size());
  for (const TypeId element : elements) append_compact(definition, element);
  return add(definition);
}

TypeId TypeBuilder::compact(TypeId element) {
  Bytes definition{kCompact};
  append_compact(definition, element);
  return add(definition);
}

Bytes TypeBuilder::encode() const {
  Bytes out;
  append_compact(out, ids_.size());
  append(out, encoded_);
  return out;
}

TypeId TypeBuilder::add(const Bytes& definition, std::string_view path,
                        const std::vector<Field>& parameters) {
  Bytes type;
  append_path(type, path);
  append_compact(type, parameters.size());
  for (const Field& parameter : parameters) {
    append_text(type, parameter.name);
    type.push_back(kSome);
    append_compact(type, parameter.type);
  }
  append(type, definition);
  type.push_back(kNoDocs);

  const auto [entry, is_new] = ids_.try_emplace(std::string(as_text(type)), static_cast<TypeId>(ids_.size()));
  if (is_new) {
    append_compact(encoded_, entry->second);
    append(encoded_, type);
  }
  return entry->second;
}

}  // namespace epochwatch::devnet
