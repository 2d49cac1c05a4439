#include "indexer/replay/block_checks.hpp"

#include <algorithm>
#include <string>

#include "predictor/calls.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

Netuid netuid_of(const Event& event) {
  const std::uint64_t number = event.number("netuid");
  return event.kind == EventKind::incentive_emitted ? split_mechanism_index(number).first
                                                    : static_cast<Netuid>(number);
}

/// The verdict that an event reports.
std::optional<Verdict> verdict_of(const Event& event) {
  switch (event.kind) {
    case EventKind::incentive_emitted: return Verdict::ran;
    case EventKind::epoch_skipped: return Verdict::skipped;
    case EventKind::epoch_deferred: return Verdict::deferred;
    default: return std::nullopt;
  }
}

std::optional<Verdict> witnessed_verdict(const Block& block, Netuid netuid) {
  for (const Event& event : block.events) {
    if (const auto verdict = verdict_of(event); verdict && netuid_of(event) == netuid) return verdict;
  }
  return std::nullopt;
}

std::optional<Verdict> find_verdict(std::span<const Decision> decisions, Netuid netuid) {
  const auto found = std::ranges::find(decisions, netuid, &Decision::netuid);
  return found == decisions.end() ? std::nullopt : std::optional{found->verdict};
}

/// Whether a Null subnet's epoch leaves an event is not known.
bool epoch_leaves_event(const Subnet& subnet, const Block& block) {
  return block.runtime->witnesses_epochs() && subnet.consensus == Consensus::yuma;
}

std::optional<Verdict> observe_verdict(const Subnet& subnet, std::optional<Verdict> predicted,
                                       const Schedule& after, const Block& block) {
  const auto witnessed = witnessed_verdict(block, subnet.netuid);
  const bool may_be_silent_skip = predicted && block.runtime->skips_silently();
  if (is_replaced(subnet, after, block)) {
    // The subnet's state is gone, so only events are left.
    if (witnessed) return witnessed;
    if (predicted == Verdict::ran && !epoch_leaves_event(subnet, block)) return Verdict::ran;
    return may_be_silent_skip ? std::optional{Verdict::skipped} : std::nullopt;
  }
  const Subnet& found = after.at(subnet.netuid);
  if (found.last_ran_block == after.block) return Verdict::ran;
  if (witnessed && witnessed != Verdict::ran) return witnessed;
  const bool consumed_slot = found.epoch_index == subnet.epoch_index + 1 && found.anchor == after.block;
  if (consumed_slot || may_be_silent_skip) return Verdict::skipped;
  return std::nullopt;
}

std::string describe(std::optional<Verdict> verdict) {
  return std::string(verdict ? to_string(*verdict) : "idle");
}

void compare_subnet(const Subnet& predicted, const Subnet& found, BlockNumber block,
                    std::vector<Divergence>& out) {
  const auto compare = [&](std::string_view item, auto member) {
    if (predicted.*member == found.*member) return;
    using std::to_string;
    out.push_back({block, found.netuid, item, std::string(to_string(predicted.*member)),
                   std::string(to_string(found.*member))});
  };
  compare("Tempo", &Subnet::tempo);
  compare("SubnetEpochConsensus", &Subnet::consensus);
  compare("LastEpochBlock", &Subnet::anchor);
  compare("PendingEpochAt", &Subnet::pending);
  compare("SubnetEpochIndex", &Subnet::epoch_index);
  compare("BlocksSinceLastStep", &Subnet::counter);
  compare("LastMechansimStepBlock", &Subnet::last_ran_block);
  compare("NetworkRegisteredAt", &Subnet::registered_block);
}

}  // namespace

std::vector<Netuid> skipped_netuids(const Block& block) {
  std::vector<Netuid> netuids;
  for (const Event& event : block.events) {
    if (event.kind == EventKind::epoch_skipped) netuids.push_back(netuid_of(event));
  }
  return netuids;
}

std::vector<Netuid> find_contradicted(const Schedule& before, std::span<const Decision> decisions,
                                      const Block& block) {
  std::vector<Netuid> netuids;
  for (const Event& event : block.events) {
    const auto verdict = verdict_of(event);
    if (verdict && netuid_of(event) != 0 && verdict != find_verdict(decisions, netuid_of(event))) {
      netuids.push_back(netuid_of(event));
    }
  }
  for (const auto& [netuid, verdict] : decisions) {
    const bool is_silent = verdict == Verdict::ran ? !epoch_leaves_event(before.at(netuid), block)
                                                   : block.runtime->skips_silently();
    if (!is_silent && witnessed_verdict(block, netuid) != verdict) netuids.push_back(netuid);
  }
  return netuids;
}

