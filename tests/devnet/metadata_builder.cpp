#include "devnet/metadata_builder.hpp"

#include <algorithm>
#include <optional>

#include "decoder/metadata.hpp"
#include "devnet/type_builder.hpp"

namespace epochwatch::devnet {
namespace {

using enum Hasher;

constexpr std::uint8_t kEmpty = 0;  // encodes both None and an empty list

struct PalletSpec : Pallet {
  std::optional<TypeId> events;
};

Bytes integer(std::uint64_t value, std::size_t width) {
  Bytes out;
  append_integer(out, value, width);
  return out;
}

Variant positional(std::string name, const std::vector<TypeId>& types, std::uint8_t index = 0) {
  Variant variant{.name = std::move(name), .index = index};
  for (const TypeId type : types) variant.fields.push_back({.type = type});
  return variant;
}

Variant named(std::string name, std::vector<Field> fields) {
  return {.name = std::move(name), .fields = std::move(fields)};
}

StorageEntry plain(std::string name, TypeId value, std::optional<Bytes> fallback) {
  return {.name = std::move(name), .value_type = value, .default_value = std::move(fallback)};
}

void append_entry(Bytes& out, const StorageEntry& entry) {
  append_text(out, entry.name);
  out.push_back(entry.default_value ? 1 : 0);
  out.push_back(entry.hashers.empty() ? 0 : 1);
  if (!entry.hashers.empty()) {
    append_compact(out, entry.hashers.size());
    for (const Hasher hasher : entry.hashers) out.push_back(static_cast<std::uint8_t>(hasher));
    append_compact(out, entry.key_type);
  }
  append_compact(out, entry.value_type);
  append_text(out, as_text(entry.default_value.value_or(Bytes{kEmpty})));
  out.push_back(kEmpty);  // docs
}

void append_pallet(Bytes& out, const PalletSpec& pallet) {
  append_text(out, pallet.name);
  out.push_back(pallet.storage.empty() ? 0 : 1);
  if (!pallet.storage.empty()) {
    append_text(out, pallet.name);
    append_compact(out, pallet.storage.size());
    for (const StorageEntry& entry : pallet.storage) append_entry(out, entry);
  }
  out.push_back(pallet.calls ? 1 : 0);
  if (pallet.calls) append_compact(out, *pallet.calls);
  out.push_back(pallet.events ? 1 : 0);
  if (pallet.events) append_compact(out, *pallet.events);
  append_compact(out, pallet.constants.size());
  for (const Constant& constant : pallet.constants) {
    append_text(out, constant.name);
    append_compact(out, constant.type);
    append_text(out, as_text(constant.value));
    out.push_back(kEmpty);  // docs
  }
  out.push_back(kEmpty);  // errors
  out.push_back(pallet.index);
}

class MetadataBuilder {
 public:
  explicit MetadataBuilder(const RuntimeOptions& options) : options_(options) {}

  Bytes build() {
    std::vector<PalletSpec> pallets{system(),    timestamp(), aura(),  balances(),
                                    subtensor(), safe_mode(), drand(), admin_utils()};
    pallets.front().storage.push_back(plain("Events", event_records(pallets), Bytes{kEmpty}));
    const TypeId extrinsic_type = extrinsic();
    const TypeId runtime_type = types_.composite("node_subtensor_runtime::Runtime", {});

    Bytes out{'m', 'e', 't', 'a', 14};
    append(out, types_.encode());
    append_compact(out, pallets.size());
    for (PalletSpec& pallet : pallets) {
      for (const std::string& name : options_.omitted) {
        std::erase_if(pallet.storage, [&](const StorageEntry& entry) { return entry.name == name; });
      }
      append_pallet(out, pallet);
    }
    append_compact(out, extrinsic_type);
    out.push_back(4);       // the version of extrinsics
    out.push_back(kEmpty);  // their extensions
    append_compact(out, runtime_type);
    return out;
  }

 private:
  [[nodiscard]] bool since(SpecVersion spec) const { return options_.spec >= spec; }

  [[nodiscard]] std::uint8_t shifted(unsigned first, unsigned choices) const {
    return static_cast<std::uint8_t>(first + (options_.spec % choices));
  }

  TypeId wrapped(std::string_view path, TypeId number) {
    return since(kFirstSpecWithNumberStructs) ? types_.composite(path, {{.type = number}}) : number;
  }

