#include "predictor/what_if.hpp"

#include "predictor/calls.hpp"
#include "predictor/step.hpp"

namespace epochwatch {
namespace {

bool is_out_of_bounds(const OwnerCall& call, const Limits& limits) {
  return call.new_tempo && (*call.new_tempo < limits.min_tempo || *call.new_tempo > limits.max_tempo);
}

}  // namespace

std::optional<Refusal> check_call(const Schedule& schedule, const OwnerCall& call, const CallTerms& terms,
                                  const OwnerState& owner) {
  const auto refusal = check_call(schedule, call.netuid, terms, owner);
  const bool is_filtered = owner.swap_announced || refusal == Refusal::safe_mode;
  return !is_filtered && is_out_of_bounds(call, schedule.limits) ? Refusal::tempo_out_of_bounds : refusal;
}

void apply_call(Schedule& schedule, const OwnerCall& call) {
  if (call.new_tempo) {
    set_tempo(schedule, call.netuid, *call.new_tempo);
  } else {
    trigger_epoch(schedule, call.netuid, schedule.block + schedule.limits.freeze_window);
  }
}

WhatIf what_if(const Schedule& schedule, const OwnerCall& call, const CallTerms& terms,
               const OwnerState& owner) {
  WhatIf result{.without_call = schedule};
  step(result.without_call);
  result.with_call = result.without_call;
  result.refusal = check_call(result.with_call, call, terms, owner);
  if (!result.refusal) apply_call(result.with_call, call);
  if (!is_out_of_bounds(call, schedule.limits))
    result.accepted_from_block = foresee_admission(schedule, call.netuid, terms, owner).accepted_from_block;
  return result;
}

}  // namespace epochwatch
