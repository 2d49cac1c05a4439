#include "predictor/step.hpp"

#include <algorithm>

#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

Due find_due(const Schedule& schedule, const Subnet& subnet) {
  if (subnet.past.deferred) return *subnet.past.deferred;
  const auto cause = due_cause(schedule, subnet, schedule.block, subnet.counter);
  return cause ? Due{.block = schedule.block, .cause = *cause} : Due{};
}

void count_overdue(const Schedule& schedule, Subnet& subnet) {
  subnet.past.overdue_blocks =
      net_holds(schedule, subnet, subnet.counter) ? subnet.past.overdue_blocks + 1 : 0;
}

EpochAttempt take_attempt(const Schedule& schedule, Subnet& subnet, Verdict verdict) {
  EpochAttempt attempt{.netuid = subnet.netuid,
                       .registered_block = subnet.registered_block,
                       .block = schedule.block,
                       .verdict = verdict,
                       .due = find_due(schedule, subnet),
                       .tempo = subnet.tempo};
  if (verdict == Verdict::deferred) {
    subnet.pending = schedule.block + 1;
    subnet.past.deferred = attempt.due;
  } else {
    consume_slot(schedule.rules, subnet, schedule.block, verdict);
    subnet.past.deferred.reset();
  }
  count_overdue(schedule, subnet);
  if (schedule.rules.cadence == Cadence::anchored) attempt.epoch_index = subnet.epoch_index;
  return attempt;
}

}  // namespace

std::vector<Decision> decide(const Schedule& schedule, std::span<const Netuid> inconsistent) {
  const BlockNumber block = schedule.block + 1;
  std::vector<const Subnet*> due;
  for (const Subnet& subnet : schedule.subnets) {
    if (due_cause(schedule, subnet, block, raised_counter(schedule, subnet, 1))) due.push_back(&subnet);
  }
  std::ranges::sort(due, {},
                    [&](const Subnet* subnet) { return visit_rank(schedule.rules, *subnet, block); });

  // The runtime looks for a Null subnet before it raises the counters.
  const auto null_subnet = std::ranges::find_if(due, [&](const Subnet* subnet) {
    return subnet->consensus == Consensus::null && due_cause(schedule, *subnet, block, subnet->counter);
  });
  std::uint32_t room = epoch_cap(schedule, null_subnet != due.end());
  if (null_subnet != due.end() && schedule.rules.null_policy == NullPolicy::cap_and_first) {
    std::rotate(due.begin(), null_subnet, null_subnet + 1);
  }

  std::vector<Decision> decisions;
  decisions.reserve(due.size());
  for (const Subnet* subnet : due) {
    Verdict verdict = Verdict::deferred;
    if (room > 0) {
      const bool skipped = std::ranges::find(inconsistent, subnet->netuid) != inconsistent.end();
      verdict = skipped ? Verdict::skipped : Verdict::ran;
      if (!skipped) --room;
    }
    decisions.push_back({subnet->netuid, verdict});
  }
  return decisions;
}

std::vector<EpochAttempt> enact(Schedule& schedule, std::span<const Decision> decisions) {
  std::vector<Decision> by_netuid(decisions.begin(), decisions.end());
  std::ranges::sort(by_netuid, {}, &Decision::netuid);
  auto decision = by_netuid.begin();

  ++schedule.block;
  std::vector<EpochAttempt> attempts;
  for (Subnet& subnet : schedule.subnets) {
    subnet.counter = raised_counter(schedule, subnet, 1);
    while (decision != by_netuid.end() && decision->netuid < subnet.netuid) ++decision;
    if (decision != by_netuid.end() && decision->netuid == subnet.netuid) {
      attempts.push_back(take_attempt(schedule, subnet, decision->verdict));
    } else {
      subnet.past.deferred.reset();
      count_overdue(schedule, subnet);
    }
  }
  return attempts;
}

std::vector<EpochAttempt> step(Schedule& schedule) {
  std::vector<Netuid> skipping;
  for (const Subnet& subnet : schedule.subnets) {
    if (subnet.past.skipping) skipping.push_back(subnet.netuid);
  }
  return enact(schedule, decide(schedule, skipping));
}

}  // namespace epochwatch
