#include "indexer/replay/recall.hpp"

#include <algorithm>
#include <functional>

#include <spdlog/spdlog.h>

#include "base/numbers.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/state_reader.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

/// A subnet that has waited longer is starving. Its cause is repaired from the database, if that has it.
constexpr BlockNumber kMaxLookbackBlocks = 512;

/// The state that the scheduler of `block` started from.
Schedule read_schedule_before(Chain& chain, const Block& block, const Block& parent,
                              std::span<const Netuid> netuids) {
  Schedule schedule = read_schedule(chain, parent, netuids);
  upgrade(schedule, block.runtime->rules(), block.runtime->default_limits());
  return schedule;
}

/// Why `subnet`, which has not had a slot since, was due in the block after `before`, if it was.
std::optional<Cause> cause_after(const Schedule& before, const Subnet& subnet) {
  const Subnet* earlier = before.find(subnet.netuid);
  if (earlier == nullptr || earlier->registered_block != subnet.registered_block ||
      earlier->epoch_index != subnet.epoch_index) {
    return std::nullopt;
  }
  return due_cause(before, *earlier, before.block + 1, raised_counter(before, *earlier, 1));
}

/// The block of the last slot that the subnet may have been skipped in, if its epoch did not run there.
std::optional<BlockNumber> suspect_block(const Schedule& schedule, const Subnet& subnet) {
  BlockNumber block = subnet.anchor;
  if (schedule.rules.cadence == Cadence::grid) {
    if (subnet.tempo == 0) return std::nullopt;
    block = saturating_sub(next_due_block(schedule, subnet, schedule.block), subnet.tempo + 1U);
  }
  const bool suspect =
      block > std::max(subnet.last_ran_block, subnet.registered_block) && block <= schedule.block;
  return suspect ? std::optional{block} : std::nullopt;
}

/// On the legacy grid a skip leaves no event, and a tempo change makes any block look like a missed slot.
bool was_due_on_grid(Chain& chain, const Block& block, const Subnet& subnet) {
  const Block parent = read_block(chain, block.parent(), Detail::no_events);
  return cause_after(read_schedule_before(chain, block, parent, {&subnet.netuid, 1}), subnet).has_value();
}

/// Runs reads of an earlier block, which only refine a forecast. Returns false if no node has it.
bool look_back(Chain& chain, const std::function<void()>& reads) {
  try {
    chain.optionally(reads);
  } catch (const MissingBlock&) {
    return false;
  } catch (const BadBlock& error) {
    spdlog::debug("{}", error.what());
  }
  return true;
}

/// The tight net's counter stops at the tempo, so after a longer one is set, it has to climb again before the
/// net holds. 0 if no node has the block of the change.
BlockNumber blocks_to_climb(Chain& chain, const Subnet& subnet, BlockNumber changed) {
  BlockNumber blocks = 0;
  look_back(chain, [&] {
    const Block block = read_block(chain, read_id(chain, changed), Detail::no_events);
    const Schedule then = read_schedule(chain, block, {&subnet.netuid, 1});
    if (const Subnet* earlier = then.find(subnet.netuid))
      blocks = saturating_sub(subnet.tempo, earlier->counter);
  });
  return blocks;
}

}  // namespace

void recall_deferrals(Chain& chain, const Block& block, bool has_events, Schedule& schedule) {
  std::vector<Netuid> open;
  for (Subnet& subnet : schedule.subnets) {
    // A subnet that is new in this block can only have inherited its pending epoch.
    if (subnet.pending != schedule.block + 1 || subnet.registered_block == schedule.block) continue;
    if (has_events && !block.has(EventKind::epoch_deferred, subnet.netuid)) continue;
    subnet.past.deferred.emplace();
    open.push_back(subnet.netuid);
  }

  // Going back, each block in which a subnet was due becomes its due block, until one in which it was not.
  std::map<Netuid, Due> earliest;
  try {
    for (Block later = block; !open.empty() && block.id.number - later.id.number < kMaxLookbackBlocks;) {
      Block parent = read_block(chain, later.parent(), Detail::no_events);
      const Schedule before = read_schedule_before(chain, later, parent, open);
      std::erase_if(open, [&](Netuid netuid) {
        Subnet& subnet = schedule.at(netuid);
        const auto cause = cause_after(before, subnet);
        if (cause) earliest[netuid] = {later.id.number, *cause};
        if (cause && before.at(netuid).pending == later.id.number) return false;
        if (earliest.contains(netuid)) {
          subnet.past.deferred = earliest[netuid];
        } else if (!has_events) {
          subnet.past.deferred.reset();
        }
        return true;
      });
      later = std::move(parent);
    }
  } catch (const BlockError&) {  // NOLINT(bugprone-empty-catch): the causes that are still open stay unknown
  }
}

void recall_skips(Chain& chain, const Block& block, Schedule& schedule) {
  const bool on_grid = schedule.rules.cadence == Cadence::grid;
  if (on_grid && !block.runtime->skips_silently()) return;

  // Newest first: once one is pruned or too old for skip events, so are all the rest.
  std::map<BlockNumber, std::vector<Subnet*>, std::greater<>> suspects;
  for (Subnet& subnet : schedule.subnets) {
    if (const auto number = suspect_block(schedule, subnet)) suspects[*number].push_back(&subnet);
  }
  std::vector<BlockNumber> numbers;
  numbers.reserve(suspects.size());
  for (const auto& [number, subnets] : suspects) numbers.push_back(number);

  for (const BlockId& id : chain.read_leading_ids(numbers)) {
    bool same_cadence = true;
    const bool available = look_back(chain, [&] {
      const Block slot = id == block.id ? block : read_block(chain, id, Detail::events);
      same_cadence = slot.runtime->rules().cadence == schedule.rules.cadence;
      for (Subnet* subnet : suspects[id.number]) {
        subnet->past.skipping = on_grid ? was_due_on_grid(chain, slot, *subnet)
                                        : slot.has(EventKind::epoch_skipped, subnet->netuid);
      }
    });
    if (!available || !same_cadence) return;
  }
}

void recall_overdue(Chain& chain, const Block& block, const std::map<Netuid, BlockNumber>& tempo_changes,
                    Schedule& schedule) {
  for (Subnet& subnet : schedule.subnets) {
    if (!net_holds(schedule, subnet, subnet.counter)) continue;
    // Only a skip or a tempo change puts the anchor after the last epoch. After a skip, it hides the change.
    BlockNumber changed = subnet.anchor > subnet.last_ran_block ? subnet.anchor : 0;
    if (subnet.past.skipping) {
      changed = read_owner_tempo_change(chain, block, subnet.netuid);
    }
    if (const auto known = tempo_changes.find(subnet.netuid);
        known != tempo_changes.end() && known->second <= schedule.block) {
      changed = std::max(changed, known->second);
    }
    if (schedule.rules.safety_net == SafetyNet::at_tempo && changed > subnet.last_ran_block) {
      changed += blocks_to_climb(chain, subnet, changed);
    }
    subnet.past.overdue_blocks = estimate_overdue_blocks(schedule, subnet, changed);
  }
}

}  // namespace epochwatch
