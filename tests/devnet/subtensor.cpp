#include "devnet/subtensor.hpp"

#include <algorithm>
#include <limits>

#include "devnet/drand.hpp"
#include "devnet/type_builder.hpp"
#include "predictor/calls.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch::devnet {
namespace {

constexpr Tempo kRootTempo = 100;
constexpr std::uint64_t kTempoUpdateTransaction = 11;

Limits default_limits(const Runtime& runtime) {
  return {.max_epochs_per_block = kDefaultMaxEpochs,
          .freeze_window = kDefaultFreezeWindow,
          .min_tempo = runtime.options().min_tempo,
          .max_tempo = runtime.options().max_tempo};
}

bool supports(const Runtime& runtime, const Call& call) {
  const bool stateful = runtime.spec() >= kFirstStatefulSpec;
  switch (call.kind) {
    case CallKind::set_max_epochs:
    case CallKind::trigger:
    case CallKind::set_rho:
    case CallKind::set_cutoff_factor: return stateful;
    case CallKind::set_tempo: return stateful || !(call.owner || call.checked);
    case CallKind::set_freeze_window: return runtime.spec() >= kFirstSpecWithFreeze;
    case CallKind::set_consensus: return runtime.spec() >= kFirstSpecWithConsensus;
    case CallKind::set_mechanisms:
    case CallKind::set_emission_split: return runtime.spec() >= kFirstSpecWithMechanisms;
    default: return true;
  }
}

KeyEnum limit_key(Netuid netuid, std::string_view hyperparameter) {
  return {"OwnerHyperparamUpdate", {netuid, KeyEnum{hyperparameter}}};
}

Bytes encode_identity(std::string_view name) {
  constexpr std::size_t kOtherFields = 7;
  Bytes identity;
  append_text(identity, name);
  append(identity, Bytes(kOtherFields));
  return identity;
}

/// An encoded identity that ends in the middle of the name.
Bytes cut_identity() {
  Bytes identity = encode_identity("Unfinished");
  identity.resize(4);
  return identity;
}

/// Accrues one alpha a block of pending emission, but only from a first skip to the next epoch that runs. The
/// indexer reads it at no other time.
void gather_emission(Ledger& ledger, const Subnet& subnet, Verdict verdict) {
  if (verdict != (subnet.past.skipping ? Verdict::ran : Verdict::skipped)) return;
  const BlockNumber blocks = ledger.block() - std::max(subnet.last_ran_block, subnet.registered_block);
  for (const auto& [item, rao] : {std::pair{"PendingServerEmission", 410'000'000U},
                                  {"PendingValidatorEmission", 410'000'000U},
                                  {"PendingOwnerCut", 180'000'000U}}) {
    if (verdict == Verdict::ran) {
      ledger.erase(item, {subnet.netuid});
    } else {
      ledger.put_ramp(item, {subnet.netuid}, {.start = blocks * rao, .ceiling = UINT64_MAX, .step = rao});
    }
  }
}

/// The subnets that the chain's reveal step expects to be deferred. That step runs before the counters are
/// raised, so it overlooks a subnet that only this block's rise makes due.
std::set<Netuid> foresee_deferrals(const Schedule& schedule, std::span<const Decision> visits,
                                   std::span<const Netuid> inconsistent) {
  std::vector<Netuid> due;
  bool null_subnet_due = false;
  for (const Decision& visit : visits) {
    const Subnet& subnet = schedule.at(visit.netuid);
    if (!due_cause(schedule, subnet, schedule.block + 1, subnet.counter)) continue;
    due.push_back(subnet.netuid);
    null_subnet_due |= subnet.consensus == Consensus::null;
  }
  std::set<Netuid> deferred;
  std::uint32_t room = epoch_cap(schedule, null_subnet_due);
  for (const Netuid netuid : due) {
    if (room == 0) {
      deferred.insert(netuid);
    } else if (std::ranges::count(inconsistent, netuid) == 0) {
      --room;
    }
  }
  return deferred;
}

}  // namespace

Subtensor::Subtensor(Ledger& ledger)
    : schedule_{.rules = ledger.runtime().rules(), .limits = default_limits(ledger.runtime())} {
  ledger.put("NetworksAdded", {kRoot}, true);
  ledger.put("Tempo", {kRoot}, kRootTempo);
}

void Subtensor::adopt(Ledger& ledger) {
  upgrade(schedule_, ledger.runtime().rules(), default_limits(ledger.runtime()));
  store_last_registration(ledger);
  for (auto& [netuid, residents] : residents_) residents.neurons.migrate_commits(ledger);
  stored_.clear();  // there may be new items, and a new ceiling for the counters
}

