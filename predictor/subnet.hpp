#pragma once

// The rules as they apply to one subnet. step() and forecast() are both built from these.

#include <compare>
#include <cstdint>
#include <optional>

#include "predictor/schedule.hpp"

namespace epochwatch {

/// The position of `block` on the legacy grid. The subnet is due when it equals the tempo.
BlockNumber grid_phase(const Subnet& subnet, BlockNumber block);
std::uint64_t grid_epoch_index(const Subnet& subnet, BlockNumber block);

/// The subnet's counter after `blocks` more blocks (at least 1) without an epoch.
BlockNumber raised_counter(const Schedule& schedule, const Subnet& subnet, BlockNumber blocks);

/// Whether the safety net's condition holds with the counter at `counter`.
bool net_holds(const Schedule& schedule, const Subnet& subnet, BlockNumber counter);

/// Why the subnet is due in `block` with the counter at `counter`, if it is.
std::optional<Cause> due_cause(const Schedule& schedule, const Subnet& subnet, BlockNumber block,
                               BlockNumber counter);

/// The subnet's next due block, given its state after `block`. The tempo must not be 0.
BlockNumber next_due_block(const Schedule& schedule, const Subnet& subnet, BlockNumber block);

/// The sort key for the order in which the chain visits a block's due subnets.
struct VisitRank {
  std::int64_t pending = 0;  // relative to the block, so the rank is constant during a deferral
  std::uint16_t position = 0;

  auto operator<=>(const VisitRank&) const = default;
};
VisitRank visit_rank(const Rules& rules, const Subnet& subnet, BlockNumber block);

/// How many epochs may run in a block.
std::uint32_t epoch_cap(const Schedule& schedule, bool null_subnet_due);

void consume_slot(const Rules& rules, Subnet& subnet, BlockNumber block, Verdict verdict);

/// The first block from `block` on in which an admin call is refused, as long as the subnet's state stays.
std::optional<BlockNumber> first_frozen_block(const Schedule& schedule, const Subnet& subnet,
                                              BlockNumber block);

/// Whether an admin call in `schedule.block` is refused.
bool is_frozen(const Schedule& schedule, const Subnet& subnet);

/// Blocks since the last epoch that ran, or since registration where that is later.
BlockNumber blocks_since_epoch(const Schedule& schedule, const Subnet& subnet);

/// Estimates for how many blocks the safety net has held, when the earlier blocks have not been replayed.
BlockNumber estimate_overdue_blocks(const Schedule& schedule, const Subnet& subnet,
                                    BlockNumber tempo_changed_block);

}  // namespace epochwatch
