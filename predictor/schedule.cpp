#include "predictor/schedule.hpp"

#include <algorithm>

#include "base/invariant.hpp"
#include "base/numbers.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

template <typename Subnets>
auto* find_in(Subnets& subnets, Netuid netuid) {
  const auto found = std::ranges::lower_bound(subnets, netuid, {}, &Subnet::netuid);
  return found != subnets.end() && found->netuid == netuid ? &*found : nullptr;
}

}  // namespace

std::string_view to_string(Cause cause) {
  switch (cause) {
    case Cause::tempo: return "tempo";
    case Cause::trigger: return "trigger";
    case Cause::safety_net: return "safety_net";
    case Cause::unknown: break;
  }
  return "unknown";
}

std::string_view to_string(Verdict verdict) {
  if (verdict == Verdict::deferred) return "deferred";
  return verdict == Verdict::ran ? "ran" : "skipped";
}

std::string_view to_string(Consensus consensus) {
  return consensus == Consensus::yuma ? "Yuma" : "Null";
}

Cause parse_cause(std::string_view name) {
  for (const Cause cause : {Cause::tempo, Cause::trigger, Cause::safety_net}) {
    if (name == to_string(cause)) return cause;
  }
  return Cause::unknown;
}

Verdict parse_verdict(std::string_view name) {
  if (name == to_string(Verdict::deferred)) return Verdict::deferred;
  return name == to_string(Verdict::ran) ? Verdict::ran : Verdict::skipped;
}

Consensus parse_consensus(std::string_view name) {
  return name == to_string(Consensus::null) ? Consensus::null : Consensus::yuma;
}

const Subnet* Schedule::find(Netuid netuid) const {
  return find_in(subnets, netuid);
}

Subnet* Schedule::find(Netuid netuid) {
  return find_in(subnets, netuid);
}

const Subnet& Schedule::at(Netuid netuid) const {
  return present(find(netuid), "the schedule has the subnet");
}

Subnet& Schedule::at(Netuid netuid) {
  return present(find(netuid), "the schedule has the subnet");
}

std::vector<Netuid> Schedule::netuids() const {
  std::vector<Netuid> result(subnets.size());
  std::ranges::transform(subnets, result.begin(), &Subnet::netuid);
  return result;
}

void upgrade(Schedule& schedule, const Rules& rules, const Limits& defaults) {
  if (schedule.rules.cadence == Cadence::grid && rules.cadence == Cadence::anchored) {
    schedule.limits.max_epochs_per_block = defaults.max_epochs_per_block;
    for (Subnet& subnet : schedule.subnets) {
      if (subnet.tempo == 0) continue;
      subnet.anchor = saturating_sub(schedule.block, grid_phase(subnet, schedule.block));
      subnet.epoch_index = grid_epoch_index(subnet, schedule.block);
    }
  }
  schedule.limits.min_tempo = defaults.min_tempo;
  schedule.limits.max_tempo = defaults.max_tempo;
  schedule.rules = rules;
}

}  // namespace epochwatch