std::vector<EpochAttempt> Subtensor::run_epochs(Ledger& ledger) {
  std::vector<Netuid> inconsistent;
  std::vector<Neurons*> with_commits;
  for (auto& [netuid, residents] : residents_) {
    if (residents.neurons.inconsistent()) inconsistent.push_back(netuid);
    if (residents.neurons.has_commits()) with_commits.push_back(&residents.neurons);
  }
  if (ledger.runtime().spec() < kFirstSpecWithSkips) inconsistent.clear();

  const std::vector<Decision> decisions = decide(schedule_, inconsistent);
  const std::set<Netuid> paused = foresee_deferrals(schedule_, decisions, inconsistent);
  for (Neurons* neurons : with_commits) {
    if (!paused.contains(neurons->netuid())) neurons->reveal_timelocked(ledger, schedule_, stored_round_);
  }
  for (const auto& [netuid, verdict] : decisions) gather_emission(ledger, schedule_.at(netuid), verdict);
  std::vector<EpochAttempt> attempts = enact(schedule_, decisions);
  for (const auto& [netuid, verdict] : decisions) {
    if (verdict == Verdict::ran) {
      residents_.at(netuid).neurons.run_epoch(ledger, schedule_);
    } else if (verdict == Verdict::deferred) {
      ledger.emit("EpochDeferred", {netuid, ledger.block(), ledger.block() + 1});
    } else {
      const bool shipped_name = ledger.runtime().emits("EpochSkipped");
      ledger.emit(shipped_name ? "EpochSkipped" : "EpochSkippedDueToInconsistentState",
                  {netuid, ledger.block()});
    }
  }
  for (Neurons* neurons : with_commits) neurons->expire_salted(ledger, schedule_);
  if (safe_until_ && *safe_until_ < ledger.block()) leave_safe_mode(ledger, "Timeout");
  return attempts;
}

CallError Subtensor::apply(Ledger& ledger, const Call& call) {
  if (!supports(ledger.runtime(), call)) return "NotInThisRuntime";
  const bool is_commit = call.kind == CallKind::commit_weights || call.kind == CallKind::commit_salted;
  if (safe_until_ && (call.checked || is_commit)) return "CallFiltered";
  switch (call.kind) {
    case CallKind::set_max_epochs:
      schedule_.limits.max_epochs_per_block = static_cast<std::uint32_t>(call.amount);
      ledger.put("MaxEpochsPerBlock", {}, call.amount);
      ledger.emit("MaxEpochsPerBlockSet", {call.amount});
      return {};
    case CallKind::set_freeze_window:
      schedule_.limits.freeze_window = call.amount;
      ledger.put("AdminFreezeWindow", {}, call.amount);
      ledger.emit("AdminFreezeWindowSet", {call.amount});
      return {};
    case CallKind::set_safe_mode: set_safe_mode(ledger, call.amount); return {};
    case CallKind::stall_drand: drand_resumes_block_ = ledger.block() + call.amount; return {};
    case CallKind::set_stake_threshold: accounts_.set_stake_threshold(ledger, call.amount); return {};
    case CallKind::register_on_root: return accounts_.register_on_root(ledger, call);
    case CallKind::swap_hotkey: return swap_hotkey(ledger, call);
    case CallKind::register_subnet: add_subnet(ledger, call); return {};
    default: break;
  }
  const auto found = residents_.find(call.netuid);
  if (found == residents_.end()) return "SubnetNotExists";
  return apply_to_subnet(ledger, call, found->second);
}

