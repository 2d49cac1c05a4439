#include "devnet/neurons.hpp"

#include <algorithm>
#include <functional>

#include "devnet/accounts.hpp"

namespace epochwatch::devnet {
namespace {

constexpr Uid kFounders = 2;

template <typename List, typename Projection>
Bytes encode_list(const List& list, std::size_t width, Projection project) {
  Bytes out;
  out.reserve(sizeof(std::uint32_t) + (list.size() * width));
  append_compact(out, list.size());
  for (const auto& item : list)
    append_integer(out, static_cast<std::uint64_t>(std::invoke(project, item)), width);
  return out;
}

/// Pairs of a uid and its weight.
Bytes encode_weights(std::initializer_list<Uid> uids) {
  return encode_list(uids, 4, [](Uid uid) { return uid | (std::uint64_t{UINT16_MAX} << 16U); });
}

/// A scripted validator outweighs every stranger, so that it keeps its permit on a Null subnet.
std::uint64_t usual_stake(const AccountId& hotkey, Netuid netuid, bool permit, bool scripted) {
  const std::uint64_t spread = ((hotkey[0] * 499U) + (netuid * 7'919U)) % 130'000;
  if (!permit) return 1'000 + (spread / 100);
  return (scripted ? 200'000 : 60'000) + spread;
}

}  // namespace

Neurons::Neurons(Ledger& ledger, Netuid netuid) : netuid_(netuid), commits_(netuid) {
  for (Uid uid = 0; uid < kFounders; ++uid) seat_stranger(ledger, uid, uid == 0);
}

std::optional<Uid> Neurons::find(const AccountId& hotkey) const {
  const auto found = std::ranges::find(neurons_, hotkey, &Neuron::hotkey);
  if (found == neurons_.end()) return std::nullopt;
  return static_cast<Uid>(found - neurons_.begin());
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
      commits_.set_reveal_period(call.amount);
      ledger.put("RevealPeriodEpochs", {netuid_}, call.amount);
      ledger.emit("CommitRevealPeriodsSet", {netuid_, call.amount});
      return {};
    case CallKind::set_version_key:
      version_key_ = call.amount;
      ledger.put("WeightsVersionKey", {netuid_}, call.amount);
      ledger.emit("WeightsVersionKeySet", {netuid_, call.amount});
      return {};
    case CallKind::set_mechanisms:
      if (call.amount == 0 || netuid_ >= kNetuidsPerMechanism) return "InvalidValue";
      set_mechanisms(ledger, static_cast<Mechanism>(call.amount));
      return {};
    case CallKind::add_validators:
      for (std::uint64_t i = 0; i < call.amount; ++i)
        seat_stranger(ledger, static_cast<Uid>(neurons_.size()), true);
      return {};
    case CallKind::register_hotkey:
      if (find(call.hotkey)) return kAlreadyRegistered;
      seat(ledger, static_cast<Uid>(neurons_.size()), call.hotkey, call.on, true);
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
      seat_stranger(ledger, *uid, false);
      return {};
    case CallKind::set_permit:
      neuron.permit = neuron.eligible = call.on;
      store_permits(ledger);
      return {};
    case CallKind::set_stake: neuron.stake = call.amount; return {};
    case CallKind::set_vtrust: neuron.vtrust = static_cast<std::uint16_t>(call.amount); return {};
    default: return submit_weights(ledger, schedule, call, *uid);
  }
}

CallError Neurons::submit_weights(Ledger& ledger, const Schedule& schedule, const Call& call, Uid uid) {
  const bool is_commit = call.kind == CallKind::commit_weights;
  if (call.mechanism >= mechanisms_) return "MechanismDoesNotExist";
  if (is_commit != commit_reveal_) return commit_reveal_ ? "CommitRevealEnabled" : "CommitRevealDisabled";
  if (!is_commit) {
    // Without a permit, a weight for itself is all that a hotkey may set.
    set_weights(ledger, uid, call.mechanism, call.self_weight || !neurons_[uid].permit);
    return {};
  }
  neurons_[uid].last_updates.at(call.mechanism) = ledger.block();
  store_last_updates(ledger);
  commits_.add(ledger, schedule, call, version_key_);
  return {};
}

void Neurons::set_weights(Ledger& ledger, Uid uid, Mechanism mechanism, bool self_weight) {
  neurons_[uid].weighs_others[mechanism] = !self_weight;
  if (!commit_reveal_) {
    neurons_[uid].last_updates.at(mechanism) = ledger.block();
    store_last_updates(ledger);
  }
  const std::uint32_t index = mechanism_index(netuid_, mechanism);
  ledger.put("Weights", {index, uid}, self_weight ? encode_weights({uid}) : encode_weights({0, 1}));
  ledger.emit("WeightsSet", {index, uid});
}

CallError Neurons::check(const QueuedCommit& commit, const Neuron& neuron) const {
  if (!commit.valid) return "rejected";
  if (commit.version_key < version_key_) return "version_key";
  if (!neuron.permit && !commit.self_weight) return "no_permit";
  return {};
}

void Neurons::reveal_commits(Ledger& ledger, const Schedule& schedule, std::uint64_t stored_round) {
  if (commits_.empty()) return;
  for (const QueuedCommit& commit : commits_.take_unlocked(ledger, schedule, stored_round)) {
    const Uid uid = find(commit.hotkey).value();
    if (const CallError failure = check(commit, neurons_[uid])) {
      commit.settle(ledger, "missed", *failure);
      continue;
    }
    set_weights(ledger, uid, commit.mechanism, commit.self_weight);
    ledger.emit("TimelockedWeightsRevealed", {mechanism_index(netuid_, commit.mechanism), commit.hotkey});
    commit.settle(ledger, "revealed");
  }
}

void Neurons::run_epoch(Ledger& ledger, const Subnet& subnet) {
  const BlockNumber cutoff = ledger.runtime().spec() < kFirstStatefulSpec
                                 ? kLegacyCutoffBlocks
                                 : std::max<BlockNumber>(1, cutoff_factor_milli_ * subnet.tempo / 1'000);
  store_results(ledger, pay_out(neurons_, subnet, ledger.block(), cutoff));
  renew_permits(neurons_, subnet.consensus);
  if (!std::ranges::equal(neurons_, results_, {}, &Neuron::permit, &EpochResult::permit))
    store_permits(ledger);
  for (const EpochResult& result : results_) {
    if (neurons_[result.uid].scripted) ledger.records().results.push_back(result);
  }

  const Bytes emissions = encode_list(neurons_, 8, [](const Neuron& /*neuron*/) { return 1'000'000U; });
  for (Mechanism mechanism = 0; mechanism < mechanisms_; ++mechanism) {
    ledger.emit("IncentiveAlphaEmittedToMiners", {mechanism_index(netuid_, mechanism), emissions});
  }
}

void Neurons::swap_hotkey(Ledger& ledger, const AccountId& hotkey, const AccountId& successor) {
  const std::optional<Uid> uid = find(hotkey);
  if (!uid) return;
  void_commits(ledger, hotkey, "swapped");
  neurons_[*uid].hotkey = successor;
  unlink_hotkey(ledger, netuid_, hotkey);
  link_hotkey(ledger, netuid_, *uid, successor);
}

void Neurons::erase(Ledger& ledger) {
  for (Uid uid = 0; uid < static_cast<Uid>(neurons_.size()); ++uid) {
    vacate(ledger, uid, "dissolved");
    ledger.erase("Keys", {netuid_, uid});
    ledger.erase("BlockAtRegistration", {netuid_, uid});
  }
  for (Mechanism mechanism = 0; mechanism < mechanisms_; ++mechanism) {
    ledger.erase("LastUpdate", {mechanism_index(netuid_, mechanism)});
  }
  for (const char* item : {"ValidatorPermit", "CommitRevealWeightsEnabled", "RevealPeriodEpochs",
                           "MechanismCountCurrent", "ActivityCutoffFactorMilli", "WeightsVersionKey",
                           "Active", "ValidatorTrust", "Dividends", "StakeWeight", "Emission"}) {
    ledger.erase(item, {netuid_});
  }
}

void Neurons::seat(Ledger& ledger, Uid uid, const AccountId& hotkey, bool permit, bool scripted) {
  if (uid == neurons_.size()) neurons_.emplace_back();
  neurons_[uid] = {.hotkey = hotkey,
                   .scripted = scripted,
                   .eligible = permit,
                   .permit = permit,
                   .stake = usual_stake(hotkey, netuid_, permit, scripted)};
  std::fill_n(neurons_[uid].last_updates.begin(), mechanisms_, ledger.block());
  link_hotkey(ledger, netuid_, uid, hotkey);
  ledger.put("BlockAtRegistration", {netuid_, uid}, ledger.block());
  store_permits(ledger);
  store_last_updates(ledger);
  if (uid < results_.size()) {
    std::vector<EpochResult> results = results_;
    results[uid] = {.active = true};
    store_results(ledger, std::move(results));
  }
  if (uid >= kFounders) ledger.emit("NeuronRegistered", {netuid_, uid, hotkey});
}

void Neurons::seat_stranger(Ledger& ledger, Uid uid, bool permit) {
  seat(ledger, uid, derive_hash("hotkey", ledger.block(), (std::uint64_t{netuid_} << 16U) | uid), permit,
       false);
}

void Neurons::vacate(Ledger& ledger, Uid uid, std::string_view reason) {
  void_commits(ledger, neurons_[uid].hotkey, reason);
  unlink_hotkey(ledger, netuid_, neurons_[uid].hotkey);
  for (Mechanism mechanism = 0; mechanism < mechanisms_; ++mechanism) {
    ledger.erase("Weights", {mechanism_index(netuid_, mechanism), uid});
  }
  for (EpochResult& result : ledger.records().results) {
    if (result.netuid == netuid_ && result.uid == uid) result.erased = true;
  }
}

void Neurons::void_commits(Ledger& ledger, const AccountId& hotkey, std::string_view reason) {
  commits_.drop_if(ledger, "void", reason,
                   [&](const QueuedCommit& commit) { return commit.hotkey == hotkey; });
}

void Neurons::set_mechanisms(Ledger& ledger, Mechanism count) {
  for (Mechanism mechanism = count; mechanism < mechanisms_; ++mechanism) {
    const std::uint32_t index = mechanism_index(netuid_, mechanism);
    ledger.erase("LastUpdate", {index});
    for (std::size_t uid = 0; uid < neurons_.size(); ++uid) {
      ledger.erase("Weights", {index, uid});
      neurons_[uid].last_updates.at(mechanism) = 0;
      neurons_[uid].weighs_others.reset(mechanism);
    }
  }
  mechanisms_ = count;
  commits_.drop_if(ledger, "void", "mechanism_removed",
                   [&](const QueuedCommit& commit) { return commit.mechanism >= count; });
  ledger.put("MechanismCountCurrent", {netuid_}, count);
  store_last_updates(ledger);
}

void Neurons::store_permits(Ledger& ledger) const {
  ledger.put("ValidatorPermit", {netuid_}, encode_list(neurons_, 1, &Neuron::permit));
}

void Neurons::store_last_updates(Ledger& ledger) const {
  for (Mechanism mechanism = 0; mechanism < mechanisms_; ++mechanism) {
    ledger.put(
        "LastUpdate", {mechanism_index(netuid_, mechanism)},
        encode_list(neurons_, 8, [&](const Neuron& neuron) { return neuron.last_updates.at(mechanism); }));
  }
}

void Neurons::store_results(Ledger& ledger, std::vector<EpochResult> results) {
  const auto store = [&]<typename Value>(std::string_view item, Value EpochResult::* field) {
    if (std::ranges::equal(results, results_, {}, field, field)) return;
    ledger.put(item, {netuid_}, encode_list(results, sizeof(Value), field));
  };
  store("Active", &EpochResult::active);
  store("ValidatorTrust", &EpochResult::vtrust);
  store("Dividends", &EpochResult::dividends);
  store("StakeWeight", &EpochResult::stake_weight);
  store("Emission", &EpochResult::emission);
  results_ = std::move(results);
}

}  // namespace epochwatch::devnet
