#include "devnet/neurons.hpp"

#include <algorithm>
#include <numeric>

namespace epochwatch::devnet {
namespace {

constexpr Uid kFounders = 2;
constexpr std::string_view kInvalidValue = "InvalidValue";

/// A scripted validator outweighs every stranger, so that it keeps its permit on a Null subnet.
std::uint64_t usual_stake(const AccountId& hotkey, Netuid netuid, bool permit, bool scripted) {
  const std::uint64_t spread = ((hotkey[0] * 499U) + (netuid * 7'919U)) % 130'000;
  if (!permit) return 1'000 + (spread / 100);
  return (scripted ? 200'000 : 60'000) + spread;
}

/// Keeps the items at the `kept` places, in that order. A place past the end gets a blank item.
template <typename Item>
void keep_only(std::vector<Item>& items, const std::vector<Uid>& kept) {
  std::vector<Item> remaining;
  remaining.reserve(kept.size());
  for (const Uid uid : kept) remaining.push_back(uid < items.size() ? items[uid] : Item{});
  items = std::move(remaining);
}

}  // namespace

Neurons::Neurons(Ledger& ledger, Accounts& accounts, Netuid netuid, const AccountId& owner)
    : accounts_(&accounts), netuid_(netuid), timelocked_(netuid), salted_(netuid) {
  seat_stranger(ledger, 0, true, owner);
  seat_stranger(ledger, 1, false, std::nullopt);
  set_owner_hotkey(ledger, neurons_.front().hotkey);
}

std::optional<Uid> Neurons::find(const AccountId& hotkey) const {
  const auto found = std::ranges::find(neurons_, hotkey, &Neuron::hotkey);
  if (found == neurons_.end()) return std::nullopt;
  return static_cast<Uid>(found - neurons_.begin());
}

Requirements Neurons::requirements(const Ledger& ledger) const {
  return {ledger.runtime().spec(), accounts_->stake_threshold(), owner_hotkey_};
}

CallError Neurons::apply(Ledger& ledger, const Schedule& schedule, const Call& call) {
  switch (call.kind) {
    case CallKind::set_inconsistent:
      inconsistent_ = call.on;
      ledger.put("Keys", {netuid_, 1U}, neurons_[call.on ? 0 : 1].hotkey);
      return {};
    case CallKind::set_cutoff_factor:
      cutoff_factor_milli_ = call.amount;
      ledger.put("ActivityCutoffFactorMilli", {netuid_}, call.amount);
      ledger.emit("ActivityCutoffFactorMilliSet", {netuid_, call.amount});
      return {};
    case CallKind::set_commit_reveal:
      commit_reveal_ = call.on;
      ledger.put("CommitRevealWeightsEnabled", {netuid_}, call.on);
      ledger.emit("CommitRevealEnabled", {netuid_, call.on});
      return {};
    case CallKind::set_reveal_period:
      reveal_period_epochs_ = call.amount;
      ledger.put("RevealPeriodEpochs", {netuid_}, call.amount);
      ledger.emit("CommitRevealPeriodsSet", {netuid_, call.amount});
      return {};
    case CallKind::set_version_key:
      version_key_ = call.amount;
      ledger.put("WeightsVersionKey", {netuid_}, call.amount);
      ledger.emit("WeightsVersionKeySet", {netuid_, call.amount});
      return {};
    case CallKind::set_mechanisms:
      if (call.amount == 0 || netuid_ >= kNetuidsPerMechanism) return kInvalidValue;
      set_mechanisms(ledger, call);
      return {};
    case CallKind::set_emission_split: return set_emission_split(ledger, call);
    case CallKind::set_owner_hotkey:
      set_owner_hotkey(ledger, call.hotkey);
      ledger.emit("SubnetOwnerHotkeySet", {netuid_, call.hotkey});
      return {};
    case CallKind::add_validators:
      for (std::uint64_t i = 0; i < call.amount; ++i) seat_stranger(ledger, count(), true, call.coldkey);
      return {};
    case CallKind::trim: return trim(ledger, call);
    case CallKind::register_hotkey:
      if (find(call.hotkey)) return kAlreadyRegistered;
      seat(ledger, count(), {.hotkey = call.hotkey, .scripted = true, .permit = call.on}, call.coldkey);
      return {};
    default: return apply_to_hotkey(ledger, schedule, call);
  }
}

CallError Neurons::apply_to_hotkey(Ledger& ledger, const Schedule& schedule, const Call& call) {
  const std::optional<Uid> uid = find(call.hotkey);
  if (!uid) return "HotKeyNotRegisteredInSubNet";
  Neuron& neuron = neurons_[*uid];
  switch (call.kind) {
    case CallKind::deregister_hotkey:
      // A hotkey only ever leaves because another takes its uid.
      vacate(ledger, *uid, "deregistered");
      seat_stranger(ledger, *uid, false, call.coldkey);
      return {};
    case CallKind::set_permit:
      neuron.permit = neuron.eligible = call.on;
      store_permits(ledger);
      return {};
    case CallKind::set_stake:
      neuron.stake = call.amount;
      store_stake(ledger, neuron);
      return {};
    case CallKind::set_vtrust: neuron.vtrust = static_cast<std::uint16_t>(call.amount); return {};
    default: return submit_weights(ledger, schedule, call, *uid);
  }
}

void Neurons::run_epoch(Ledger& ledger, const Schedule& schedule) {
  const Subnet& subnet = schedule.at(netuid_);
  const BlockNumber cutoff = ledger.runtime().spec() < kFirstStatefulSpec
                                 ? kLegacyCutoffBlocks
                                 : std::max<BlockNumber>(1, cutoff_factor_milli_ * subnet.tempo / 1'000);
  const std::uint64_t epoch = epoch_at_initialization(ledger, schedule, netuid_);
  const Bytes old_permits = encode_list(neurons_, 1, &Neuron::permit);
  Payout payout = pay_out(neurons_, {.subnet = subnet,
                                     .block = ledger.block(),
                                     .cutoff_blocks = cutoff,
                                     .requirements = requirements(ledger),
                                     .mechanisms = mechanisms_,
                                     .split = split_,
                                     .shunned = shunned_,
                                     .oldest_commit = [&](const AccountId& hotkey, Mechanism mechanism) {
                                       return oldest_commit(hotkey, mechanism, epoch);
                                     }});
  if (encode_list(neurons_, 1, &Neuron::permit) != old_permits) store_permits(ledger);
  for (const EpochResult& result : payout.results) {
    if (neurons_[result.uid].scripted) ledger.records().results.push_back(result);
  }
  for (Mechanism mechanism = 0; mechanism < mechanisms_; ++mechanism) {
    ledger.emit("IncentiveAlphaEmittedToMiners",
                {mechanism_index(netuid_, mechanism),
                 encode_list(payout.miners_pay[mechanism], sizeof(std::uint64_t))});
  }
  store_payout(ledger, std::move(payout));
}

void Neurons::swap_hotkey(Ledger& ledger, const AccountId& hotkey, const AccountId& successor) {
  if (hotkey == owner_hotkey_) set_owner_hotkey(ledger, successor);
  const std::optional<Uid> uid = find(hotkey);
  if (!uid) return;
  timelocked_.abandon(ledger, hotkey, "swapped");
  salted_.hand_over(ledger, hotkey, successor);
  neurons_[*uid].hotkey = successor;
  unlink_hotkey(ledger, netuid_, hotkey);
  link_hotkey(ledger, netuid_, *uid, successor);
  ledger.erase("TotalHotkeyAlpha", {hotkey, netuid_});
  store_stake(ledger, neurons_[*uid]);
}

void Neurons::erase(Ledger& ledger) {
  for (Uid uid = 0; uid < count(); ++uid) {
    vacate(ledger, uid, "dissolved");
    erase_uid(ledger, uid);
  }
  timelocked_.delete_from(ledger, 0, "dissolved");
  salted_.delete_from(ledger, 0, "dissolved");
  for (const AccountId& hotkey : staked_) ledger.erase("TotalHotkeyAlpha", {hotkey, netuid_});
  for (Mechanism mechanism = 0; mechanism < mechanisms_; ++mechanism) {
    for (const char* item : {"LastUpdate", "Incentive"})
      ledger.erase(item, {mechanism_index(netuid_, mechanism)});
  }
  for (const char* item :
       {"ValidatorPermit", "CommitRevealWeightsEnabled", "RevealPeriodEpochs", "MechanismCountCurrent",
        "MechanismEmissionSplit", "ActivityCutoffFactorMilli", "WeightsVersionKey", "SubnetOwnerHotkey",
        "SubnetworkN", "Active", "ValidatorTrust", "Dividends", "StakeWeight", "Emission"}) {
    ledger.erase(item, {netuid_});
  }
}

void Neurons::set_owner_hotkey(Ledger& ledger, const AccountId& hotkey) {
  owner_hotkey_ = hotkey;
  ledger.put("SubnetOwnerHotkey", {netuid_}, hotkey);
}

void Neurons::set_mechanisms(Ledger& ledger, const Call& call) {
  const auto remaining = static_cast<Mechanism>(call.amount);
  if (remaining == mechanisms_) return;
  for (Mechanism added = mechanisms_; added < remaining; ++added) shunned_[added] = !call.on;
  for (Mechanism removed = remaining; removed < mechanisms_; ++removed) {
    const std::uint32_t index = mechanism_index(netuid_, removed);
    ledger.erase("LastUpdate", {index});
    ledger.erase("Incentive", {index});
    for (Uid uid = 0; uid < count(); ++uid) {
      ledger.erase("Weights", {index, uid});
      neurons_[uid].last_updates.at(removed) = 0;
      neurons_[uid].weights.erase(removed);
    }
  }
  if (payout_.incentives.size() > remaining) payout_.incentives.resize(remaining);
  timelocked_.delete_from(ledger, remaining, "mechanism_removed");
  salted_.delete_from(ledger, remaining, "mechanism_removed");
  mechanisms_ = remaining;
  ledger.put("MechanismCountCurrent", {netuid_}, remaining);
  split_.clear();
  ledger.erase("MechanismEmissionSplit", {netuid_});
}

CallError Neurons::set_emission_split(Ledger& ledger, const Call& call) {
  if (call.split.empty()) {
    ledger.erase("MechanismEmissionSplit", {netuid_});
  } else if (call.split.size() == mechanisms_ &&
             std::accumulate(call.split.begin(), call.split.end(), 0) == UINT16_MAX) {
    ledger.put("MechanismEmissionSplit", {netuid_}, encode_list(call.split, sizeof(std::uint16_t)));
  } else {
    return kInvalidValue;
  }
  split_ = call.split;
  return {};
}

void Neurons::seat(Ledger& ledger, Uid uid, Neuron neuron, const std::optional<AccountId>& coldkey) {
  neuron.eligible = neuron.permit;
  neuron.stake = usual_stake(neuron.hotkey, netuid_, neuron.permit, neuron.scripted);
  neuron.registered_block = ledger.block();
  accounts_->adopt(ledger, neuron.hotkey, coldkey);
  link_hotkey(ledger, netuid_, uid, neuron.hotkey);
  ledger.put("BlockAtRegistration", {netuid_, uid}, ledger.block());
  store_stake(ledger, neuron);
  if (uid >= kFounders) ledger.emit("NeuronRegistered", {netuid_, uid, neuron.hotkey});

  if (uid == count()) {
    neurons_.push_back(std::move(neuron));
    ledger.put("SubnetworkN", {netuid_}, count());
  } else {
    neurons_[uid] = std::move(neuron);
    zero_weights_for(ledger, uid);
  }
  store_permits(ledger);
  for (Mechanism mechanism = 0; mechanism < mechanisms_; ++mechanism) note_update(ledger, uid, mechanism);
  if (uid >= payout_.results.size()) return;
  Payout cleared = payout_;
  cleared.results[uid] = {.active = true};
  for (std::vector<std::uint16_t>& incentives : cleared.incentives) incentives[uid] = 0;
  store_payout(ledger, std::move(cleared));
}

void Neurons::seat_stranger(Ledger& ledger, Uid uid, bool permit, const std::optional<AccountId>& coldkey) {
  AccountId hotkey = derive_hash("hotkey", ledger.block(), (std::uint64_t{netuid_} << 16U) | uid);
  // After a trim, one block can hand out a uid twice.
  while (find(hotkey)) hotkey = to_hash(blake2b(hotkey, sizeof hotkey));
  seat(ledger, uid, {.hotkey = hotkey, .permit = permit}, coldkey);
}

void Neurons::vacate(Ledger& ledger, Uid uid, std::string_view reason) {
  const Neuron& neuron = neurons_[uid];
  timelocked_.abandon(ledger, neuron.hotkey, reason);
  salted_.abandon(ledger, neuron.hotkey, reason);
  unlink_hotkey(ledger, netuid_, neuron.hotkey);
  for (const auto& [mechanism, row] : neuron.weights)
    ledger.erase("Weights", {mechanism_index(netuid_, mechanism), uid});
  for (EpochResult& result : ledger.records().results) {
    if (result.netuid == netuid_ && result.uid == neuron.uid_at_epoch) result.erased = true;
  }
}

/// The `dropped` uids with the lowest emission. Among equals, the highest uid is dropped first.
std::set<Uid> Neurons::least_paid(Uid dropped) const {
  std::vector<Uid> candidates;
  for (Uid uid = count(); uid-- > kFounders;) {
    if (neurons_[uid].hotkey != owner_hotkey_) candidates.push_back(uid);
  }
  std::ranges::stable_sort(candidates, {}, [&](Uid uid) {
    return uid < payout_.results.size() ? payout_.results[uid].emission : 0;
  });
  if (candidates.size() > dropped) candidates.resize(dropped);
  return {candidates.begin(), candidates.end()};
}

CallError Neurons::trim(Ledger& ledger, const Call& call) {
  std::set<Uid> dropped(call.uids.begin(), call.uids.end());
  if (dropped.empty() && call.amount < count()) dropped = least_paid(static_cast<Uid>(count() - call.amount));
  if (dropped.empty() || *dropped.begin() < kFounders || *dropped.rbegin() >= count()) return kInvalidValue;

  std::vector<Uid> kept;
  for (Uid uid = 0; uid < count(); ++uid) {
    if (dropped.contains(uid)) {
      vacate(ledger, uid, "deregistered");
    } else {
      kept.push_back(uid);
    }
    if (uid >= kFounders) erase_uid(ledger, uid);
  }
  renumber(ledger, kept);
  return {};
}

/// `kept[new_uid]` is the neuron's old uid.
void Neurons::renumber(Ledger& ledger, const std::vector<Uid>& kept) {
  keep_only(neurons_, kept);
  for (Uid uid = 0; uid < count(); ++uid) {
    Neuron& neuron = neurons_[uid];
    for (auto& [mechanism, row] : neuron.weights) {
      for (Weight& weight : row)
        weight.uid = static_cast<Uid>(std::ranges::find(kept, weight.uid) - kept.begin());
      std::erase_if(row, [&](const Weight& weight) { return weight.uid == count(); });
    }
    store_weights(ledger, uid);
    if (uid < kFounders) continue;
    link_hotkey(ledger, netuid_, uid, neuron.hotkey);
    ledger.put("BlockAtRegistration", {netuid_, uid}, neuron.registered_block);
  }
  ledger.put("SubnetworkN", {netuid_}, count());
  store_permits(ledger);
  for (Mechanism mechanism = 0; mechanism < mechanisms_; ++mechanism) store_last_updates(ledger, mechanism);

  Payout renumbered = payout_;
  keep_only(renumbered.results, kept);
  for (std::vector<std::uint16_t>& incentives : renumbered.incentives) keep_only(incentives, kept);
  store_payout(ledger, std::move(renumbered));
}

void Neurons::erase_uid(Ledger& ledger, Uid uid) const {
  ledger.erase("Keys", {netuid_, uid});
  ledger.erase("BlockAtRegistration", {netuid_, uid});
  for (const auto& [mechanism, row] : neurons_[uid].weights)
    ledger.erase("Weights", {mechanism_index(netuid_, mechanism), uid});
}

void Neurons::store_stake(Ledger& ledger, const Neuron& neuron) {
  staked_.insert(neuron.hotkey);
  ledger.put("TotalHotkeyAlpha", {neuron.hotkey, netuid_}, neuron.stake * kRaoInAlpha);
}

void Neurons::store_permits(Ledger& ledger) const {
  ledger.put("ValidatorPermit", {netuid_}, encode_list(neurons_, 1, &Neuron::permit));
}

void Neurons::store_last_updates(Ledger& ledger, Mechanism mechanism) const {
  ledger.put(
      "LastUpdate", {mechanism_index(netuid_, mechanism)},
      encode_list(neurons_, 8, [&](const Neuron& neuron) { return neuron.last_updates.at(mechanism); }));
}

/// Writes only the vectors that have changed, as most subnets' never do.
void Neurons::store_payout(Ledger& ledger, Payout payout) {
  const auto store = [&]<typename Value>(std::string_view item, Value EpochResult::* field) {
    if (std::ranges::equal(payout.results, payout_.results, {}, field, field)) return;
    ledger.put(item, {netuid_}, encode_list(payout.results, sizeof(Value), field));
  };
  store("Active", &EpochResult::active);
  store("ValidatorTrust", &EpochResult::vtrust);
  store("Dividends", &EpochResult::dividends);
  store("StakeWeight", &EpochResult::stake_weight);
  store("Emission", &EpochResult::emission);
  for (std::size_t mechanism = 0; mechanism < payout.incentives.size(); ++mechanism) {
    const std::vector<std::uint16_t>& incentives = payout.incentives[mechanism];
    if (mechanism < payout_.incentives.size() && incentives == payout_.incentives[mechanism]) continue;
    ledger.put("Incentive", {mechanism_index(netuid_, static_cast<Mechanism>(mechanism))},
               encode_list(incentives, sizeof(std::uint16_t)));
  }
  payout_ = std::move(payout);
}

}  // namespace epochwatch::devnet
