#include "predictor/weight_rules.hpp"

#include <algorithm>
#include <array>

namespace epochwatch {
namespace {

constexpr std::array kWeightRules{
    WeightRules{},
    WeightRules{.from_spec = 252, .owner_may_weigh_itself = true},
    WeightRules{.from_spec = 401, .owner_may_weigh_itself = true, .owner_always_has_permit = true},
    WeightRules{.from_spec = 423,
                .owner_may_weigh_itself = true,
                .owner_always_has_permit = true,
                .deferral_pauses_reveals = true},
};

/// Weights for a uid that registered in this block or later were meant for its previous holder.
BlockNumber mask_from_block(const Seat& seat, const HeldWeights& weights, const EpochSetting& epoch) {
  BlockNumber block = seat.last_update_block;
  if (!seat.commit_reveal) return block;
  const std::uint64_t current_epoch = epoch.reveal_epoch + (epoch.reveals_lag ? 1 : 0);
  for (const QueuedCommit& commit : weights.commits) {
    const bool has_expired = commit.epoch + seat.reveal_period_epochs < current_epoch;
    if (!has_expired && !is_tried_by(commit, seat, epoch)) block = std::min(block, commit.block + 1);
  }
  return block;
}

}  // namespace

const WeightRules& weight_rules(SpecVersion spec) {
  return *std::prev(std::ranges::upper_bound(kWeightRules, spec, {}, &WeightRules::from_spec));
}

std::string_view to_string(Reason reason) {
  constexpr std::array kNames{"inactive", "no_permit",      "no_weights", "no_stake",
                              "masked",   "epochs_skipped", "no_epoch"};
  return kNames.at(static_cast<std::size_t>(reason));
}

std::vector<std::string_view> to_strings(const std::set<Reason>& reasons) {
  std::vector<std::string_view> names(reasons.size());
  std::ranges::transform(reasons, names.begin(), [](Reason reason) { return to_string(reason); });
  return names;
}

bool is_tried_by(const QueuedCommit& commit, const Seat& seat, const EpochSetting& epoch) {
  return commit.round && *commit.round <= epoch.drand_round &&
         commit.epoch + seat.reveal_period_epochs <= epoch.reveal_epoch;
}

WeightsUse classify_weights(const Seat& seat, const HeldWeights& weights, const EpochSetting& epoch) {
  const BlockNumber mask_from = mask_from_block(seat, weights, epoch);
  WeightsUse use = WeightsUse::none;
  for (const Uid target : weights.targets) {
    if (target == seat.uid && !(seat.is_owner && epoch.rules.owner_may_weigh_itself)) continue;
    const auto joined = weights.target_joined_blocks.find(target);
    if (joined == weights.target_joined_blocks.end()) {
      use = WeightsUse::unchecked;
    } else if (joined->second < mask_from) {
      return WeightsUse::usable;
    } else if (use == WeightsUse::none) {
      use = WeightsUse::masked;
    }
  }
  return use;
}

bool permit_in_force(const Seat& seat, bool elected, const EpochSetting& epoch) {
  if (epoch.consensus == Consensus::null) return elected;
  return seat.permit || (seat.is_owner && epoch.rules.owner_always_has_permit);
}

std::set<Reason> find_reasons(const Eligibility& eligibility, bool active, const EpochSetting& epoch) {
  std::set<Reason> reasons;
  if (!active && activity_matters(epoch.consensus, epoch.tempo)) reasons.insert(Reason::inactive);
  if (!eligibility.permit) reasons.insert(Reason::no_permit);
  if (!eligibility.has_stake) reasons.insert(Reason::no_stake);
  if (eligibility.weights == WeightsUse::none) reasons.insert(Reason::no_weights);
  if (eligibility.weights == WeightsUse::masked) reasons.insert(Reason::masked);
  return reasons;
}

}  // namespace epochwatch
