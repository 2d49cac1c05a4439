#include "decoder/metadata.hpp"

#include <algorithm>

namespace epochwatch {
namespace {

/// Bounds on memory, since a parsed list is far larger than its encoding. A real runtime's longest list, that
/// of its types, has about 1,000 items.
constexpr std::size_t kMaxListItems = 16'384;
constexpr std::size_t kMaxTotalItems = 200'000;

/// Follows the layout of the frame-metadata and scale-info crates, and keeps what decoding needs.
class MetadataParser {
 public:
  explicit MetadataParser(ByteView input) : reader_(input) {}

  Metadata parse() {
    if (as_text(reader_.take(4)) != "meta")
      throw DecodeError(DecodeFault::unsupported_metadata, 0, "no magic");
    version_ = reader_.byte();
    if (version_ < 14 || version_ > 16) {
      throw DecodeError(DecodeFault::unsupported_metadata, 4, "version " + std::to_string(version_));
    }
    Metadata metadata{.version = version_, .types = registry()};
    each([&] { metadata.pallets.push_back(pallet()); });
    skip_extrinsic();
    if (version_ <= 15) type_id();  // the runtime's own type
    if (version_ >= 15) skip_runtime_interface();
    reader_.expect_end();
    return metadata;
  }

 private:
  template <typename ReadItem>
  void each(ReadItem read_item) {
    const std::size_t start = reader_.offset();
    const std::size_t count = reader_.length();
    total_items_ += count;
    if (count > kMaxListItems || total_items_ > kMaxTotalItems) {
      throw DecodeError(DecodeFault::unsupported_metadata, start, "too many entries");
    }
    for (std::size_t i = 0; i < count; ++i) read_item();
  }

  std::string text() { return std::string(as_text(reader_.byte_string())); }
  std::string optional_text() { return reader_.flag() ? text() : ""; }

  Bytes bytes() {
    const ByteView view = reader_.byte_string();
    return {view.begin(), view.end()};
  }

  void skip_texts() {
    for (std::size_t left = reader_.length(); left > 0; --left) reader_.byte_string();
  }

  TypeId type_id() {
    const std::size_t start = reader_.offset();
    const std::uint64_t id = reader_.compact();
    if (id >= type_count_) throw DecodeError(DecodeFault::unknown_type, start);
    return static_cast<TypeId>(id);
  }

  void skip_type_ids(int count) {
    for (int i = 0; i < count; ++i) type_id();
  }

  TypeRegistry registry() {
    type_count_ = ScaleReader(reader_).length();
    std::vector<Type> types;
    each([&] {
      const std::size_t start = reader_.offset();
      if (type_id() != types.size()) throw DecodeError(DecodeFault::unknown_type, start, "ids out of order");
      skip_texts();  // path
      each([&] {     // generic parameters
        text();
        if (reader_.flag()) type_id();
      });
      types.push_back(definition());
      skip_texts();  // docs
    });
    return TypeRegistry(std::move(types));
  }

  Type definition() {
    enum Tag : std::uint8_t { composite, variant, sequence, array, tuple, primitive, compact, bits, count };
    Type type;
    switch (reader_.tag(count)) {
      case composite: return {.fields = fields()};
      case variant: return {.kind = TypeKind::variant, .variants = variants()};
      case sequence: return {.kind = TypeKind::sequence, .element = type_id()};
      case array:
        type = {.kind = TypeKind::array, .size = reader_.integer(4)};
        type.element = type_id();
        return type;
      case tuple: each([&] { type.fields.push_back({.type = type_id()}); }); return type;
      case primitive: return primitive_type();
      case compact: return {.kind = TypeKind::compact, .element = type_id()};
      default:
        type = {.kind = TypeKind::bit_sequence, .element = type_id()};
        type_id();  // bit order
        return type;
    }
  }

  Type primitive_type() {
    // bool, char, str, then u8 to u256, then i8 to i256.
    constexpr std::uint8_t kFirstUnsigned = 3;
    constexpr std::uint8_t kWidths = 6;
    const std::uint8_t tag = reader_.tag(kFirstUnsigned + (2 * kWidths));
    if (tag == 0) return {.kind = TypeKind::boolean, .size = 1};
    if (tag == 1) return {.kind = TypeKind::opaque, .size = 4};
    if (tag == 2) return {.kind = TypeKind::string};
    const unsigned rank = tag - kFirstUnsigned;
    return {.kind = rank < kWidths ? TypeKind::unsigned_integer : TypeKind::opaque,
            .size = std::size_t{1} << (rank % kWidths)};
  }

