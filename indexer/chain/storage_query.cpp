#include "indexer/chain/storage_query.hpp"

#include <utility>

#include "base/log.hpp"

namespace epochwatch {

void StorageQuery::want_bytes(Bytes key, std::function<void(const std::optional<Bytes>&)> take) {
  keys_.push_back(std::move(key));
  takers_.push_back(std::move(take));
}

void StorageQuery::want(const StorageItem& item, const std::vector<KeyPart>& key,
                        std::function<void(const Value&)> take) {
  want_bytes(item.key(key), [&item, take = std::move(take)](const std::optional<Bytes>& bytes) {
    try {
      if (const auto value = item.decode(bytes)) take(*value);
    } catch (const DecodeError& error) {
      if (error.fault() != DecodeFault::unexpected_type)
        throw DecodeError(error.fault(), error.offset(), item.name());
      throw UnsupportedRuntime("the storage item " + item.name() + " has an " + error.what());
    }
  });
}

void StorageQuery::want_if_readable(const StorageItem* item, const std::vector<KeyPart>& key,
                                    std::function<void(const Value&)> take) {
  if (item == nullptr) return;
  const auto do_without = [item] {
    warn_once("a value of " + item->name() + " cannot be read, and is left out");
  };
  try {
    want_bytes(item->key(key), [item, do_without, take = std::move(take)](const std::optional<Bytes>& bytes) {
      try {
        if (const auto value = item->decode(bytes)) take(*value);
      } catch (const DecodeError&) {
        do_without();
      }
    });
  } catch (const UnsupportedRuntime&) {
    do_without();
  }
}

}  // namespace epochwatch
