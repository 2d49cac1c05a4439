#pragma once

#include <concepts>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "decoder/storage.hpp"
#include "indexer/rpc/rpc_client.hpp"

namespace epochwatch {

/// The request for some keys at one block. `quoted_keys` are hex, in quotes, with commas between.
Request storage_request(const BlockId& block, std::string_view quoted_keys);

/// The values in a reply to that request, in the order of `keys`. Throws MalformedReply if any is left out.
std::vector<std::optional<Bytes>> parse_storage_reply(const Json& result, std::span<const std::string> keys);

std::string quote_keys(std::span<const std::string> keys);

/// Many storage values of one block, read with as few requests as the size limit allows.
class StorageQuery {
 public:
  /// `take` gets the value or its default, and is not called if there is neither. `item` must outlive run().
  void want(const StorageItem& item, const std::vector<KeyPart>& key, std::function<void(const Value&)> take);

  void want(const StorageItem& item, const std::vector<KeyPart>& key, bool& target) {
    want(item, key, [&target](const Value& value) { target = value.as_bool(); });
  }

  template <std::unsigned_integral Number>
  void want(const StorageItem& item, const std::vector<KeyPart>& key, Number& target) {
    want(item, key, [&target](const Value& value) {
      target = static_cast<Number>(read_bounded(value, std::numeric_limits<Number>::max()));
    });
  }

  void run(RpcClient& client, const BlockId& block) const;

  /// A 64-bit value that stands for "never" is lowered to one that sums and PostgreSQL's bigint can hold.
  static std::uint64_t read_bounded(const Value& value, std::uint64_t max);

 private:
  struct Wanted {
    const StorageItem* item;
    std::function<void(const Value&)> take;
  };

  std::vector<std::string> keys_;
  std::vector<Wanted> wanted_;
};

}  // namespace epochwatch
