#include "predictor/subnet.hpp"

#include <algorithm>
#include <limits>

#include "base/numbers.hpp"

namespace epochwatch {
namespace {

/// The safety net holds once the counter exceeds this.
BlockNumber net_threshold(const Schedule& schedule, const Subnet& subnet) {
  return schedule.rules.safety_net == SafetyNet::at_tempo ? subnet.tempo : schedule.limits.max_tempo;
}

BlockNumber grid_period(const Subnet& subnet) {
  return BlockNumber{subnet.tempo} + 1;
}

BlockNumber next_grid_block(const Subnet& subnet, BlockNumber from) {
  return from + subnet.tempo - grid_phase(subnet, from);
}

}  // namespace

BlockNumber grid_phase(const Subnet& subnet, BlockNumber block) {
  return (block + subnet.netuid + 1) % grid_period(subnet);
}

std::uint64_t grid_epoch_index(const Subnet& subnet, BlockNumber block) {
  return (block + subnet.netuid + 1) / grid_period(subnet);
}

BlockNumber raised_counter(const Schedule& schedule, const Subnet& subnet, BlockNumber blocks) {
  const BlockNumber raised = subnet.counter + blocks;
  if (schedule.rules.safety_net != SafetyNet::at_tempo) return raised;
  return std::min(raised, BlockNumber{subnet.tempo} + 1);
}

bool net_holds(const Schedule& schedule, const Subnet& subnet, BlockNumber counter) {
  return schedule.rules.safety_net != SafetyNet::none && subnet.tempo != 0 &&
         counter > net_threshold(schedule, subnet);
}

std::optional<Cause> due_cause(const Schedule& schedule, const Subnet& subnet, BlockNumber block,
                               BlockNumber counter) {
  if (subnet.tempo == 0) return std::nullopt;
  if (schedule.rules.cadence == Cadence::grid) {
    return grid_phase(subnet, block) == subnet.tempo ? std::optional{Cause::tempo} : std::nullopt;
  }
  if (subnet.pending != 0 && block >= subnet.pending) return Cause::trigger;
  if (saturating_sub(block, subnet.anchor) >= subnet.tempo) return Cause::tempo;
  if (net_holds(schedule, subnet, counter)) return Cause::safety_net;
  return std::nullopt;
}

BlockNumber next_due_block(const Schedule& schedule, const Subnet& subnet, BlockNumber block) {
  if (schedule.rules.cadence == Cadence::grid) return next_grid_block(subnet, block + 1);
  BlockNumber due = subnet.anchor + subnet.tempo;
  if (subnet.pending != 0) due = std::min(due, subnet.pending);
  if (schedule.rules.safety_net != SafetyNet::none) {
    due = std::min(due, block + 1 + saturating_sub(net_threshold(schedule, subnet), subnet.counter));
  }
  return std::max(due, block + 1);
}

VisitRank visit_rank(const Rules& rules, const Subnet& subnet, BlockNumber block) {
  if (rules.visit_order == VisitOrder::storage) {
    // Storage keys hold the netuid little-endian, so the low byte sorts first.
    return {.position = static_cast<std::uint16_t>(subnet.netuid << 8U | subnet.netuid >> 8U)};
  }
  return {.pending = subnet.pending == 0 ? std::numeric_limits<std::int64_t>::min()
                                         : static_cast<std::int64_t>(subnet.pending - block),
          .position = subnet.netuid};
}

std::uint32_t epoch_cap(const Schedule& schedule, bool null_subnet_due) {
  if (schedule.rules.cadence == Cadence::grid) return std::numeric_limits<std::uint32_t>::max();
  const std::uint32_t cap = schedule.limits.max_epochs_per_block;
  return null_subnet_due && schedule.rules.null_policy != NullPolicy::none ? std::min(cap, 1U) : cap;
}

void consume_slot(const Rules& rules, Subnet& subnet, BlockNumber block, Verdict verdict) {
  if (rules.cadence == Cadence::anchored) {
    subnet.anchor = block;
    subnet.pending = 0;
    ++subnet.epoch_index;
  }
  if (verdict == Verdict::ran) {
    subnet.counter = 0;
    subnet.last_ran_block = block;
  }
  subnet.past.skipping = verdict == Verdict::skipped;
}

std::optional<BlockNumber> first_frozen_block(const Schedule& schedule, const Subnet& subnet,
                                              BlockNumber block) {
  if (subnet.tempo == 0) return std::nullopt;
  if (subnet.pending > block) return block;
  if (schedule.limits.freeze_window == 0) return std::nullopt;

  const Tempo tempo =
      schedule.rules.freeze_clamps_tempo ? std::min(subnet.tempo, schedule.limits.max_tempo) : subnet.tempo;
  const BlockNumber expected_epoch =
      schedule.rules.cadence == Cadence::grid ? next_grid_block(subnet, block) : subnet.anchor + tempo;
  return std::max(block, saturating_sub(expected_epoch + 1, schedule.limits.freeze_window));
}

bool is_frozen(const Schedule& schedule, const Subnet& subnet) {
  return first_frozen_block(schedule, subnet, schedule.block) == schedule.block;
}

BlockNumber blocks_since_epoch(const Schedule& schedule, const Subnet& subnet) {
  return saturating_sub(schedule.block, std::max(subnet.last_ran_block, subnet.registered_block));
}

BlockNumber estimate_overdue_blocks(const Schedule& schedule, const Subnet& subnet,
                                    BlockNumber tempo_changed_block) {
  if (!net_holds(schedule, subnet, subnet.counter)) return 0;
  // Under SafetyNet::at_tempo the counter stops at tempo + 1, so it cannot show how long the net has held.
  const BlockNumber waited =
      std::max(subnet.counter,
               schedule.rules.safety_net == SafetyNet::at_tempo ? blocks_since_epoch(schedule, subnet) : 0);
  return std::min(waited - net_threshold(schedule, subnet),
                  saturating_sub(schedule.block, tempo_changed_block));
}

}  // namespace epochwatch
