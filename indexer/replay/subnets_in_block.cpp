#include "indexer/replay/subnets_in_block.hpp"

#include <algorithm>

#include "indexer/replay/block_checks.hpp"
#include "predictor/weight_rules.hpp"

namespace epochwatch {
namespace {

SubnetsInBlock describe_subnets(const Schedule& before, const Schedule& scheduled, const Schedule& after,
                                std::span<const Netuid> paused) {
  SubnetsInBlock subnets;
  subnets.reserve(after.subnets.size());
  for (const Subnet& subnet : after.subnets) {
    const Subnet* earlier = before.find(subnet.netuid);
    const bool is_new = earlier == nullptr || earlier->registered_block != subnet.registered_block;
    const bool is_paused = std::ranges::count(paused, subnet.netuid) > 0;
    subnets.push_back(
        {subnet.netuid, subnet.tempo, subnet.consensus, subnet.registered_block,
         is_new || is_paused ? current_epoch(after, subnet) : next_reveal_epoch(before, *earlier), is_paused,
         is_new ? commit_epoch(after, subnet) : commit_epoch(scheduled, scheduled.at(subnet.netuid)),
         commit_epoch(after, subnet), next_reveal_epoch(after, subnet)});
  }
  return subnets;
}

}  // namespace

SubnetsInBlock subnets_in_block(const Schedule& before, const Schedule& scheduled, const Schedule& after,
                                const Block& block) {
  std::vector<Netuid> paused;
  if (block.has(EventKind::epoch_deferred) && weight_rules(block.runtime->spec()).deferral_pauses_reveals) {
    paused = find_paused_reveals(before, skipped_netuids(block));
    std::erase_if(paused, [&](Netuid netuid) { return !block.has(EventKind::epoch_deferred, netuid); });
  }
  return describe_subnets(before, scheduled, after, paused);
}

SubnetsInBlock subnets_after_block(const Schedule& after) {
  return describe_subnets(after, after, after, {});
}

const SubnetInBlock* find_subnet(const SubnetsInBlock& subnets, Netuid netuid) {
  const auto found = std::ranges::lower_bound(subnets, netuid, {}, &SubnetInBlock::netuid);
  return found != subnets.end() && found->netuid == netuid ? &*found : nullptr;
}

}  // namespace epochwatch