  TypeId events(const std::string& crate, std::vector<Variant> variants) {
    std::ranges::rotate(variants, variants.begin() + shifted(0, static_cast<unsigned>(variants.size())));
    std::uint8_t index = 0;
    for (Variant& variant : variants) variant.index = index++;
    return types_.enumeration(crate + "::pallet::Event", variants);
  }

  TypeId event_records(const std::vector<PalletSpec>& pallets) {
    std::vector<Variant> outer;
    for (const PalletSpec& pallet : pallets) {
      if (pallet.events) outer.push_back(positional(pallet.name, {*pallet.events}, pallet.index));
    }
    const TypeId event = types_.enumeration("node_subtensor_runtime::RuntimeEvent", outer);
    const TypeId phase = types_.enumeration(
        "frame_system::Phase", {positional("ApplyExtrinsic", {u32_}), positional("Finalization", {}, 1),
                                positional("Initialization", {}, 2)});
    return types_.sequence(types_.composite(
        "frame_system::EventRecord", {{"phase", phase}, {"event", event}, {"topics", types_.sequence(hash_)}},
        {{"E", event}, {"T", hash_}}));
  }

  TypeId extrinsic() {
    const TypeId call = types_.enumeration("node_subtensor_runtime::RuntimeCall", {});
    const TypeId signature = types_.array(u8_, 64);
    return types_.composite(
        "sp_runtime::generic::unchecked_extrinsic::UncheckedExtrinsic", {{.type = bytes_}},
        {{"Address", account_}, {"Call", call}, {"Signature", signature}, {"Extra", types_.tuple({})}});
  }

  PalletSpec system() {
    const TypeId upgrade = types_.composite(
        "frame_system::LastRuntimeUpgradeInfo",
        {{"spec_version", types_.compact(u32_)}, {"spec_name", types_.primitive(Primitive::str)}});
    const TypeId weight =
        types_.composite("sp_weights::weight_v2::Weight",
                         {{"ref_time", types_.compact(u64_)}, {"proof_size", types_.compact(u64_)}});
    const TypeId dispatch_class =
        types_.names("frame_support::dispatch::DispatchClass", {"Normal", "Operational", "Mandatory"});
    const TypeId pays = types_.names("frame_support::dispatch::Pays", {"Yes", "No"});
    const TypeId info = types_.composite("frame_system::DispatchEventInfo",
                                         {{"weight", weight}, {"class", dispatch_class}, {"pays_fee", pays}});
    const TypeId error = types_.names("sp_runtime::DispatchError", {"Other", "CannotLookup", "BadOrigin"});
    return {{.name = "System",
             .storage = {plain("Number", u32_, Bytes(4)), plain("ParentHash", hash_, Bytes(sizeof(Hash))),
                         plain("LastRuntimeUpgrade", upgrade, std::nullopt)},
             .constants = {{"SS58Prefix", u16_, integer(42, 2)}}},
            events("frame_system",
                   {named("ExtrinsicSuccess", {{"dispatch_info", info}}),
                    named("ExtrinsicFailed", {{"dispatch_error", error}, {"dispatch_info", info}}),
                    named("CodeUpdated", {})})};
  }

  [[nodiscard]] PalletSpec timestamp() const {
    return {{.name = "Timestamp",
             .index = 2,
             .storage = {plain("Now", u64_, Bytes(8))},
             .constants = {{"MinimumPeriod", u64_, integer(options_.slot_ms / 2, 8)}}}};
  }

  [[nodiscard]] PalletSpec aura() const {
    return {
        {.name = "Aura", .index = 3, .constants = {{"SlotDuration", u64_, integer(options_.slot_ms, 8)}}}};
  }

  PalletSpec balances() {
    return {{.name = "Balances", .index = shifted(4, 2)},
            events("pallet_balances",
                   {named("Transfer", {{"from", account_}, {"to", account_}, {"amount", u64_}}),
                    named("Deposit", {{"who", account_}, {"amount", u64_}}),
                    named("Withdraw", {{"who", account_}, {"amount", u64_}})})};
  }

  PalletSpec safe_mode() {
    const TypeId reason = types_.names("pallet_safe_mode::pallet::ExitReason", {"Timeout", "Force"});
    return {{.name = "SafeMode", .index = 20, .storage = {plain("EnteredUntil", u32_, std::nullopt)}},
            events("pallet_safe_mode",
                   {named("Entered", {{"until", u32_}}), named("Exited", {{"reason", reason}})})};
  }

  [[nodiscard]] PalletSpec drand() const {
    return {{.name = "Drand", .index = 26, .storage = {plain("LastStoredRound", u64_, Bytes(8))}}};
  }

