#include "devnet/runtime.hpp"

#include <stdexcept>

namespace epochwatch::devnet {
namespace {

constexpr std::uint8_t kApplyExtrinsic = 0;
constexpr std::uint8_t kInitialization = 2;
constexpr std::uint8_t kNoTopics = 0;

/// The enum of all pallets' events. Found by its shape, because --omit may have removed System.Events.
const Type* find_outer_event(const TypeRegistry& types) {
  for (TypeId id = 0; id < types.size(); ++id) {
    if (types.at(id).find_variant(kSubtensor) != nullptr) return &types.at(id);
  }
  throw std::logic_error("the metadata has no events");
}

}  // namespace

Runtime::Runtime(const RuntimeOptions& options)
    : options_(options),
      encoded_metadata_(build_metadata(options)),
      metadata_(parse_metadata(encoded_metadata_)),
      outer_event_(find_outer_event(metadata_.types)) {
  for (const Pallet& pallet : metadata_.pallets) {
    for (const StorageEntry& entry : pallet.storage) {
      items_.emplace(entry.name,
                     Item{StorageItem::require(metadata_, pallet.name, entry.name), entry.default_value});
    }
  }
}

const Rules& Runtime::rules() const {
  return select_rules(spec(), spec() >= kFirstStatefulSpec, options_.rules);
}

const StorageItem* Runtime::item(std::string_view name) const {
  const auto found = items_.find(name);
  return found == items_.end() ? nullptr : &found->second.storage;
}

std::optional<Bytes> Runtime::encode_value(std::string_view item, const Datum& value) const {
  const Item& found = items_.at(item);
  Bytes out;
  encode(out, found.storage.value_type(), value);
  if (out == found.default_value) return std::nullopt;
  return out;
}

std::pair<const Variant*, const Variant*> Runtime::find_event(std::string_view name,
                                                              std::string_view pallet) const {
  const Variant* owner = outer_event_->find_variant(pallet);
  if (owner == nullptr) return {};
  return {owner, metadata_.types.at(owner->fields[0].type).find_variant(name)};
}

bool Runtime::emits(std::string_view name, std::string_view pallet) const {
  return find_event(name, pallet).second != nullptr;
}

Bytes Runtime::encode_events(const std::vector<RuntimeEvent>& events) const {
  Bytes out;
  append_compact(out, events.size());
  for (const RuntimeEvent& event : events) {
    const auto [pallet, variant] = find_event(event.name, event.pallet);
    if (variant == nullptr || variant->fields.size() != event.fields.size()) {
      throw std::logic_error("the runtime has no such event: " + std::string(event.name));
    }
    out.push_back(event.extrinsic ? kApplyExtrinsic : kInitialization);
    if (event.extrinsic) append_integer(out, *event.extrinsic, sizeof(std::uint32_t));
    out.push_back(pallet->index);
    out.push_back(variant->index);
    for (std::size_t i = 0; i < event.fields.size(); ++i)
      encode(out, variant->fields[i].type, event.fields[i]);
    out.push_back(kNoTopics);
  }
  return out;
}

void Runtime::encode(Bytes& out, TypeId type_id, const Datum& value) const {
  const Type& type = metadata_.types.at(metadata_.types.unwrap(type_id));
  if (const auto* number = std::get_if<std::uint64_t>(&value)) {
    append_integer(out, *number, type.size);
  } else if (const auto* account = std::get_if<AccountId>(&value)) {
    append(out, *account);
  } else if (const auto* name = std::get_if<std::string_view>(&value)) {
    const Variant* variant = type.find_variant(*name);
    if (variant == nullptr) throw std::logic_error("the enum has no variant " + std::string(*name));
    out.push_back(variant->index);
  } else {
    append(out, std::get<Bytes>(value));
  }
}

Hash derive_hash(std::string_view purpose, std::uint64_t first, std::uint64_t second) {
  Bytes input(purpose.begin(), purpose.end());
  append_integer(input, first, sizeof first);
  append_integer(input, second, sizeof second);
  return to_hash(blake2b(input, sizeof(Hash)));
}

}  // namespace epochwatch::devnet
