#include "indexer/chain/owner_calls.hpp"

#include <algorithm>
#include <array>

#include <fmt/core.h>

namespace epochwatch {
namespace {

using Store = CooldownRule::Store;

constexpr CooldownRule hyperparameter(std::string_view name) {
  return {.store = Store::hyperparameter,
          .name = name,
          .length_item = "OwnerHyperparamRateLimit",
          .in_tempos = true};
}

constexpr CooldownRule transaction(std::string_view name, std::uint64_t number, BlockNumber blocks) {
  return {.store = Store::transaction, .name = name, .transaction = number, .length = blocks};
}

constexpr CooldownRule kVersionKeyCooldown{Store::transaction, "SetWeightsVersionKey", 4,
                                           "WeightsVersionKeyRateLimit", true};
constexpr CooldownRule kEmissionWeightsCooldown{.store = Store::hyperparameter,
                                                .name = "EmissionWeights",
                                                .length_item = "SubnetEmissionWeightsRateLimit",
                                                .length = 50'400};
constexpr CooldownRule kOwnerHotkeyCooldown{
    .store = Store::subnet, .name = "SetSNOwnerHotkey", .length = 50'400};
constexpr CooldownRule kTrimCooldown = transaction("MaxUidsTrimming", 9, 216'000);

/// The metadata keeps calls that do nothing or always fail, so a call's presence is not enough. A row applies
/// only if the runtime has the call or hyperparameter named by `since`, and lacks the one named by `until`.
struct CallRow {
  std::string_view extrinsic;
  CooldownRule cooldown;
  Checks checks = Checks::cooldown_then_freeze;
  std::string_view since;
  std::string_view until;
};

constexpr std::string_view kAdminCutoffCall = "AdminUtils.sudo_set_activity_cutoff_factor";

/// As in pallets/admin-utils/src/lib.rs of RaoFoundation/subtensor at 01f82501. The tempo's call is added
/// below.
constexpr auto kCallRows = std::to_array<CallRow>({
    {"AdminUtils.sudo_set_activity_cutoff", hyperparameter("ActivityCutoff")},
    {kAdminCutoffCall, hyperparameter("ActivityCutoffFactorMilli"), Checks::freeze_then_cooldown},
    {"AdminUtils.sudo_set_adjustment_alpha", hyperparameter("AdjustmentAlpha")},
    {"AdminUtils.sudo_set_alpha_sigmoid_steepness", hyperparameter("AlphaSigmoidSteepness")},
    {"AdminUtils.sudo_set_alpha_values", hyperparameter("AlphaValues")},
    {"AdminUtils.sudo_set_bonds_moving_average", hyperparameter("BondsMovingAverage")},
    {"AdminUtils.sudo_set_bonds_penalty", hyperparameter("BondsPenalty")},
    {"AdminUtils.sudo_set_bonds_reset_enabled", hyperparameter("BondsResetEnabled")},
    {"AdminUtils.sudo_set_burn_half_life", hyperparameter("BurnHalfLife")},
    {"AdminUtils.sudo_set_burn_increase_mult", hyperparameter("BurnIncreaseMult")},
    {"AdminUtils.sudo_set_collateral_drain_ratio", hyperparameter("CollateralDrainRatio")},
    {"AdminUtils.sudo_set_collateral_lock_share", hyperparameter("CollateralLockShare")},
    {"AdminUtils.sudo_set_commit_burn_enabled", hyperparameter("CommitBurn")},
    {"AdminUtils.sudo_set_commit_burn_half_life", hyperparameter("CommitBurn")},
    {"AdminUtils.sudo_set_commit_burn_increase_mult", hyperparameter("CommitBurn")},
    {"AdminUtils.sudo_set_commit_burn_max", hyperparameter("CommitBurn")},
    {"AdminUtils.sudo_set_commit_burn_min", hyperparameter("CommitBurn")},
    {"AdminUtils.sudo_set_commit_reveal_weights_enabled", hyperparameter("CommitRevealEnabled")},
    {"AdminUtils.sudo_set_commit_reveal_weights_interval", hyperparameter("WeightCommitInterval")},
    {"AdminUtils.sudo_set_difficulty", hyperparameter("Difficulty")},
    {"AdminUtils.sudo_set_epoch_consensus", hyperparameter("EpochConsensus")},
    {"AdminUtils.sudo_set_immunity_period", hyperparameter("ImmunityPeriod")},
    {"AdminUtils.sudo_set_liquid_alpha_consensus_mode", hyperparameter("LiquidAlphaConsensusMode")},
    {"AdminUtils.sudo_set_liquid_alpha_enabled", hyperparameter("LiquidAlphaEnabled")},
    {"AdminUtils.sudo_set_max_allowed_uids", hyperparameter("MaxAllowedUids")},
    {"AdminUtils.sudo_set_max_burn", hyperparameter("MaxBurn")},
    {"AdminUtils.sudo_set_max_difficulty", hyperparameter("MaxDifficulty")},
    {"AdminUtils.sudo_set_mechanism_count", transaction("MechanismCountUpdate", 7, 7'200)},
    {"AdminUtils.sudo_set_mechanism_emission_split", transaction("MechanismEmission", 8, 7'200)},
    {"AdminUtils.sudo_set_min_allowed_weights", hyperparameter("MinAllowedWeights")},
    {"AdminUtils.sudo_set_min_burn", hyperparameter("MinBurn")},
    {"AdminUtils.sudo_set_min_childkey_take_per_subnet", hyperparameter("MinChildkeyTake")},
    {"AdminUtils.sudo_set_min_difficulty", hyperparameter("MinDifficulty")},
    {.extrinsic = "AdminUtils.sudo_set_network_pow_registration_allowed",
     .cooldown = hyperparameter("PowRegistrationAllowed"),
     .since = "BurnRegistrationAllowed"},
    {"AdminUtils.sudo_set_network_registration_allowed", hyperparameter("BurnRegistrationAllowed")},
    {"AdminUtils.sudo_set_owner_cut_auto_lock_enabled"},
    {.extrinsic = "AdminUtils.sudo_set_owner_cut_enabled", .until = "EmissionWeights"},
    {"AdminUtils.sudo_set_owner_immune_neuron_limit", hyperparameter("ImmuneNeuronLimit")},
    {"AdminUtils.sudo_set_recycle_or_burn", hyperparameter("RecycleOrBurn")},
    {"AdminUtils.sudo_set_rho", hyperparameter("Rho")},
    {"AdminUtils.sudo_set_serving_rate_limit", hyperparameter("ServingRateLimit")},
    {"AdminUtils.sudo_set_sn_owner_hotkey", kOwnerHotkeyCooldown, Checks::cooldown_only},
    {"AdminUtils.sudo_set_subnet_emission_weights", kEmissionWeightsCooldown},
    {"AdminUtils.sudo_set_subnet_emission_weights_v2", kEmissionWeightsCooldown},
    {"AdminUtils.sudo_set_subnet_gamma_enabled", hyperparameter("SubnetGammaEnabled")},
    {"AdminUtils.sudo_set_toggle_transfer", hyperparameter("TransferEnabled")},
    {"AdminUtils.sudo_set_weights_version_key", kVersionKeyCooldown},
    {"AdminUtils.sudo_set_yuma3_enabled", hyperparameter("Yuma3Enabled")},
    {"AdminUtils.sudo_trim_null_uids_batch", kTrimCooldown},
    {"AdminUtils.sudo_trim_to_max_allowed_uids", kTrimCooldown},
    {.extrinsic = "SubtensorModule.set_activity_cutoff_factor",
     .cooldown = hyperparameter("ActivityCutoffFactorMilli"),
     .checks = Checks::freeze_then_cooldown,
     .until = kAdminCutoffCall},
    {"SubtensorModule.trigger_epoch", hyperparameter(kTriggerCooldown), Checks::trigger},
});

/// Hyperparameters whose calls were removed, or can be made only by root.
constexpr std::array kRetiredHyperparameters{"Unknown", "MaxWeightLimit", "Kappa", "SubnetEmissionEnabled"};

/// The call that sets the tempo moved to AdminUtils together with the call for the cutoff factor. The old
/// call takes its fee and does nothing, so it is named only for a runtime that surely predates the move.
CallRule tempo_call(const Runtime& runtime) {
  constexpr SpecVersion kSurelyMovedSpec = 431;
  const bool has_moved = runtime.spec() >= kSurelyMovedSpec || runtime.has_call(kAdminCutoffCall);
  return {has_moved ? "AdminUtils.sudo_set_tempo" : "SubtensorModule.set_tempo",
          transaction(kTempoCooldown, kTempoUpdateTransaction, runtime.default_limits().min_tempo),
          Checks::freeze_then_cooldown};
}

const Type& hyperparameter_type(const Runtime& runtime) {
  const TypeRegistry& types = runtime.types();
  if (const StorageItem* item = runtime.find_item("LastRateLimitedBlock")) {
    const Variant* key = types.at(item->key_type()).find_variant("OwnerHyperparamUpdate");
    if (key != nullptr && key->fields.size() == 2) return types.at(key->fields[1].type);
  }
  throw UnsupportedRuntime(fmt::format("spec {} has no cooldowns for each hyperparameter", runtime.spec()));
}

}  // namespace

std::vector<CallRule> list_owner_calls(const Runtime& runtime) {
  const Type& hyperparameters = hyperparameter_type(runtime);
  const auto has = [&](std::string_view name) {
    return runtime.has_call(name) || hyperparameters.find_variant(name) != nullptr;
  };

  std::vector<CallRule> calls;
  if (runtime.rules().cadence == Cadence::anchored) calls.push_back(tempo_call(runtime));
  for (const CallRow& row : kCallRows) {
    // While the runtime has a call but not yet its hyperparameter, only root can make the call.
    const bool is_owners = row.cooldown.store != Store::hyperparameter || has(row.cooldown.name);
    if (has(row.extrinsic) && is_owners && (row.since.empty() || has(row.since)) && !has(row.until))
      calls.push_back({row.extrinsic, row.cooldown, row.checks});
  }
  for (const Variant& variant : hyperparameters.variants) {
    const auto accounts_for_it = [&](const CallRow& row) {
      return row.cooldown.name == variant.name && has(row.extrinsic);
    };
    if (variant.fields.empty() && std::ranges::none_of(kCallRows, accounts_for_it) &&
        std::ranges::count(kRetiredHyperparameters, variant.name) == 0)
      calls.push_back({variant.name, hyperparameter(variant.name)});
  }
  return calls;
}

}  // namespace epochwatch