  /// The calls have no arguments, as nothing decodes an extrinsic.
  PalletSpec admin_utils() {
    return {{.name = "AdminUtils",
             .index = 19,
             .calls = types_.names("pallet_admin_utils::pallet::Call",
                                   {"sudo_set_tempo", "sudo_set_immunity_period", "sudo_set_rho",
                                    "sudo_set_difficulty", "sudo_set_sn_owner_hotkey"})}};
  }

  PalletSpec subtensor() {
    PalletSpec pallet{{.name = std::string(kSubtensor), .index = shifted(7, 5), .storage = subnet_storage()}};
    std::ranges::move(neuron_storage(), std::back_inserter(pallet.storage));
    std::ranges::move(commit_storage(), std::back_inserter(pallet.storage));
    pallet.storage.push_back(
        since(kFirstSpecWithRateLimitKeys) ? rate_limits() : plain("NetworkLastRegistered", u64_, Bytes(8)));
    std::vector<Variant> variants = lasting_events();
    if (since(kFirstSpecWithMechanisms)) {
      pallet.storage.push_back(per_subnet("MechanismCountCurrent", u8_, Bytes{1}, twox_64_concat));
      pallet.storage.push_back(
          per_subnet("MechanismEmissionSplit", types_.sequence(u16_), std::nullopt, twox_64_concat));
      variants.push_back(named("IncentiveAlphaEmittedToMiners",
                               {{"netuid", netuid_}, {"emissions", types_.sequence(u64_)}}));
    }
    if (since(kFirstSpecWithFreeze)) {
      pallet.storage.push_back(plain("AdminFreezeWindow", u16_, integer(kDefaultFreezeWindow, 2)));
      variants.push_back(positional("AdminFreezeWindowSet", {u16_}));
    }
    if (since(kFirstStatefulSpec)) {
      std::ranges::move(stateful_storage(), std::back_inserter(pallet.storage));
      std::ranges::move(stateful_events(), std::back_inserter(variants));
      pallet.calls = types_.names("pallet_subtensor::pallet::Call", {"set_tempo", "trigger_epoch"});
      pallet.constants = {{"MinTempo", u16_, integer(options_.min_tempo, 2)},
                          {"MaxTempo", u16_, integer(options_.max_tempo, 2)}};
    }
    if (since(kFirstSpecWithConsensus)) {
      const TypeId consensus = types_.names("pallet_subtensor::EpochConsensus", {"Yuma", "Null"});
      pallet.storage.push_back(per_subnet("SubnetEpochConsensus", consensus, Bytes{0}));
      variants.push_back(positional("EpochConsensusSet", {netuid_, consensus}));
    }
    pallet.events = events("pallet_subtensor", variants);
    return pallet;
  }

  [[nodiscard]] StorageEntry per_subnet(std::string name, TypeId value, std::optional<Bytes> fallback,
                                        Hasher hasher = identity) const {
    return {std::move(name), {hasher}, netuid_, value, std::move(fallback)};
  }

  std::vector<StorageEntry> subnet_storage() {
    std::vector<Field> texts;
    for (const char* name : {"subnet_name", "github_repo", "subnet_contact", "subnet_url", "discord",
                             "description", "logo_url", "additional"}) {
      texts.push_back({name, bytes_});
    }
    const TypeId subnet_identity = types_.composite("pallet_subtensor::pallet::SubnetIdentityV3", texts);
    return {per_subnet("NetworksAdded", bool_, Bytes{0}),
            per_subnet("Tempo", u16_, integer(kDefaultTempo, 2)),
            per_subnet("NetworkRegisteredAt", u64_, Bytes(8)),
            per_subnet("BlocksSinceLastStep", u64_, Bytes(8)),
            per_subnet("LastMechansimStepBlock", u64_, Bytes(8)),
            per_subnet("PendingServerEmission", u64_, Bytes(8)),
            per_subnet("PendingValidatorEmission", u64_, Bytes(8)),
            per_subnet("PendingOwnerCut", u64_, Bytes(8)),
            per_subnet("SubnetOwner", account_, Bytes(sizeof(AccountId))),
            per_subnet("SubnetOwnerHotkey", account_, Bytes(sizeof(AccountId))),
            per_subnet("SubnetIdentitiesV3", subnet_identity, std::nullopt, blake2_128_concat),
            per_subnet("ImmunityPeriod", u16_, integer(4096, 2)),
            per_subnet("ActivityCutoff", u16_, integer(kLegacyCutoffBlocks, 2)),
            per_subnet("WeightsSetRateLimit", u64_, integer(100, 8)),
            per_subnet("WeightsVersionKey", u64_, Bytes(8)),
            per_subnet("CommitRevealWeightsEnabled", bool_, Bytes{1}),
            per_subnet("RevealPeriodEpochs", u64_, integer(1, 8), twox_64_concat)};
  }