CallError Subtensor::apply_to_subnet(Ledger& ledger, const Call& call, Residents& residents) {
  const Netuid netuid = call.netuid;
  switch (call.kind) {
    case CallKind::dissolve_subnet: remove_subnet(ledger, call); return {};
    case CallKind::set_tempo:
    case CallKind::trigger: return apply_owner_call(ledger, call, residents);
    case CallKind::silent_set_tempo: schedule_.at(netuid).tempo = static_cast<Tempo>(call.amount); return {};
    case CallKind::set_consensus:
      set_consensus(schedule_, netuid, call.consensus);
      ledger.put("SubnetEpochConsensus", {netuid}, to_string(call.consensus));
      ledger.emit("EpochConsensusSet", {netuid, to_string(call.consensus)});
      return {};
    case CallKind::set_name:
    case CallKind::break_identity:
      ledger.put("SubnetIdentitiesV3", {netuid},
                 call.kind == CallKind::set_name ? encode_identity(call.name) : cut_identity());
      ledger.emit("SubnetIdentitySet", {netuid});
      return {};
    case CallKind::set_rho:
      ledger.put("LastRateLimitedBlock", {limit_key(netuid, "Rho")}, ledger.block());
      return {};
    case CallKind::announce_coldkey_swap:
      residents.owner_state.swap_announced = true;
      ledger.put("ColdkeySwapAnnouncements", {residents.owner}, ledger.block());
      return {};
    case CallKind::dispute_coldkey_swap:
      residents.owner_state.swap_disputed = true;
      ledger.put("ColdkeySwapDisputes", {residents.owner}, ledger.block());
      return {};
    case CallKind::set_immunity_period:
      ledger.put("ImmunityPeriod", {netuid}, call.amount);
      ledger.emit("ImmunityPeriodSet", {netuid, call.amount});
      return {};
    default: return residents.neurons.apply(ledger, schedule_, call);
  }
}

CallError Subtensor::apply_owner_call(Ledger& ledger, const Call& call, Residents& residents) {
  const Netuid netuid = call.netuid;
  OwnerCall owner_call{.netuid = netuid};
  if (call.kind == CallKind::set_tempo) owner_call.new_tempo = static_cast<Tempo>(call.amount);
  if (call.checked) {
    residents.owner_state.commit_reveal_enabled = residents.neurons.commit_reveal();
    residents.tempo_terms.cooldown_blocks = schedule_.limits.min_tempo;
    residents.trigger_terms.cooldown_blocks = kDefaultTriggerLimitTempos * schedule_.at(netuid).tempo;
    const CallTerms& terms = owner_call.new_tempo ? residents.tempo_terms : residents.trigger_terms;
    if (const auto refusal = check_call(schedule_, owner_call, terms, residents.owner_state))
      return to_string(*refusal);
  }
  apply_call(schedule_, owner_call);

  if (call.kind == CallKind::trigger) {
    residents.trigger_terms.last_block = ledger.block();
    ledger.put("LastRateLimitedBlock", {limit_key(netuid, "TriggerEpoch")}, ledger.block());
    ledger.emit("EpochTriggered", {netuid, residents.owner, schedule_.at(netuid).pending});
    return {};
  }
  if (call.owner || call.checked) {
    residents.tempo_terms.last_block = ledger.block();
    ledger.put("TransactionKeyLastBlock", {residents.owner, netuid, kTempoUpdateTransaction}, ledger.block());
  }
  ledger.emit("TempoSet", {netuid, call.amount});
  return {};
}

CallError Subtensor::swap_hotkey(Ledger& ledger, const Call& call) {
  const bool everywhere = call.netuid == 0;
  if (!everywhere && !residents_.contains(call.netuid)) return "SubnetNotExists";
  const std::optional<AccountId> coldkey = accounts_.owner(call.hotkey);
  if (!coldkey) return "NonAssociatedColdKey";
  if (call.new_hotkey == call.hotkey) return "NewHotKeyIsSameWithOld";
  if (everywhere && accounts_.on_root(call.new_hotkey)) return kAlreadyRegistered;
  std::vector<Neurons*> subnets;
  for (auto& [netuid, residents] : residents_) {
    if (!everywhere && netuid != call.netuid) continue;
    if (residents.neurons.find(call.new_hotkey)) return kAlreadyRegistered;
    subnets.push_back(&residents.neurons);
  }

  for (auto& [netuid, residents] : residents_) {
    if (everywhere ? residents.neurons.find(call.hotkey).has_value() : netuid == call.netuid)
      ledger.put("LastHotkeySwapOnNetuid", {netuid, *coldkey}, ledger.block());
  }
  for (Neurons* neurons : subnets) neurons->swap_hotkey(ledger, call.hotkey, call.new_hotkey);
  accounts_.assign(ledger, call.new_hotkey, *coldkey);
  if (everywhere) {
    accounts_.retire(ledger, call.hotkey, call.new_hotkey);
    ledger.emit("HotkeySwapped", {*coldkey, call.hotkey, call.new_hotkey});
  } else {
    ledger.emit("HotkeySwappedOnSubnet", {*coldkey, call.hotkey, call.new_hotkey, call.netuid});
  }
  return {};
}

void Subtensor::set_safe_mode(Ledger& ledger, BlockNumber until) {
  if (until >= ledger.block()) {
    safe_until_ = until;
    ledger.put("EnteredUntil", {}, until);
    ledger.emit("Entered", {until}, "SafeMode");
  } else if (safe_until_) {
    leave_safe_mode(ledger, "Force");
  }
}

