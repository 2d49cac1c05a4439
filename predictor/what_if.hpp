#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "predictor/schedule.hpp"

namespace epochwatch {

/// The reasons for which the chain refuses an owner's call.
enum class Refusal : std::uint8_t {
  tempo_out_of_bounds,
  frozen,
  commit_reveal_enabled,
  trigger_pending,
  epoch_imminent,
  rate_limited,
  safe_mode,
};

/// The chain's name for the error.
std::string_view to_string(Refusal refusal);
std::string_view explain(Refusal refusal);

struct OwnerCall {
  Netuid netuid = 0;
  std::optional<Tempo> new_tempo;  // none for a trigger
};

/// The chain's name for it. SubtensorModule.set_tempo still exists, but takes its fee and does nothing.
std::string_view extrinsic_of(const OwnerCall& call);

/// The state outside the schedule that decides about an owner's call.
struct OwnerState {
  bool commit_reveal_enabled = false;
  BlockNumber last_tempo_change_block = 0;
  BlockNumber last_trigger_block = 0;
  std::uint64_t trigger_rate_limit_tempos = 0;
  BlockNumber safe_mode_until_block = 0;  // the last in which all owners' calls are filtered out
};

/// Why the call would be refused in the schedule's own block. The subnet exists, and the cadence is anchored.
std::optional<Refusal> check_call(const Schedule& schedule, const OwnerCall& call, const OwnerState& owner);
void apply_call(Schedule& schedule, const OwnerCall& call);

struct WhatIf {
  std::optional<Refusal> refusal;
  std::optional<BlockNumber> accepted_from_block;  // of a refused call, if waiting is enough
  Schedule without_call;                           // both after the call's block
  Schedule with_call;
};

/// Makes the call in the block after the schedule's.
WhatIf what_if(const Schedule& schedule, const OwnerCall& call, const OwnerState& owner);

/// The first block after the schedule's that accepts admin calls. None if the subnet is frozen for good, as
/// it is at a tempo below the freeze window.
std::optional<BlockNumber> next_open_block(const Schedule& schedule, Netuid netuid,
                                           BlockNumber safe_mode_until_block = 0);

}  // namespace epochwatch
