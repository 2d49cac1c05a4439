#pragma once

// Whether the chain accepts a subnet owner's call, and from which block.

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "predictor/schedule.hpp"

namespace epochwatch {

enum class Refusal : std::uint8_t {
  coldkey_swap_disputed,
  coldkey_swap_announced,
  safe_mode,
  tempo_out_of_bounds,
  frozen,
  commit_reveal_enabled,
  trigger_pending,
  epoch_imminent,
  rate_limited,
};

/// The chain's name for the error.
std::string_view to_string(Refusal refusal);
std::string_view explain(Refusal refusal);

/// The checks that a call makes, in order. The order decides the error when two checks would fail.
enum class Checks : std::uint8_t { cooldown_then_freeze, freeze_then_cooldown, cooldown_only, trigger };

/// One of an owner's calls, as the chain limits it now. The default is an admin call with no cooldown.
struct CallTerms {
  std::string extrinsic;  // or the cooldown's name, if no call is known to use that cooldown
  std::string cooldown;   // the chain's name for the cooldown; empty if the call has none
  Checks checks = Checks::cooldown_then_freeze;
  BlockNumber last_block = 0;  // in which the cooldown began; 0 if never
  BlockNumber cooldown_blocks = 0;

  [[nodiscard]] BlockNumber cooldown_end() const {
    return last_block == 0 ? 0 : last_block + cooldown_blocks;
  }
};

/// The state outside the schedule that decides about an owner's calls.
struct OwnerState {
  bool swap_announced = false;  // of the owner's coldkey
  bool swap_disputed = false;
  bool commit_reveal_enabled = false;
  BlockNumber safe_mode_until_block = 0;  // the last block in which safe mode refuses owners' calls
};

/// Why the call would be refused in `schedule.block`, assuming a valid value. The subnet must exist.
std::optional<Refusal> check_call(const Schedule& schedule, Netuid netuid, const CallTerms& call,
                                  const OwnerState& owner);

struct Admission {
  std::optional<Refusal> refusal;  // in the next block
  std::optional<BlockNumber> accepted_from_block;
  std::optional<Refusal> lasting_refusal;  // set instead of `accepted_from_block` if waiting cannot help
};

/// Whether the next block would accept each call, and if not, which block would. Assumes no other calls.
std::vector<Admission> foresee_admissions(Schedule schedule, Netuid netuid, std::span<const CallTerms> calls,
                                          const OwnerState& owner);
Admission foresee_admission(const Schedule& schedule, Netuid netuid, const CallTerms& call,
                            const OwnerState& owner);

}  // namespace epochwatch