  std::vector<Field> fields() {
    std::vector<Field> result;
    each([&] {
      result.push_back({.name = optional_text(), .type = type_id()});
      optional_text();  // the type as the source spells it
      skip_texts();
    });
    return result;
  }

  std::vector<Variant> variants() {
    std::vector<Variant> result;
    each([&] {
      Variant& variant = result.emplace_back(Variant{.name = text()});
      variant.fields = fields();
      variant.index = reader_.byte();
      skip_texts();
    });
    return result;
  }

  Pallet pallet() {
    Pallet result{.name = text()};
    if (reader_.flag()) {
      result.storage_prefix = text();
      each([&] { result.storage.push_back(storage_entry()); });
    }
    result.calls = pallet_enum();
    pallet_enum();  // events, which are reached through the type of System.Events instead
    each([&] {
      result.constants.push_back({.name = text(), .type = type_id(), .value = bytes()});
      skip_docs_and_deprecation();
    });
    pallet_enum();  // errors
    if (version_ >= 16) skip_associated_types_and_views();
    result.index = reader_.byte();
    if (version_ >= 15) skip_docs_and_deprecation();
    return result;
  }

  StorageEntry storage_entry() {
    constexpr auto kHasherCount = static_cast<std::uint8_t>(Hasher::identity) + 1;
    StorageEntry entry{.name = text()};
    const bool has_default = reader_.flag();
    if (const bool is_map = reader_.flag(); is_map) {
      each([&] { entry.hashers.push_back(static_cast<Hasher>(reader_.tag(kHasherCount))); });
      entry.key_type = type_id();
    }
    entry.value_type = type_id();
    if (Bytes fallback = bytes(); has_default) entry.default_value = std::move(fallback);
    skip_docs_and_deprecation();
    return entry;
  }

  void skip_deprecation() {
    constexpr std::uint8_t kWithNote = 2;
    if (version_ >= 16 && reader_.tag(kWithNote + 1) == kWithNote) {
      text();
      optional_text();
    }
  }

  void skip_docs_and_deprecation() {
    skip_texts();
    skip_deprecation();
  }

  std::optional<TypeId> pallet_enum() {
    if (!reader_.flag()) return std::nullopt;
    const TypeId type = type_id();
    if (version_ < 16) return type;
    each([&] {
      reader_.byte();
      skip_deprecation();
    });
    return type;
  }

  void skip_function() {
    text();
    each([&] {
      text();
      type_id();
    });
    type_id();
    skip_docs_and_deprecation();
  }

  void skip_associated_types_and_views() {
    each([&] {
      text();
      type_id();
      skip_texts();
    });
    each([&] {
      reader_.take(sizeof(Hash));
      skip_function();
    });
  }

  void skip_extrinsic() {
    if (version_ == 14) {
      type_id();
      reader_.byte();
    } else if (version_ == 15) {
      reader_.byte();
      skip_type_ids(4);
    } else {
      reader_.byte_string();
      skip_type_ids(3);
      each([&] {  // the extensions of each version
        reader_.byte();
        each([&] { reader_.compact(); });
      });
    }
    each([&] {
      text();
      skip_type_ids(2);
    });
  }

  /// The runtime APIs, the outer enums and the custom values.
  void skip_runtime_interface() {
    each([&] {
      text();
      each([&] { skip_function(); });
      skip_texts();
      if (version_ >= 16) reader_.compact();
      skip_deprecation();
    });
    skip_type_ids(3);
    each([&] {
      text();
      reader_.compact();  // not always a registered type
      reader_.byte_string();
    });
  }

  ScaleReader reader_;
  std::uint8_t version_ = 0;
  std::size_t type_count_ = 0;
  std::size_t total_items_ = 0;
};

}  // namespace

const Pallet* Metadata::find_pallet(std::string_view name) const {
  const auto found = std::ranges::find(pallets, name, &Pallet::name);
  return found == pallets.end() ? nullptr : &*found;
}

std::optional<Value> Metadata::find_constant(std::string_view pallet, std::string_view name) const {
  const Pallet* owner = find_pallet(pallet);
  if (owner == nullptr) return std::nullopt;
  const auto found = std::ranges::find(owner->constants, name, &Constant::name);
  if (found == owner->constants.end()) return std::nullopt;
  return Value::read_all(types, found->type, found->value);
}

Metadata parse_metadata(ByteView input) {
  return MetadataParser(input).parse();
}

}  // namespace epochwatch