  std::vector<StorageEntry> neuron_storage() {
    const TypeId by_uid = types_.tuple({netuid_, u16_});
    const TypeId shares = types_.sequence(wrapped("sp_arithmetic::per_things::PerU16", u16_));
    const TypeId alpha = wrapped("subtensor_runtime_common::currency::AlphaBalance", u64_);
    return {
        {"Uids", {identity, blake2_128_concat}, types_.tuple({netuid_, account_}), u16_, std::nullopt},
        {"Keys", {identity, identity}, by_uid, account_, Bytes(sizeof(AccountId))},
        {"BlockAtRegistration", {identity, identity}, by_uid, u64_, Bytes(8)},
        {"IsNetworkMember",
         {blake2_128_concat, identity},
         types_.tuple({account_, netuid_}),
         bool_,
         Bytes{0}},
        {"Owner", {blake2_128_concat}, account_, account_, Bytes(sizeof(AccountId))},
        {"OwnedHotkeys", {blake2_128_concat}, account_, types_.sequence(account_), Bytes{kEmpty}},
        {"Weights", {identity, identity}, by_uid, types_.sequence(types_.tuple({u16_, u16_})), Bytes{kEmpty}},
        {"LastHotkeySwapOnNetuid",
         {identity, blake2_128_concat},
         types_.tuple({netuid_, account_}),
         u64_,
         Bytes(8)},
        {"TotalHotkeyAlpha",
         {blake2_128_concat, identity},
         types_.tuple({account_, netuid_}),
         alpha,
         Bytes(8)},
        plain("StakeThreshold", u64_, Bytes(8)),
        per_subnet("SubnetworkN", u16_, Bytes(2)),
        per_subnet("Incentive", shares, Bytes{kEmpty}),
        per_subnet("Active", types_.sequence(bool_), Bytes{kEmpty}),
        per_subnet("ValidatorTrust", shares, Bytes{kEmpty}),
        per_subnet("Dividends", shares, Bytes{kEmpty}),
        per_subnet("StakeWeight", shares, Bytes{kEmpty}),
        per_subnet("Emission", types_.sequence(alpha), Bytes{kEmpty}),
        per_subnet("LastUpdate", types_.sequence(u64_), Bytes{kEmpty}),
        per_subnet("ValidatorPermit", types_.sequence(bool_), Bytes{kEmpty})};
  }

  StorageEntry rate_limits() {
    const TypeId hyperparameter = types_.enumeration(
        "pallet_subtensor::utils::rate_limiting::Hyperparameter",
        {positional("Unknown", {}), positional("ImmunityPeriod", {}, 5), positional("Rho", {}, 8),
         positional("TriggerEpoch", {}, 31), positional("FutureSetting", {}, 200)});
    const TypeId limit_key = types_.enumeration(
        "pallet_subtensor::RateLimitKey", {positional("SetSNOwnerHotkey", {netuid_}),
                                           positional("OwnerHyperparamUpdate", {netuid_, hyperparameter}, 1),
                                           positional("NetworkLastRegistered", {}, 2)});
    return {"LastRateLimitedBlock", {identity}, limit_key, u64_, Bytes(8)};
  }

  std::vector<StorageEntry> commit_storage() {
    const TypeId ciphertext =
        types_.composite("bounded_collections::bounded_vec::BoundedVec", {{.type = bytes_}});
    const TypeId timelocked = types_.sequence(types_.tuple({account_, u64_, ciphertext, u64_}));
    const TypeId salted = types_.sequence(types_.tuple({hash_, u64_, u64_, u64_}));
    const std::vector hashers{twox_64_concat, twox_64_concat};
    return {{"TimelockedWeightCommits", hashers, types_.tuple({netuid_, u64_}), timelocked, Bytes{kEmpty}},
            {"WeightCommits", hashers, types_.tuple({netuid_, account_}), salted, std::nullopt}};
  }

