#include "devnet/payout.hpp"

#include <algorithm>
#include <numeric>

namespace epochwatch::devnet {
namespace {

constexpr SpecVersion kFirstSpecWithOwnerBurn = 252;
constexpr SpecVersion kFirstSpecWithOwnerExemptions = 401;

/// Validators get half of this, and miners the other half.
constexpr double kRaoPerBlock = 820'000'000;

/// From 0.86 to 0.99. Only a scripted hotkey's vtrust varies, so other subnets' epochs write nothing new.
std::uint16_t usual_vtrust(const Neuron& neuron, Netuid netuid, BlockNumber block) {
  const std::uint64_t level = 58'000 + (((neuron.hotkey[1] * 61U) + (netuid * 977U)) % 7'000);
  return static_cast<std::uint16_t>(level - (neuron.scripted ? block * 7'919 % 1'499 : 0));
}

/// Scales the values to a sum of 1. Returns false if all are 0.
bool normalize(std::vector<double>& values) {
  const double sum = std::accumulate(values.begin(), values.end(), 0.0);
  if (sum == 0) return false;
  for (double& value : values) value /= sum;
  return true;
}

std::uint16_t of_65535(double share) {
  return static_cast<std::uint16_t>(share * UINT16_MAX);
}

class Epoch {
 public:
  Epoch(std::span<Neuron> neurons, const EpochTerms& terms) : neurons_(neurons), terms_(terms) {
    std::vector<double> stake_weights;
    for (const Neuron& neuron : neurons_) {
      const auto stake = static_cast<double>(neuron.stake);
      stake_weights.push_back(terms_.requirements.meets_threshold(neuron) ? stake : 0);
      stakes_.push_back(yuma_ ? stake_weights.back() : stake);
    }
    normalize(stake_weights);
    normalize(stakes_);
    for (Uid uid = 0; uid < count_; ++uid) {
      results_.push_back({.hotkey = neurons_[uid].hotkey,
                          .netuid = terms_.subnet.netuid,
                          .uid = uid,
                          .permit = yuma_ ? terms_.requirements.has_permit(neurons_[uid]) : is_elected(uid),
                          .stake_weight = of_65535(stake_weights[uid]),
                          .consensus = terms_.subnet.consensus,
                          .split_unequally = !terms_.split.empty()});
    }
  }

  Payout run() && {
    for (Mechanism mechanism = 0; mechanism < terms_.mechanisms; ++mechanism) run_mechanism(mechanism);
    for (Uid uid = 0; uid < count_; ++uid) {
      Neuron& neuron = neurons_[uid];
      neuron.uid_at_epoch = uid;
      neuron.permit = yuma_ ? (neuron.eligible && stakes_[uid] > 0) || terms_.requirements.is_exempt(neuron)
                            : results_[uid].permit;
    }
    return std::move(payout_);
  }

 private:
  /// What a validator's weights come to on one mechanism.
  struct Vote {
    bool active = false;
    bool counts = false;
    std::vector<Uid> targets;  // the weighted uids that are left after masking
  };

  [[nodiscard]] bool is_elected(Uid uid) const {
    return stakes_[uid] > 0 && std::ranges::max_element(stakes_) == stakes_.begin() + uid;
  }

  [[nodiscard]] std::vector<Uid> weighted_uids(Uid uid, Mechanism mechanism) const {
    const Neuron& neuron = neurons_[uid];
    std::vector<Uid> targets;
    if (!neuron.scripted) {
      if (!results_[uid].permit || terms_.shunned[mechanism]) return targets;
      for (const EpochResult& miner : results_) {
        if (!miner.permit) targets.push_back(miner.uid);
      }
    } else if (const auto weights = neuron.weights.find(mechanism); weights != neuron.weights.end()) {
      for (const auto& [target, value] : weights->second) {
        if (value > 0 && (target != uid || terms_.requirements.may_weigh_itself(neuron)))
          targets.push_back(target);
      }
    }
    return targets;
  }

  void mask(std::vector<Uid>& targets, const Neuron& neuron, Mechanism mechanism) const {
    const std::optional<BlockNumber> commit_block = terms_.oldest_commit(neuron.hotkey, mechanism);
    std::erase_if(targets, [&](Uid target) {
      const BlockNumber registered_block = neurons_[target].registered_block;
      return registered_block >= neuron.last_updates.at(mechanism) ||
             (commit_block && registered_block > *commit_block);
    });
  }

