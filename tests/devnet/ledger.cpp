#include "devnet/ledger.hpp"

namespace epochwatch::devnet {
namespace {

Bytes dispatch_info() {
  Bytes info;
  append_compact(info, 262'160'000);  // time
  append_compact(info, 1'493);        // size of the proof
  append(info, Bytes{0, 0});          // of normal class, and paid for
  return info;
}

}  // namespace

void Ledger::put(std::string_view item, const std::vector<KeyPart>& key, const Datum& value) {
  const StorageItem* storage = runtime_->item(item);
  if (storage == nullptr) return;
  std::optional<Bytes> encoded = runtime_->encode_value(item, value);
  state_->write(storage->key(key), block_, encoded ? State::Content(*std::move(encoded)) : State::Content());
}

void Ledger::put_ramp(std::string_view item, const std::vector<KeyPart>& key, Ramp ramp) {
  if (const StorageItem* storage = runtime_->item(item)) state_->write(storage->key(key), block_, ramp);
}

void Ledger::erase(std::string_view item, const std::vector<KeyPart>& key) {
  if (const StorageItem* storage = runtime_->item(item)) state_->write(storage->key(key), block_, {});
}

void Ledger::emit(std::string_view name, std::vector<Datum> fields, std::string_view pallet) {
  if (runtime_->emits(name, pallet)) events_.push_back({name, std::move(fields), pallet, extrinsic_});
}

void Ledger::begin_extrinsic() {
  extrinsic_ = extrinsic_ ? *extrinsic_ + 1 : 0;
}

void Ledger::end_extrinsic(bool succeeded) {
  if (succeeded) {
    emit("ExtrinsicSuccess", {dispatch_info()}, "System");
  } else {
    emit("ExtrinsicFailed", {std::string_view("Other"), dispatch_info()}, "System");
  }
}

}  // namespace epochwatch::devnet
