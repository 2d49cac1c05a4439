#include "devnet/payout.hpp"

#include <algorithm>

namespace epochwatch::devnet {
namespace {

/// Validators get this much of each block's alpha, and miners as much again.
constexpr std::uint64_t kRaoPerBlock = 410'000'000;

std::uint16_t share_of(std::uint64_t part, std::uint64_t total) {
  return total == 0 ? 0 : static_cast<std::uint16_t>(part * UINT16_MAX / total);
}

/// From 0.86 to 0.99. Only a scripted hotkey's wavers, so that other subnets' epochs write nothing new.
std::uint16_t usual_vtrust(const Neuron& neuron, Netuid netuid, BlockNumber block) {
  const std::uint64_t level = 58'000 + (((neuron.hotkey[1] * 61U) + (netuid * 977U)) % 7'000);
  return static_cast<std::uint16_t>(level - (neuron.scripted ? block * 7'919 % 1'499 : 0));
}

}  // namespace

std::vector<EpochResult> pay_out(std::span<const Neuron> neurons, const Subnet& subnet, BlockNumber block,
                                 BlockNumber cutoff) {
  const bool yuma = subnet.consensus == Consensus::yuma;
  std::uint64_t total_stake = 0;
  for (const Neuron& neuron : neurons) total_stake += neuron.stake;

  std::vector<EpochResult> results;
  results.reserve(neurons.size());
  for (const Neuron& neuron : neurons) {
    EpochResult result{.hotkey = neuron.hotkey,
                       .netuid = subnet.netuid,
                       .uid = static_cast<Uid>(results.size()),
                       .active = !neuron.scripted || block <= std::ranges::max(neuron.last_updates) + cutoff,
                       .permit = neuron.permit,
                       .has_weights = !neuron.scripted || neuron.weighs_others.any(),
                       .stake_weight = share_of(neuron.stake, total_stake)};
    const bool weighed = result.permit && result.has_weights;
    result.counted = weighed && (result.active || !yuma) && result.stake_weight > 0;
    if (yuma)
      result.vtrust = neuron.vtrust.value_or(weighed ? usual_vtrust(neuron, subnet.netuid, block) : 0);
    results.push_back(result);
  }

  const auto claim = [&](const EpochResult& result) -> std::uint64_t {
    if (!yuma) return result.stake_weight;
    return result.counted ? std::uint64_t{result.stake_weight} * result.vtrust : 0;
  };
  std::uint64_t claims = 0;
  for (const EpochResult& result : results) claims += claim(result);
  const std::uint64_t pool = kRaoPerBlock * subnet.tempo;
  const auto miners = static_cast<std::uint64_t>(std::ranges::count(results, false, &EpochResult::permit));
  for (EpochResult& result : results) {
    result.dividends = share_of(claim(result), claims);
    result.emission = (pool * result.dividends / UINT16_MAX) + (result.permit ? 0 : pool / miners);
  }
  return results;
}

void renew_permits(std::span<Neuron> neurons, Consensus consensus) {
  const Neuron* richest = &*std::ranges::max_element(neurons, {}, &Neuron::stake);
  for (Neuron& neuron : neurons) {
    neuron.permit = neuron.stake > 0 && (consensus == Consensus::null ? &neuron == richest : neuron.eligible);
  }
}

}  // namespace epochwatch::devnet