  Vote judge(Uid uid, Mechanism mechanism) {
    const Neuron& neuron = neurons_[uid];
    EpochResult& result = results_[uid];
    Vote vote{.active = neuron.scripted
                            ? terms_.block <= neuron.last_updates.at(mechanism) + terms_.cutoff_blocks
                            : !terms_.shunned[mechanism],
              .targets = weighted_uids(uid, mechanism)};
    const bool has_weights = !vote.targets.empty();
    if (neuron.scripted) mask(vote.targets, neuron, mechanism);
    const std::array<std::pair<std::string_view, bool>, 5> reasons{{
        {"inactive", yuma_ && !vote.active},
        {"no_permit", !result.permit},
        {"no_stake", stakes_[uid] == 0},
        {"no_weights", !has_weights},
        {"masked", has_weights && vote.targets.empty()},
    }};
    vote.counts = std::ranges::none_of(reasons, [](const auto& reason) { return reason.second; });

    result.active |= vote.active;
    result.has_weights |= has_weights;
    result.counted |= vote.counts;
    if (!neuron.scripted) return vote;
    if (vote.counts) result.counted_mechanisms.push_back(mechanism);
    std::vector<std::string_view>& holding = result.reasons.emplace_back();
    for (const auto& [name, holds] : reasons) {
      if (holds) holding.push_back(name);
    }
    return vote;
  }

  void run_mechanism(Mechanism mechanism) {
    const double share = terms_.split.empty() ? 1.0 / terms_.mechanisms
                                              : terms_.split[mechanism] / static_cast<double>(UINT16_MAX);
    std::vector<double> incentives(count_);
    std::vector<double> dividends(count_);
    std::vector<double> active_stakes(count_);
    for (Uid uid = 0; uid < count_; ++uid) {
      const Neuron& neuron = neurons_[uid];
      const Vote vote = judge(uid, mechanism);
      const bool trusted = yuma_ && results_[uid].permit && !vote.targets.empty();
      const double vtrust =
          trusted ? neuron.vtrust.value_or(usual_vtrust(neuron, terms_.subnet.netuid, terms_.block)) : 0;
      results_[uid].vtrust += static_cast<std::uint16_t>(vtrust * share);
      if (vote.active && results_[uid].permit) active_stakes[uid] = stakes_[uid];
      if (!yuma_) dividends[uid] = stakes_[uid];
      if (!vote.counts) continue;
      if (yuma_) dividends[uid] = stakes_[uid] * vtrust;
      for (const Uid target : vote.targets)
        incentives[target] += stakes_[uid] / static_cast<double>(vote.targets.size());
    }
    const int halves = (normalize(incentives) ? 1 : 0) + (normalize(dividends) ? 1 : 0);
    const std::vector<double>& by_stake = normalize(active_stakes) ? active_stakes : stakes_;

    const double part = kRaoPerBlock * terms_.subnet.tempo * share;
    std::vector<std::uint16_t>& stored_incentives = payout_.incentives.emplace_back();
    std::vector<std::uint64_t>& miners_pay = payout_.miners_pay.emplace_back();
    for (Uid uid = 0; uid < count_; ++uid) {
      const double pay = part * (halves == 0 ? by_stake[uid] : (incentives[uid] + dividends[uid]) / halves);
      stored_incentives.push_back(of_65535(incentives[uid]));
      miners_pay.push_back(static_cast<std::uint64_t>(part * incentives[uid] / std::max(halves, 1)));
      EpochResult& result = results_[uid];
      result.dividends += of_65535(dividends[uid] * share);
      result.earned += static_cast<std::uint64_t>(pay);
      // Under Yuma the chain multiplies a mechanism's part by its share a second time.
      result.emission += static_cast<std::uint64_t>(yuma_ ? pay * share : pay);
    }
  }

  std::span<Neuron> neurons_;
  const EpochTerms& terms_;
  Uid count_ = static_cast<Uid>(neurons_.size());
  bool yuma_ = terms_.subnet.consensus == Consensus::yuma;
  std::vector<double> stakes_;  // shares by uid; only Yuma applies the threshold to them
  Payout payout_;
  std::vector<EpochResult>& results_ = payout_.results;
};

}  // namespace

bool Requirements::may_weigh_itself(const Neuron& neuron) const {
  return spec >= kFirstSpecWithOwnerBurn && neuron.hotkey == owner_hotkey;
}

bool Requirements::has_permit(const Neuron& neuron) const {
  return neuron.permit || is_exempt(neuron);
}

bool Requirements::meets_threshold(const Neuron& neuron) const {
  return neuron.stake >= stake_threshold || is_exempt(neuron);
}

bool Requirements::is_exempt(const Neuron& neuron) const {
  return spec >= kFirstSpecWithOwnerExemptions && neuron.hotkey == owner_hotkey;
}

Payout pay_out(std::span<Neuron> neurons, const EpochTerms& terms) {
  return Epoch(neurons, terms).run();
}

}  // namespace epochwatch::devnet
