#include "indexer/chain/state_reader.hpp"

#include <algorithm>
#include <deque>

#include <fmt/core.h>

#include "base/text.hpp"
#include "indexer/chain/storage_query.hpp"

namespace epochwatch {
namespace {

constexpr std::size_t kKeysPerPage = 1000;
constexpr std::size_t kMaxNameCharacters = 64;

/// The runtime's TransactionType::TempoUpdate. It is a plain number in the key, so no metadata names it.
constexpr std::uint64_t kTempoUpdateTransaction = 11;

/// Those with a key in NetworksAdded, whether it holds true or false.
std::vector<Netuid> list_netuids(RpcClient& client, const Block& block) {
  const StorageItem added = block.runtime->item("NetworksAdded");
  std::vector<Netuid> netuids;
  std::string start = "null";
  for (bool more = true; more;) {
    const Request request{"state_getKeysPaged",
                          fmt::format(R"(["{}",{},{},"{}"])", to_hex(added.prefix()), kKeysPerPage, start,
                                      to_hex(block.id.hash)),
                          {.block = block.id.number, .state = true}};
    client.call(request, [&](const Json& keys) {
      std::vector<Netuid> page;
      for (const Json& key : keys.items()) {
        const Bytes bytes = parse_hex(key);
        page.push_back(static_cast<Netuid>(StorageQuery::read_bounded(added.first_key_part(bytes), 0xFFFF)));
      }
      more = page.size() >= kKeysPerPage;
      if (more) start = '"' + to_hex(parse_hex(keys.items().back())) + '"';
      netuids.insert(netuids.end(), page.begin(), page.end());
    });
    if (netuids.size() > kMaxSubnets) {
      throw UnsupportedRuntime(fmt::format("the chain has more subnets than the limit of {}", kMaxSubnets));
    }
  }
  std::erase(netuids, 0);
  std::ranges::sort(netuids);
  netuids.erase(std::unique(netuids.begin(), netuids.end()), netuids.end());
  return netuids;
}

}  // namespace

Schedule read_schedule(RpcClient& client, const Block& block) {
  return read_schedule(client, block, list_netuids(client, block));
}

Schedule read_schedule(RpcClient& client, const Block& block, std::span<const Netuid> netuids) {
  const Runtime& runtime = *block.runtime;
  Schedule schedule{.block = block.id.number, .rules = runtime.rules(), .limits = runtime.default_limits()};
  for (const Netuid netuid : netuids) schedule.subnets.push_back({.netuid = netuid});

  StorageQuery query;
  std::deque<StorageItem> items;
  const auto item = [&](std::string_view name) -> const StorageItem& {
    return items.emplace_back(runtime.item(name));
  };
  const auto want_of_each = [&](std::string_view name, auto member) {
    const StorageItem& wanted = item(name);
    for (Subnet& subnet : schedule.subnets) query.want(wanted, {subnet.netuid}, subnet.*member);
  };

  std::vector<Netuid> existing;
  const StorageItem& added = item("NetworksAdded");
  for (const Netuid netuid : netuids) {
    query.want(added, {netuid}, [&existing, netuid](const Value& value) {
      if (value.as_bool()) existing.push_back(netuid);
    });
  }
  want_of_each("Tempo", &Subnet::tempo);
  want_of_each("BlocksSinceLastStep", &Subnet::counter);
  want_of_each("LastMechansimStepBlock", &Subnet::last_ran_block);
  const bool anchored = schedule.rules.cadence == Cadence::anchored;
  if (anchored || runtime.find_item("NetworkRegisteredAt"))
    want_of_each("NetworkRegisteredAt", &Subnet::registered_block);
  if (runtime.has_freeze_window()) query.want(item("AdminFreezeWindow"), {}, schedule.limits.freeze_window);
  if (anchored) {
    want_of_each("LastEpochBlock", &Subnet::anchor);
    want_of_each("PendingEpochAt", &Subnet::pending);
    want_of_each("SubnetEpochIndex", &Subnet::epoch_index);
    query.want(item("MaxEpochsPerBlock"), {}, schedule.limits.max_epochs_per_block);
  }
  const auto consensus = runtime.find_item("SubnetEpochConsensus");
  if (consensus) {
    for (Subnet& subnet : schedule.subnets) {
      query.want(*consensus, {subnet.netuid},
                 [&subnet](const Value& value) { subnet.consensus = parse_consensus(value.variant_name()); });
    }
  }
  query.run(client, block.id);

  std::ranges::sort(existing);
  std::erase_if(schedule.subnets,
                [&](const Subnet& subnet) { return !std::ranges::binary_search(existing, subnet.netuid); });
  return schedule;
}

std::map<Netuid, std::string> read_names(RpcClient& client, const Block& block,
                                         std::span<const Netuid> netuids) {
  std::map<Netuid, std::string> names;
  const auto identities = block.runtime->find_item("SubnetIdentitiesV3");
  if (!identities) return names;
  StorageQuery query;
  for (const Netuid netuid : netuids) {
    query.want(*identities, {netuid}, [&names, netuid](const Value& identity) {
      const std::string name =
          printable(as_text(identity.field("subnet_name").as_bytes()), kMaxNameCharacters);
      if (!name.empty()) names[netuid] = name;
    });
  }
  query.run(client, block.id);
  return names;
}

BlockNumber read_owner_tempo_change(RpcClient& client, const Block& block, Netuid netuid) {
  AccountId owner{};
  const StorageItem owners = block.runtime->item("SubnetOwner");
  StorageQuery who;
  who.want(owners, {netuid}, [&](const Value& value) { owner = to_hash(value.as_bytes()); });
  who.run(client, block.id);

  BlockNumber changed = 0;
  const StorageItem last_transaction = block.runtime->item("TransactionKeyLastBlock");
  StorageQuery when;
  when.want(last_transaction, {owner, netuid, kTempoUpdateTransaction}, changed);
  when.run(client, block.id);
  return changed;
}

OwnerState read_owner_state(RpcClient& client, const Block& block, Netuid netuid) {
  const Runtime& runtime = *block.runtime;
  OwnerState state{.last_tempo_change_block = read_owner_tempo_change(client, block, netuid)};
  const StorageItem commit_reveal = runtime.item("CommitRevealWeightsEnabled");
  const StorageItem rate_limit = runtime.item("OwnerHyperparamRateLimit");
  const StorageItem last_rate_limited = runtime.item("LastRateLimitedBlock");
  StorageQuery query;
  query.want(commit_reveal, {netuid}, state.commit_reveal_enabled);
  query.want(rate_limit, {}, state.trigger_rate_limit_tempos);
  // A runtime that is about to be replaced by the first with triggers has no key for them.
  if (runtime.rules().cadence == Cadence::anchored) {
    query.want(last_rate_limited, {KeyEnum{"OwnerHyperparamUpdate", {netuid, KeyEnum{"TriggerEpoch"}}}},
               state.last_trigger_block);
  }
  query.run(client, block.id);
  return state;
}

}  // namespace epochwatch
