#pragma once

// The two calls of an owner that move the subnet's epochs.

#include <optional>

#include "predictor/admission.hpp"

namespace epochwatch {

struct OwnerCall {
  Netuid netuid = 0;
  std::optional<Tempo> new_tempo;  // none for a trigger
};

/// Why the call would be refused in `schedule.block`, checking the new tempo too. Not for the legacy rules.
std::optional<Refusal> check_call(const Schedule& schedule, const OwnerCall& call, const CallTerms& terms,
                                  const OwnerState& owner);
void apply_call(Schedule& schedule, const OwnerCall& call);

struct WhatIf {
  std::optional<Refusal> refusal;
  std::optional<BlockNumber> accepted_from_block;  // none if waiting does not help
  Schedule without_call;                           // both schedules are as of the call's block
  Schedule with_call;
};

/// Simulates the block after `schedule.block`, with and without the call.
WhatIf what_if(const Schedule& schedule, const OwnerCall& call, const CallTerms& terms,
               const OwnerState& owner);

}  // namespace epochwatch
