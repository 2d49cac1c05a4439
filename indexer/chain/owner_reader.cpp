#include "indexer/chain/owner_reader.hpp"

#include "base/text.hpp"

namespace epochwatch {
namespace {

std::vector<KeyPart> hyperparameter_key(Netuid netuid, std::string_view name) {
  return {KeyEnum{"OwnerHyperparamUpdate", {netuid, KeyEnum{name}}}};
}

AccountId read_subnet_owner(Chain& chain, const BlockId& block, const Runtime& runtime, Netuid netuid) {
  AccountId owner{};
  StorageQuery query(block);
  query.want(runtime.item("SubnetOwner"), {netuid}, owner);
  chain.read_state(query);
  return owner;
}

void want_last_block(StorageQuery& query, const Runtime& runtime, const CooldownRule& cooldown,
                     const AccountId& owner, Netuid netuid, BlockNumber& target) {
  if (cooldown.store == CooldownRule::Store::transaction) {
    query.want(runtime.item("TransactionKeyLastBlock"), {owner, netuid, cooldown.transaction}, target);
  } else if (cooldown.store == CooldownRule::Store::hyperparameter) {
    query.want(runtime.item("LastRateLimitedBlock"), hyperparameter_key(netuid, cooldown.name), target);
  } else if (cooldown.store == CooldownRule::Store::subnet) {
    query.want(runtime.item("LastRateLimitedBlock"), {KeyEnum{cooldown.name, {netuid}}}, target);
  }
}

}  // namespace

std::vector<KeyPart> tempo_change_key(const AccountId& owner, Netuid netuid) {
  return {owner, netuid, kTempoUpdateTransaction};
}

std::vector<KeyPart> trigger_key(Netuid netuid) {
  return hyperparameter_key(netuid, kTriggerCooldown);
}

BlockNumber read_owner_tempo_change(Chain& chain, const Block& block, Netuid netuid) {
  const AccountId owner = read_subnet_owner(chain, block.id, *block.runtime, netuid);
  BlockNumber changed = 0;
  StorageQuery query(block.id);
  query.want(block.runtime->item("TransactionKeyLastBlock"), tempo_change_key(owner, netuid), changed);
  chain.read_state(query);
  return changed;
}

OwnerCalls read_owner_calls(Chain& chain, const BlockId& block, const Runtime& runtime,
                            const Subnet& subnet) {
  const std::vector<CallRule> rules = list_owner_calls(runtime);
  const AccountId owner = read_subnet_owner(chain, block, runtime, subnet.netuid);

  OwnerCalls result{.calls = std::vector<CallTerms>(rules.size())};
  std::map<std::string_view, std::uint64_t> lengths;  // by storage item
  StorageQuery query(block);
  query.want(runtime.item("CommitRevealWeightsEnabled"), {subnet.netuid}, result.owner.commit_reveal_enabled);
  const auto want_presence = [&](std::string_view name, bool& target) {
    if (const StorageItem* item = runtime.find_item(name))
      query.want_bytes(item->key({owner}), [&target](const auto& value) { target = value.has_value(); });
  };
  want_presence("ColdkeySwapAnnouncements", result.owner.swap_announced);
  want_presence("ColdkeySwapDisputes", result.owner.swap_disputed);
  for (std::size_t i = 0; i < rules.size(); ++i) {
    const auto& [extrinsic, cooldown, checks] = rules[i];
    result.calls[i] = {printable(extrinsic), printable(cooldown.name), checks};
    want_last_block(query, runtime, cooldown, owner, subnet.netuid, result.calls[i].last_block);
    const StorageItem* length = runtime.find_item(cooldown.length_item);
    if (length != nullptr && !lengths.contains(cooldown.length_item))
      query.want(*length, {}, lengths[cooldown.length_item]);
  }
  chain.read_state(query);

  for (std::size_t i = 0; i < rules.size(); ++i) {
    const CooldownRule& cooldown = rules[i].cooldown;
    const auto stored = lengths.find(cooldown.length_item);
    result.calls[i].cooldown_blocks = (stored == lengths.end() ? cooldown.length : stored->second) *
                                      (cooldown.in_tempos ? subnet.tempo : 1U);
  }
  return result;
}

}  // namespace epochwatch
