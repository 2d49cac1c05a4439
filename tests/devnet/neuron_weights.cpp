#include <algorithm>

#include "devnet/neurons.hpp"

namespace epochwatch::devnet {

CallError Neurons::submit_weights(Ledger& ledger, const Schedule& schedule, const Call& call, Uid uid) {
  if (call.mechanism >= mechanisms_) return "MechanismDoesNotExist";
  if (call.kind == CallKind::delay_reveal) return timelocked_.delay_oldest(call);
  if (commit_reveal_ == (call.kind == CallKind::set_weights))
    return commit_reveal_ ? "CommitRevealEnabled" : "CommitRevealDisabled";

  WeightsPayload weights{.uids = call.uids.empty() ? std::vector<Uid>{0, 1} : call.uids,
                         .self_weight = call.self_weight,
                         .version_key = version_key_,
                         .valid = call.on};
  const SaltedCommits::WeightSetter setter{
      .check = [&](const WeightsPayload& sent) -> CallError {
        if (const auto rejection = check(ledger, sent, uid)) return rejection->error;
        return {};
      },
      .set = [&](const WeightsPayload& sent) { set_weights(ledger, uid, call.mechanism, sent); }};
  const std::uint64_t epoch = epoch_for_salted_calls(schedule, netuid_);
  switch (call.kind) {
    case CallKind::set_weights:
      // Without a permit, a weight for itself is all that a hotkey may set.
      if (call.uids.empty() && !requirements(ledger).has_permit(neurons_[uid])) weights.self_weight = true;
      if (const CallError error = setter.check(weights)) return error;
      setter.set(weights);
      return {};
    case CallKind::commit_weights:
      timelocked_.add(ledger, schedule, call, std::move(weights), reveal_period_epochs_);
      break;
    case CallKind::commit_salted:
      salted_.add(ledger, call, std::move(weights), epoch, reveal_period_epochs_);
      break;
    default: return salted_.reveal(ledger, call, epoch, reveal_period_epochs_, setter);
  }
  note_update(ledger, uid, call.mechanism);
  return {};
}

std::optional<Neurons::Rejection> Neurons::check(const Ledger& ledger, const WeightsPayload& weights,
                                                 Uid uid) const {
  const Requirements required = requirements(ledger);
  const bool only_itself = weights.self_weight || weights.uids == std::vector{uid};
  if (!weights.valid) return {{"rejected", "WeightVecNotEqualSize"}};
  if (!required.meets_threshold(neurons_[uid])) return {{"no_stake", "NotEnoughStakeToSetWeights"}};
  if (weights.version_key < version_key_) return {{"version_key", "IncorrectWeightVersionKey"}};
  if (only_itself) return std::nullopt;
  if (!required.has_permit(neurons_[uid])) return {{"no_permit", "NeuronNoValidatorPermit"}};
  if (std::ranges::max(weights.uids) >= count()) return {{"invalid_uid", "UidVecContainInvalidOne"}};
  return std::nullopt;
}

void Neurons::set_weights(Ledger& ledger, Uid uid, Mechanism mechanism, const WeightsPayload& weights) {
  std::vector<Weight>& row = neurons_[uid].weights[mechanism];
  row.clear();
  for (const Uid target : weights.self_weight ? std::vector{uid} : weights.uids)
    row.push_back({target, UINT16_MAX});
  store_weights(ledger, uid);
  if (!commit_reveal_) note_update(ledger, uid, mechanism);
  ledger.emit("WeightsSet", {mechanism_index(netuid_, mechanism), uid});
}

void Neurons::zero_weights_for(Ledger& ledger, Uid target) {
  for (Uid uid = 0; uid < count(); ++uid) {
    for (auto& [mechanism, row] : neurons_[uid].weights) {
      for (Weight& weight : row) {
        if (weight.uid == target) weight.value = 0;
      }
    }
    store_weights(ledger, uid);
  }
}

void Neurons::note_update(Ledger& ledger, Uid uid, Mechanism mechanism) {
  neurons_[uid].last_updates.at(mechanism) = ledger.block();
  store_last_updates(ledger, mechanism);
}

void Neurons::reveal_timelocked(Ledger& ledger, const Schedule& schedule, std::uint64_t stored_round) {
  const std::uint64_t epoch = epoch_at_initialization(ledger, schedule, netuid_);
  for (Commit& commit : timelocked_.take_unlocked(ledger, epoch, reveal_period_epochs_, stored_round)) {
    const std::optional<Uid> uid = find(commit.hotkey);
    if (!uid) continue;  // the commit has been void since its hotkey left
    if (const auto rejection = check(ledger, commit.weights, *uid)) {
      commit.settle(ledger, "missed", rejection->reason);
      continue;
    }
    set_weights(ledger, *uid, commit.mechanism, commit.weights);
    ledger.emit("TimelockedWeightsRevealed", {mechanism_index(netuid_, commit.mechanism), commit.hotkey});
    commit.settle(ledger, "revealed");
  }
}

void Neurons::expire_salted(Ledger& ledger, const Schedule& schedule) {
  if (!salted_.empty())
    salted_.note_expiries(ledger, epoch_for_salted_calls(schedule, netuid_), reveal_period_epochs_);
}

std::optional<BlockNumber> Neurons::oldest_commit(const AccountId& hotkey, Mechanism mechanism,
                                                  std::uint64_t epoch) const {
  if (!commit_reveal_) return std::nullopt;
  const auto timelocked = timelocked_.oldest_waiting(hotkey, mechanism, epoch, reveal_period_epochs_);
  const auto salted = salted_.oldest_waiting(hotkey, mechanism, epoch, reveal_period_epochs_);
  if (timelocked && salted) return std::min(timelocked, salted);
  return timelocked ? timelocked : salted;
}

void Neurons::store_weights(Ledger& ledger, Uid uid) const {
  for (const auto& [mechanism, row] : neurons_[uid].weights) {
    ledger.put("Weights", {mechanism_index(netuid_, mechanism), uid},
               encode_list(row, 2 * sizeof(std::uint16_t), [](const Weight& weight) {
                 return weight.uid | (std::uint64_t{weight.value} << 16U);
               }));
  }
}

}  // namespace epochwatch::devnet