void Subtensor::leave_safe_mode(Ledger& ledger, std::string_view reason) {
  safe_until_.reset();
  ledger.erase("EnteredUntil", {});
  ledger.emit("Exited", {reason}, "SafeMode");
}

void Subtensor::add_subnet(Ledger& ledger, const Call& call) {
  const Netuid netuid = call.netuid;
  if (residents_.contains(netuid)) remove_subnet(ledger, call);
  register_subnet(schedule_, netuid, static_cast<Tempo>(call.amount));
  if (schedule_.rules.cadence == Cadence::anchored) trigger_epoch(schedule_, netuid, call.first_epoch);

  const AccountId owner = derive_hash("owner", netuid, ledger.block());
  residents_.emplace(netuid, Residents{.owner = owner,

                                       .neurons = Neurons(ledger, accounts_, netuid, owner)});
  ledger.put("NetworksAdded", {netuid}, true);
  ledger.put("NetworkRegisteredAt", {netuid}, ledger.block());
  ledger.put("SubnetOwner", {netuid}, owner);
  last_registration_block_ = ledger.block();
  store_last_registration(ledger);
  ledger.emit("NetworkAdded", {netuid, 1U});
}

/// A runtime has one of these two items.
void Subtensor::store_last_registration(Ledger& ledger) const {
  ledger.put("NetworkLastRegistered", {}, last_registration_block_);
  ledger.put("LastRateLimitedBlock", {KeyEnum{"NetworkLastRegistered"}}, last_registration_block_);
}

void Subtensor::remove_subnet(Ledger& ledger, const Call& call) {
  const Netuid netuid = call.netuid;
  if (call.linger) {
    ledger.put("BlocksSinceLastStep", {netuid}, schedule_.at(netuid).counter);  // stops the counter's Ramp
  } else {
    for (const char* item : {"Tempo", "LastEpochBlock", "PendingEpochAt", "SubnetEpochIndex",
                             "BlocksSinceLastStep", "LastMechansimStepBlock", "NetworkRegisteredAt"}) {
      ledger.erase(item, {netuid});
    }
  }
  for (const char* item :
       {"NetworksAdded", "SubnetOwner", "SubnetIdentitiesV3", "SubnetEpochConsensus", "ImmunityPeriod"}) {
    ledger.erase(item, {netuid});
  }
  Residents& residents = residents_.at(netuid);
  for (const char* name : {"TriggerEpoch", "Rho"})
    ledger.erase("LastRateLimitedBlock", {limit_key(netuid, name)});
  ledger.erase("TransactionKeyLastBlock", {residents.owner, netuid, kTempoUpdateTransaction});
  residents.neurons.erase(ledger);
  ledger.emit("NetworkRemoved", {netuid});

  residents_.erase(netuid);
  dissolve_subnet(schedule_, netuid);
  std::erase_if(stored_, [&](const Subnet& subnet) { return subnet.netuid == netuid; });
}

void Subtensor::store(Ledger& ledger) {
  auto stored = stored_.begin();
  for (const Subnet& subnet : schedule_.subnets) {
    const bool known = stored != stored_.end() && stored->netuid == subnet.netuid;
    store_subnet(ledger, subnet, known ? &*stored++ : nullptr);
  }
  stored_ = schedule_.subnets;
  if (ledger.block() >= drand_resumes_block_) stored_round_ = round_at(ledger.time_ms());
}

void Subtensor::store_subnet(Ledger& ledger, const Subnet& subnet, const Subnet* stored) const {
  const auto store_field = [&](std::string_view item, auto field) {
    if (stored == nullptr || stored->*field != subnet.*field)
      ledger.put(item, {subnet.netuid}, subnet.*field);
  };
  store_field("Tempo", &Subnet::tempo);
  store_field("LastEpochBlock", &Subnet::anchor);
  store_field("PendingEpochAt", &Subnet::pending);
  store_field("SubnetEpochIndex", &Subnet::epoch_index);
  store_field("LastMechansimStepBlock", &Subnet::last_ran_block);

  if (stored == nullptr || stored->tempo != subnet.tempo ||
      raised_counter(schedule_, *stored, 1) != subnet.counter) {
    const BlockNumber ceiling = raised_counter(schedule_, subnet, std::numeric_limits<std::uint32_t>::max());
    ledger.put_ramp("BlocksSinceLastStep", {subnet.netuid}, {.start = subnet.counter, .ceiling = ceiling});
  }
}

}  // namespace epochwatch::devnet