std::vector<Netuid> mentioned_netuids(const Block& block) {
  std::vector<Netuid> netuids;
  for (const Event& event : block.events) {
    const bool is_about_schedule = is_schedule_event(event.kind) || verdict_of(event);
    if (is_about_schedule && event.find("netuid") != nullptr && netuid_of(event) != 0)
      netuids.push_back(netuid_of(event));
  }
  return netuids;
}

bool is_replaced(const Subnet& subnet, const Schedule& after, const Block& block) {
  const Subnet* found = after.find(subnet.netuid);
  return found == nullptr || found->registered_block != subnet.registered_block ||
         block.has(EventKind::network_removed, subnet.netuid);
}

Observation observe_decisions(const Schedule& before, const Schedule& after, const Block& block) {
  const std::vector<Decision> predictions = decide(before, skipped_netuids(block));
  Observation result;
  for (const Subnet& subnet : before.subnets) {
    const auto predicted = find_verdict(predictions, subnet.netuid);
    const auto found = observe_verdict(subnet, predicted, after, block);
    if (found) result.decisions.push_back({subnet.netuid, *found});
    const bool silent_skip = block.runtime->skips_silently() && predicted && found == Verdict::skipped;
    if (found != predicted && !silent_skip) {
      result.divergences.push_back(
          {after.block, subnet.netuid, "turn", describe(predicted), describe(found)});
    }
  }
  return result;
}

void apply_calls(Schedule& schedule, const Block& block) {
  for (const Event& event : block.events) {
    switch (event.kind) {
      case EventKind::tempo_set:
        set_tempo(schedule, netuid_of(event), static_cast<Tempo>(event.number("tempo")));
        break;
      case EventKind::epoch_triggered:
        trigger_epoch(schedule, netuid_of(event), event.number("fires_at"));
        break;
      case EventKind::consensus_set:
        set_consensus(schedule, netuid_of(event), parse_consensus(event.text("consensus")));
        break;
      case EventKind::freeze_window_set:
        if (block.runtime->has_freeze_window()) schedule.limits.freeze_window = event.number("window");
        break;
      case EventKind::max_epochs_set:
        schedule.limits.max_epochs_per_block = static_cast<std::uint32_t>(event.number("max_epochs"));
        break;
      case EventKind::network_added: register_subnet(schedule, netuid_of(event), 0); break;
      case EventKind::network_removed: dissolve_subnet(schedule, netuid_of(event)); break;
      default: break;
    }
  }
}

bool same_state(const Subnet& predicted, const Subnet& found) {
  Subnet with_same_past = found;
  with_same_past.past = predicted.past;
  return predicted == with_same_past;
}

std::vector<Divergence> compare_state(const Schedule& predicted, const Schedule& found, const Block& block) {
  std::vector<Divergence> result;
  const auto compare_limit = [&](std::string_view item, std::uint64_t ours, std::uint64_t theirs) {
    if (ours != theirs)
      result.push_back({found.block, std::nullopt, item, std::to_string(ours), std::to_string(theirs)});
  };
  compare_limit("MaxEpochsPerBlock", predicted.limits.max_epochs_per_block,
                found.limits.max_epochs_per_block);
  compare_limit("AdminFreezeWindow", predicted.limits.freeze_window, found.limits.freeze_window);
  for (const Subnet& subnet : predicted.subnets) {
    if (block.has(EventKind::network_added, subnet.netuid)) continue;
    if (const Subnet* other = found.find(subnet.netuid)) {
      compare_subnet(subnet, *other, found.block, result);
    } else {
      result.push_back({found.block, subnet.netuid, "NetworksAdded", "true", "false"});
    }
  }
  for (const Subnet& subnet : found.subnets) {
    if (predicted.find(subnet.netuid) == nullptr) {
      result.push_back({found.block, subnet.netuid, "NetworksAdded", "false", "true"});
    }
  }
  return result;
}

}  // namespace epochwatch
