#include "decoder/storage.hpp"

#include <algorithm>

namespace epochwatch {

Bytes storage_prefix(std::string_view pallet, std::string_view item) {
  Bytes prefix = hash_key(Hasher::twox_128, as_bytes(pallet));
  append(prefix, hash_key(Hasher::twox_128, as_bytes(item)));
  return prefix;
}

StorageItem::StorageItem(const Metadata& metadata, const Pallet& pallet, const StorageEntry& entry)
    : types_(&metadata.types),
      entry_(&entry),
      name_(pallet.name + '.' + entry.name),
      prefix_(storage_prefix(pallet.storage_prefix, entry.name)) {}

std::optional<StorageItem> StorageItem::find(const Metadata& metadata, std::string_view pallet,
                                             std::string_view item) {
  const Pallet* owner = metadata.find_pallet(pallet);
  if (owner == nullptr) return std::nullopt;
  const auto entry = std::ranges::find(owner->storage, item, &StorageEntry::name);
  if (entry == owner->storage.end()) return std::nullopt;
  return StorageItem(metadata, *owner, *entry);
}

StorageItem StorageItem::require(const Metadata& metadata, std::string_view pallet, std::string_view item) {
  if (auto found = find(metadata, pallet, item)) return *std::move(found);
  throw UnsupportedRuntime("the runtime lacks the storage item " + std::string(pallet) + '.' +
                           std::string(item));
}

void StorageItem::reject_key() const {
  throw UnsupportedRuntime("the storage item " + name_ + " has a key of an unexpected type");
}

TypeId StorageItem::part_type(std::size_t part) const {
  if (entry_->hashers.size() == 1) return entry_->key_type;
  const std::vector<Field>& tuple = types_->at(entry_->key_type).fields;
  if (part >= tuple.size()) reject_key();
  return tuple[part].type;
}

void StorageItem::encode(Bytes& out, const KeyPart& part, TypeId type_id) const {
  const Type& type = types_->at(types_->unwrap(type_id));
  if (const auto* number = std::get_if<std::uint64_t>(&part)) {
    if (type.kind != TypeKind::unsigned_integer) reject_key();
    if (type.size < sizeof *number && *number >> (8 * type.size) != 0) reject_key();
    append_integer(out, *number, type.size);
  } else if (const auto* account = std::get_if<AccountId>(&part)) {
    if (type.kind != TypeKind::array || type.size != account->size()) reject_key();
    append(out, *account);
  } else {
    const auto& [name, fields] = std::get<KeyEnum>(part);
    const Variant* variant = type.find_variant(name);
    if (variant == nullptr || variant->fields.size() != fields.size()) reject_key();
    out.push_back(variant->index);
    for (std::size_t i = 0; i < fields.size(); ++i) encode(out, fields[i], variant->fields[i].type);
  }
}

Bytes StorageItem::key(const std::vector<KeyPart>& parts) const {
  if (parts.size() != entry_->hashers.size()) reject_key();
  Bytes key = prefix_;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    Bytes encoded;
    encode(encoded, parts[i], part_type(i));
    append(key, hash_key(entry_->hashers[i], encoded));
  }
  return key;
}

Value StorageItem::first_key_part(ByteView key) const {
  if (entry_->hashers.empty() || !keeps_input(entry_->hashers[0])) reject_key();
  ScaleReader reader(key);
  reader.take(prefix_.size() + digest_size(entry_->hashers[0]));
  return Value::read(*types_, part_type(0), reader);
}

std::optional<Value> StorageItem::decode(const std::optional<Bytes>& stored) const {
  const std::optional<Bytes>& bytes = stored ? stored : entry_->default_value;
  if (!bytes) return std::nullopt;
  return Value::read_all(*types_, entry_->value_type, *bytes);
}

}  // namespace epochwatch
