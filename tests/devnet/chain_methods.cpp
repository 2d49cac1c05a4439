#include "devnet/chain_methods.hpp"

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <set>

#include <nlohmann/json.hpp>

namespace epochwatch::devnet {
namespace {

constexpr int kUnknownBlock = 4001;
constexpr int kPageTooLarge = 4002;
constexpr int kClientError = 4003;
constexpr std::uint64_t kMaxPageKeys = 1'000;
constexpr BlockNumber kRecentBlocks = 256;  // reads of these blocks do not use up --budget

const Json& optional_param(const Json& params, std::size_t position) {
  static const Json absent;
  return position < params.size() ? params.at(position) : absent;
}

Bytes parse_bytes(const Json& hex) {
  return hex.is_null() ? Bytes{} : from_hex(hex.get_ref<const std::string&>());
}

/// Tells a block read from a state read: the indexer asks for System.ParentHash only in block reads.
bool is_parent_hash_key(const Json& key) {
  static const std::string parent_hash = to_hex(storage_prefix("System", "ParentHash"));
  return key == parent_hash;
}

std::string hex_number(std::uint64_t number) {
  std::array<char, 16> digits{};
  return "0x" + std::string(digits.data(), std::to_chars(digits.begin(), digits.end(), number, 16).ptr);
}

Json runtime_version(const Runtime& runtime) {
  return {{"specName", kSpecName},         {"implName", kSpecName}, {"authoringVersion", 1},
          {"specVersion", runtime.spec()}, {"implVersion", 1},      {"apis", Json::array()},
          {"transactionVersion", 1},       {"stateVersion", 1}};
}

}  // namespace

Json ChainMethods::call(std::string_view method, const Json& params) {
  const Json& first = optional_param(params, 0);
  if (method == "state_queryStorageAt") return query_storage(params);
  if (method == "state_getKeysPaged") return keys_paged(params);
  if (method == "state_getMetadata")
    return to_hex(chain_->runtime_after(find_state(first)).encoded_metadata());
  if (method == "state_getRuntimeVersion") return runtime_version(chain_->runtime_after(find_state(first)));
  if (method == "system_health") return health();
  if (method == "chain_getFinalizedHead") {
    faults_->fire_if("served_head", finalized() < chain_->finalized());
    return to_hex(chain_->hash(finalized()));
  }
  if (method == "chain_getHeader") {
    const std::optional<BlockNumber> number = find_block(first);
    return number ? header(*number) : Json();
  }
  if (method == "chain_getBlockHash") {
    if (!first.is_array()) return block_hash(first);
    Json hashes = Json::array();
    for (const Json& number : first) hashes.push_back(block_hash(number));
    return hashes;
  }
  throw RpcError(kMethodNotFound, "Method not found");
}

BlockNumber ChainMethods::finalized() const {
  const BlockNumber served = faults_->settings().served_head;
  return served == 0 ? chain_->finalized() : std::min(served, chain_->finalized());
}

Json ChainMethods::health() {
  const FaultSettings& settings = faults_->settings();
  if (faults_->fire_if("refuse_health", settings.refuse_health))
    throw RpcError(kMethodNotFound, "Method not found");
  return {{"peers", faults_->fire_if("no_peers", settings.no_peers) ? 0 : 8},
          {"isSyncing", faults_->fire_if("syncing", settings.syncing)},
          {"shouldHavePeers", true}};
}

Json ChainMethods::header(BlockNumber number) const {
  const Header header = chain_->header(number);
  Json logs = Json::array();
  for (const Bytes& log : header.digest_logs) logs.push_back(to_hex(log));
  return {{"parentHash", to_hex(header.parent_hash)},
          {"number", hex_number(number)},
          {"stateRoot", to_hex(header.state_root)},
          {"extrinsicsRoot", to_hex(header.extrinsics_root)},
          {"digest", {{"logs", logs}}}};
}

Json ChainMethods::block_hash(const Json& number) const {
  BlockNumber height = best();
  if (number.is_string()) {
    height = std::stoull(number.get<std::string>(), nullptr, 16);
  } else if (!number.is_null()) {
    height = parse_number(number, "a block number", UINT32_MAX);
  }
  if (faults_->fire_if("first_hash", height != 0 && height < faults_->settings().first_hash)) return {};
  return height <= best() ? Json(to_hex(chain_->hash(height))) : Json();
}

std::optional<BlockNumber> ChainMethods::find_block(const Json& hash) const {
  if (hash.is_null()) return best();
  const std::optional<BlockNumber> number = chain_->find(to_hash(parse_bytes(hash)));
  return number && *number <= best() ? number : std::nullopt;
}

BlockNumber ChainMethods::find_state(const Json& hash, std::size_t keys) {
  const FaultSettings& settings = faults_->settings();
  const std::optional<BlockNumber> number = find_block(hash);
  const bool failing = faults_->fire_if("error_code", settings.error_code != 0);
  if (failing && settings.error_code != kUnknownBlock) throw RpcError(settings.error_code, "busy");
  if (failing || !number || faults_->fire_every("unknown_block_every", settings.unknown_block_every)) {
    throw RpcError(kUnknownBlock, "Client error: UnknownBlock: Header was not found in the database");
  }
  if (*number < chain_->oldest() ||
      faults_->fire_if("keep", settings.keep != 0 && *number + settings.keep <= finalized())) {
    throw RpcError(kClientError, "Client error: UnknownBlock: State already discarded for " +
                                     to_hex(chain_->hash(*number)));
  }
  if (*number + kRecentBlocks <= finalized() && faults_->over_budget(keys)) {
    throw RpcError(-std::abs(settings.budget_code), "Historical work rate limit exceeded");
  }
  return *number;
}

std::optional<Bytes> ChainMethods::read(const Bytes& key, BlockNumber number) {
  std::optional<Bytes> value = chain_->read(key, number);
  if (!value || number == 0) return value;
  const FaultSettings& settings = faults_->settings();
  if (faults_->fire_if("cut_events_at", number == settings.cut_events_at && key == block_keys().events)) {
    value->resize(value->size() / 2);
  }
  if (faults_->fire_if("wrong_parent_at",
                       number == settings.wrong_parent_at && key == block_keys().parent_hash)) {
    ++value->front();
  }
  return value;
}

Json ChainMethods::query_storage(const Json& params) {
  const auto& keys = params.at(0).get_ref<const Json::array_t&>();
  const std::uint64_t max_keys = faults_->settings().max_keys;
  if (faults_->fire_if("max_keys", max_keys != 0 && keys.size() > max_keys)) {
    throw RpcError(kResponseTooBig, "Response is too big");
  }
  const BlockNumber number = find_state(optional_param(params, 1), keys.size());
  const bool blank = std::ranges::none_of(keys, is_parent_hash_key) &&
                     faults_->fire_next("null_values", &FaultSettings::null_values);
  std::set<std::string_view> seen;
  Json changes = Json::array();
  for (const Json& key : keys) {
    if (!seen.insert(key.get_ref<const std::string&>()).second) continue;
    const std::optional<Bytes> value = blank ? std::nullopt : read(parse_bytes(key), number);
    changes.push_back(Json::array({key, value ? Json(to_hex(*value)) : Json()}));
  }
  storage_keys_ += changes.size();
  Json result;
  result[0]["block"] = to_hex(chain_->hash(number));
  result[0]["changes"] = std::move(changes);
  return result;
}

Json ChainMethods::keys_paged(const Json& params) {
  const std::uint64_t count = parse_number(params.at(1), "the count", UINT32_MAX);
  if (count > kMaxPageKeys) throw RpcError(kPageTooLarge, "count exceeds maximum value");
  const BlockNumber number = find_state(optional_param(params, 3));
  Json keys = Json::array();
  if (faults_->fire_next("empty_keys", &FaultSettings::empty_keys)) return keys;
  for (const Bytes& key : chain_->state().keys(parse_bytes(params.at(0)),
                                               parse_bytes(optional_param(params, 2)), count, number)) {
    keys.push_back(to_hex(key));
  }
  return keys;
}

}  // namespace epochwatch::devnet
