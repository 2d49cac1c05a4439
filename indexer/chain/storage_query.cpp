#include "indexer/chain/storage_query.hpp"

#include <algorithm>
#include <unordered_map>

#include <fmt/core.h>

namespace epochwatch {
namespace {

/// Keeps a request and its reply far below a node's cap of 15 MiB.
constexpr std::size_t kMaxKeysPerRequest = 10'000;

}  // namespace

Request storage_request(const BlockId& block, std::string_view quoted_keys) {
  return {.method = "state_queryStorageAt",
          .params = fmt::format(R"([[{}],"{}"])", quoted_keys, to_hex(block.hash)),
          .need = {.block = block.number, .state = true}};
}

std::string quote_keys(std::span<const std::string> keys) {
  std::string text;
  for (const std::string& key : keys) text.append(text.empty() ? "\"" : ",\"").append(key).append("\"");
  return text;
}

std::vector<std::optional<Bytes>> parse_storage_reply(const Json& result, std::span<const std::string> keys) {
  // A node answers a repeated key once, and promises no order.
  std::unordered_map<std::string_view, const Json*> changes(keys.size());
  for (const Json& change : result.at(0).at("changes").items())
    changes[change.at(0).string()] = &change.at(1);

  std::vector<std::optional<Bytes>> values(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const auto found = changes.find(keys[i]);
    if (found == changes.end()) throw MalformedReply("the reply leaves out a storage key");
    if (!found->second->is_null()) values[i] = parse_hex(*found->second);
  }
  return values;
}

void StorageQuery::want(const StorageItem& item, const std::vector<KeyPart>& key,
                        std::function<void(const Value&)> take) {
  keys_.push_back(to_hex(item.key(key)));
  wanted_.push_back({&item, std::move(take)});
}

std::uint64_t StorageQuery::read_bounded(const Value& value, std::uint64_t max) {
  constexpr std::uint64_t kFarBeyondAnyBlock = std::uint64_t{1} << 46U;
  const std::uint64_t number = value.as_integer();
  if (number > max && max < kFarBeyondAnyBlock) throw DecodeError(DecodeFault::integer_too_large, 0);
  return std::min(number, kFarBeyondAnyBlock);
}

void StorageQuery::run(RpcClient& client, const BlockId& block) const {
  for (std::size_t first = 0; first < keys_.size(); first += kMaxKeysPerRequest) {
    const auto keys = std::span(keys_).subspan(first, std::min(kMaxKeysPerRequest, keys_.size() - first));
    client.call(storage_request(block, quote_keys(keys)), [&](const Json& result) {
      const auto values = parse_storage_reply(result, keys);
      for (std::size_t i = 0; i < values.size(); ++i) {
        const auto& [item, take] = wanted_[first + i];
        try {
          if (const auto value = item->decode(values[i])) take(*value);
        } catch (const DecodeError& error) {
          if (error.fault() == DecodeFault::unexpected_type) {
            throw UnsupportedRuntime("the storage item " + item->name() + " has an " + error.what());
          }
          throw MalformedReply(item->name() + ": " + error.what());
        }
      }
    });
  }
}

}  // namespace epochwatch
