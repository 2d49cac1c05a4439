#include "indexer/chain/state_reader.hpp"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "base/text.hpp"

namespace epochwatch {
namespace {

constexpr std::size_t kMaxNameCharacters = 64;

/// No runtime has them all. PendingEmission was later split into the servers' and the validators' parts.
constexpr std::array kPendingEmissionItems{"PendingEmission",          "PendingServerEmission",
                                           "PendingValidatorEmission", "PendingRootAlphaDivs",
                                           "PendingOwnerCut",          "PendingGammaEmission"};

std::vector<Netuid> list_once(Chain& chain, const Block& block, const StorageItem& item) {
  const std::vector<Bytes> keys = chain.list_keys(block.id, item.prefix(), kMaxSubnets);
  if (keys.size() > kMaxSubnets) {
    throw UnsupportedRuntime(fmt::format("the chain has more subnets than the limit of {}", kMaxSubnets));
  }
  std::vector<Netuid> netuids;
  try {
    for (const Bytes& key : keys) netuids.push_back(read_bounded<Netuid>(item.first_key_part(key)));
  } catch (const DecodeError& error) {
    throw BadBlock(block.id.number, fmt::format("a key of {} cannot be read: {}", item.name(), error.what()));
  }
  return netuids;
}

/// Nothing shows that a node has left keys out of a list, so two listings are merged. More are asked for
/// while the list is empty although `has_keys` says that the map has keys.
std::vector<Netuid> list_carefully(Chain& chain, const Block& block, std::string_view name,
                                   const std::function<bool()>& has_keys) {
  constexpr std::size_t kMaxOpinions = 8;
  const StorageItem& map = block.runtime->item(name);
  std::vector<Netuid> netuids = list_once(chain, block, map);
  for (std::size_t opinion = 1; opinion == 1 || (netuids.empty() && has_keys()); ++opinion) {
    if (opinion == kMaxOpinions)
      throw BadBlock(block.id.number, fmt::format("the node lists no key of {}, which has some", name));
    chain.on_another_node(opinion, [&] { netuids = merge_netuids(list_once(chain, block, map), netuids); });
  }
  std::erase(netuids, 0);
  return netuids;
}

}  // namespace

std::vector<Netuid> merge_netuids(std::vector<Netuid> some, std::span<const Netuid> more) {
  some.insert(some.end(), more.begin(), more.end());
  std::ranges::sort(some);
  some.erase(std::unique(some.begin(), some.end()), some.end());
  return some;
}

std::vector<Netuid> list_netuids(Chain& chain, const Block& block) {
  return list_carefully(chain, block, "NetworksAdded", [&] {
    std::array<bool, 2> exists{};
    StorageQuery query(block.id);
    for (const Netuid netuid : {Netuid{0}, Netuid{1}})
      query.want(block.runtime->item("NetworksAdded"), {netuid}, exists.at(netuid));
    chain.read_state(query);
    return exists[0] || exists[1];
  });
}

std::vector<Netuid> list_netuids_ever_used(Chain& chain, const Block& block, const Schedule& earlier) {
  if (block.runtime->find_item("NetworkRegisteredAt") == nullptr) return list_netuids(chain, block);
  return list_carefully(chain, block, "NetworkRegisteredAt", [&] {
    // An empty list is right if all these subnets have been dissolved since, and their keys removed.
    bool has_keys = false;
    StorageQuery query(block.id);
    for (const Subnet& subnet : earlier.subnets) {
      if (subnet.registered_block == 0) continue;
      query.want(block.runtime->item("NetworkRegisteredAt"), {subnet.netuid},
                 [&](const Value& registered) { has_keys |= registered.as_integer() > 0; });
    }
    chain.read_state(query);
    return has_keys;
  });
}

ScheduleQuery::ScheduleQuery(StorageQuery& query, const Runtime& runtime, std::span<const Netuid> netuids)
    : all_{.block = query.block().number, .rules = runtime.rules(), .limits = runtime.default_limits()} {
  for (const Netuid netuid : netuids) {
    all_.subnets.push_back({.netuid = netuid});
    query.want(runtime.item("NetworksAdded"), {netuid}, exists_.emplace_back());
  }
  const auto want_of_each = [&](std::string_view name, auto member) {
    const StorageItem& item = runtime.item(name);
    for (Subnet& subnet : all_.subnets) query.want(item, {subnet.netuid}, subnet.*member);
  };
  want_of_each("Tempo", &Subnet::tempo);
  want_of_each("BlocksSinceLastStep", &Subnet::counter);
  want_of_each("LastMechansimStepBlock", &Subnet::last_ran_block);
  const bool anchored = all_.rules.cadence == Cadence::anchored;
  if (anchored || runtime.find_item("NetworkRegisteredAt") != nullptr) {
    want_of_each("NetworkRegisteredAt", &Subnet::registered_block);
  }
  if (runtime.has_freeze_window())
    query.want(runtime.item("AdminFreezeWindow"), {}, all_.limits.freeze_window);
  if (anchored) {
    want_of_each("LastEpochBlock", &Subnet::anchor);
    want_of_each("PendingEpochAt", &Subnet::pending);
    want_of_each("SubnetEpochIndex", &Subnet::epoch_index);
    query.want(runtime.item("MaxEpochsPerBlock"), {}, all_.limits.max_epochs_per_block);
  }
  if (runtime.find_item("SubnetEpochConsensus") != nullptr)
    want_of_each("SubnetEpochConsensus", &Subnet::consensus);
}

Schedule ScheduleQuery::schedule() const {
  Schedule existing{all_.block, all_.rules, all_.limits};
  for (std::size_t i = 0; i < exists_.size(); ++i) {
    if (exists_[i]) existing.subnets.push_back(all_.subnets[i]);
  }
  return existing;
}

Schedule read_schedule(Chain& chain, const Block& block, std::span<const Netuid> netuids) {
  StorageQuery query(block.id);
  const ScheduleQuery state(query, *block.runtime, netuids);
  chain.read_state(query);
  return state.schedule();
}

std::map<Netuid, std::string> read_names(Chain& chain, const Block& block, std::span<const Netuid> netuids) {
  std::map<Netuid, std::string> names;
  StorageQuery query(block.id);
  for (const Netuid netuid : netuids) {
    query.want_if_readable(
        block.runtime->find_item("SubnetIdentitiesV3"), {netuid}, [&names, netuid](const Value& identity) {
          const std::string name =
              printable(as_text(identity.field("subnet_name").as_bytes()), kMaxNameCharacters);
          if (!name.empty()) names[netuid] = name;
        });
  }
  chain.read_state(query);
  return names;
}

std::map<Netuid, Rao> read_pending_emission(Chain& chain, const Block& block,
                                            std::span<const Netuid> netuids) {
  std::map<Netuid, std::map<std::string_view, Rao>> parts;
  std::size_t items = 0;
  StorageQuery query(block.id);
  for (const std::string_view name : kPendingEmissionItems) {
    const StorageItem* item = block.runtime->find_item(name);
    if (item != nullptr) ++items;
    for (const Netuid netuid : netuids) {
      query.want_if_readable(item, {netuid}, [&parts, netuid, name](const Value& value) {
        parts[netuid].emplace(name, value.as_integer());
      });
    }
  }
  if (!query.keys().empty()) chain.read_state(query);

  std::map<Netuid, Rao> totals;
  for (const auto& [netuid, amounts] : parts) {
    if (amounts.size() < items) continue;
    for (const auto& [name, amount] : amounts) totals[netuid] += amount;
  }
  return totals;
}

BlockNumber read_safe_mode_end(Chain& chain, const Block& block) {
  BlockNumber last = 0;
  StorageQuery query(block.id);
  query.want_if_readable(block.runtime->safe_mode_item(), {}, last);
  chain.read_state(query);
  return last;
}

}  // namespace epochwatch