  std::vector<StorageEntry> stateful_storage() {
    const TypeId transaction_key = types_.tuple({account_, netuid_, u16_});
    return {per_subnet("LastEpochBlock", u64_, Bytes(8)),
            per_subnet("PendingEpochAt", u64_, Bytes(8)),
            per_subnet("SubnetEpochIndex", u64_, Bytes(8)),
            per_subnet("ActivityCutoffFactorMilli", u32_, integer(kDefaultCutoffFactorMilli, 4)),
            {"ColdkeySwapAnnouncements", {twox_64_concat}, account_, u32_, std::nullopt},
            {"ColdkeySwapDisputes", {twox_64_concat}, account_, u32_, std::nullopt},
            plain("MaxEpochsPerBlock", u8_, integer(kDefaultMaxEpochs, 1)),
            plain("OwnerHyperparamRateLimit", u16_, integer(kDefaultTriggerLimitTempos, 2)),
            {"TransactionKeyLastBlock",
             {blake2_128_concat, identity, identity},
             transaction_key,
             u64_,
             Bytes(8)}};
  }

  std::vector<Variant> lasting_events() {
    std::vector committed{account_, netuid_, hash_, u64_};
    if (options_.odd_commit_event) std::swap(committed[0], committed[1]);
    return {
        positional("NetworkAdded", {netuid_, u16_}),
        positional("NetworkRemoved", {netuid_}),
        positional("WeightsSet", {netuid_, u16_}),
        draft_ ? named("TempoSet", {{"netuid", netuid_}, {"tempo", u16_}})
               : positional("TempoSet", {netuid_, u16_}),
        positional("ImmunityPeriodSet", {netuid_, u16_}),
        positional("NeuronRegistered", {netuid_, u16_, account_}),
        positional("SubnetIdentitySet", {netuid_}),
        positional("CommitRevealEnabled", {netuid_, bool_}),
        positional("CommitRevealPeriodsSet", {netuid_, u64_}),
        positional("WeightsVersionKeySet", {netuid_, u64_}),
        named("HotkeySwapped", {{"coldkey", account_}, {"old_hotkey", account_}, {"new_hotkey", account_}}),
        named(
            "HotkeySwappedOnSubnet",
            {{"coldkey", account_}, {"old_hotkey", account_}, {"new_hotkey", account_}, {"netuid", netuid_}}),
        positional("SubnetOwnerHotkeySet", {netuid_, account_}),
        positional("StakeThresholdSet", {u64_}),
        positional("WeightsCommitted", {account_, netuid_, hash_}),
        positional("WeightsRevealed", {account_, netuid_, hash_}),
        positional("WeightsBatchRevealed", {account_, netuid_, types_.sequence(hash_)}),
        positional("TimelockedWeightsCommitted", committed),
        positional("TimelockedWeightsRevealed", {netuid_, account_})};
  }

  [[nodiscard]] std::vector<Variant> stateful_events() const {
    return {positional("MaxEpochsPerBlockSet", {u8_}),
            named("ActivityCutoffFactorMilliSet", {{"netuid", netuid_}, {"factor_milli", u32_}}),
            named("EpochTriggered", {{"netuid", netuid_}, {"by", account_}, {"fires_at", u64_}}),
            named("EpochDeferred", {{"netuid", netuid_}, {"from_block", u64_}, {"to_block", u64_}}),
            named(draft_ ? "EpochSkippedDueToInconsistentState" : "EpochSkipped",
                  {{"netuid", netuid_}, {"block", u64_}})};
  }

  const RuntimeOptions& options_;
  bool draft_ = options_.rules == RulesChoice::draft && since(kFirstStatefulSpec);
  TypeBuilder types_;
  TypeId bool_ = types_.primitive(Primitive::boolean);
  TypeId u8_ = types_.primitive(Primitive::u8);
  TypeId u16_ = types_.primitive(Primitive::u16);
  TypeId u32_ = types_.primitive(Primitive::u32);
  TypeId u64_ = types_.primitive(Primitive::u64);
  TypeId bytes_ = types_.sequence(u8_);
  TypeId hash_ = types_.composite("primitive_types::H256", {{.type = types_.array(u8_, 32)}});
  TypeId account_ = types_.composite("sp_core::crypto::AccountId32", {{.type = types_.array(u8_, 32)}});
  TypeId netuid_ = wrapped("subtensor_runtime_common::NetUid", u16_);
};

}  // namespace

Bytes build_metadata(const RuntimeOptions& options) {
  return MetadataBuilder(options).build();
}

}  // namespace epochwatch::devnet
