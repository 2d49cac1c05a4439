#include "predictor/what_if.hpp"

#include <algorithm>
#include <array>

#include "base/numbers.hpp"
#include "predictor/calls.hpp"
#include "predictor/step.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

struct RefusalText {
  std::string_view name;
  std::string_view explanation;
};

constexpr std::array<RefusalText, 7> kRefusals{{
    {"TempoOutOfBounds", "an owner can only set a tempo between MinTempo and MaxTempo"},
    {"AdminActionProhibitedDuringWeightsWindow", "the subnet is in its admin freeze window"},
    {"DynamicTempoBlockedByCommitReveal", "an epoch cannot be triggered while commit-reveal is enabled"},
    {"EpochTriggerAlreadyPending", "a triggered or deferred epoch is already pending"},
    {"AutoEpochAlreadyImminent", "the regular epoch is nearer than the freeze window"},
    {"TxRateLimitExceeded", "the last such call was too recent"},
    {"CallFiltered", "the chain is in safe mode"},
}};

/// The first block in which the rate limit allows the call.
BlockNumber rate_limit_end(const Schedule& schedule, const Subnet& subnet, const OwnerCall& call,
                           const OwnerState& owner) {
  const BlockNumber last = call.new_tempo ? owner.last_tempo_change_block : owner.last_trigger_block;
  if (last == 0) return 0;
  return last + (call.new_tempo ? schedule.limits.min_tempo : owner.trigger_rate_limit_tempos * subnet.tempo);
}

/// The first block in which `accepts` holds. Whatever blocks a subnet repeats with its epochs, so the search
/// ends two periods after `earliest`, with room for every other subnet to go first.
template <typename Predicate>
std::optional<BlockNumber> search_blocks(Schedule schedule, const Subnet& subnet, BlockNumber earliest,
                                         Predicate accepts) {
  constexpr BlockNumber kMaxSearchBlocks = 1'000'000;
  const BlockNumber span = 2 * (subnet.tempo + schedule.subnets.size() + 1);
  const BlockNumber last = std::max(earliest, schedule.block) + span;
  if (last - schedule.block > kMaxSearchBlocks) return std::nullopt;
  while (schedule.block < last) {
    step(schedule);
    if (accepts(schedule)) return schedule.block;
  }
  return std::nullopt;
}

}  // namespace

std::string_view to_string(Refusal refusal) {
  return kRefusals.at(static_cast<std::size_t>(refusal)).name;
}

std::string_view explain(Refusal refusal) {
  return kRefusals.at(static_cast<std::size_t>(refusal)).explanation;
}

std::string_view extrinsic_of(const OwnerCall& call) {
  return call.new_tempo ? "AdminUtils.sudo_set_tempo" : "SubtensorModule.trigger_epoch";
}

std::optional<Refusal> check_call(const Schedule& schedule, const OwnerCall& call, const OwnerState& owner) {
  const Subnet& subnet = schedule.at(call.netuid);
  const Limits& limits = schedule.limits;
  if (owner.safe_mode_until_block != 0 && schedule.block <= owner.safe_mode_until_block)
    return Refusal::safe_mode;
  if (call.new_tempo) {
    if (*call.new_tempo < limits.min_tempo || *call.new_tempo > limits.max_tempo) {
      return Refusal::tempo_out_of_bounds;
    }
    if (is_frozen(schedule, subnet)) return Refusal::frozen;
  } else {
    if (owner.commit_reveal_enabled) return Refusal::commit_reveal_enabled;
    if (subnet.pending != 0) return Refusal::trigger_pending;
    const BlockNumber blocks_left = saturating_sub(subnet.anchor + subnet.tempo, schedule.block);
    if (subnet.tempo != 0 && blocks_left < limits.freeze_window) return Refusal::epoch_imminent;
  }
  if (schedule.block < rate_limit_end(schedule, subnet, call, owner)) return Refusal::rate_limited;
  return std::nullopt;
}

void apply_call(Schedule& schedule, const OwnerCall& call) {
  if (call.new_tempo) {
    set_tempo(schedule, call.netuid, *call.new_tempo);
  } else {
    trigger_epoch(schedule, call.netuid, schedule.block + schedule.limits.freeze_window);
  }
}

WhatIf what_if(const Schedule& schedule, const OwnerCall& call, const OwnerState& owner) {
  WhatIf result{.without_call = schedule};
  step(result.without_call);
  result.with_call = result.without_call;
  result.refusal = check_call(result.with_call, call, owner);
  if (!result.refusal) {
    apply_call(result.with_call, call);
  } else if (result.refusal != Refusal::tempo_out_of_bounds &&
             result.refusal != Refusal::commit_reveal_enabled) {
    const Subnet& subnet = schedule.at(call.netuid);
    result.accepted_from_block =
        search_blocks(schedule, subnet,
                      std::max(rate_limit_end(schedule, subnet, call, owner), owner.safe_mode_until_block),
                      [&](const Schedule& later) { return !check_call(later, call, owner); });
  }
  return result;
}

std::optional<BlockNumber> next_open_block(const Schedule& schedule, Netuid netuid,
                                           BlockNumber safe_mode_until_block) {
  return search_blocks(schedule, schedule.at(netuid), safe_mode_until_block, [&](const Schedule& later) {
    return later.block > safe_mode_until_block && !is_frozen(later, later.at(netuid));
  });
}

}  // namespace epochwatch
