#include "predictor/admission.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "base/numbers.hpp"
#include "predictor/step.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

/// About five months. A cooldown or safe mode that ends later is reported without checking for a freeze then.
constexpr BlockNumber kMaxSearchBlocks = 1'000'000;

struct RefusalText {
  std::string_view name;
  std::string_view explanation;
};

constexpr std::array<RefusalText, 9> kRefusals{{
    {"ColdkeySwapDisputed", "the swap of the owner's coldkey is disputed"},
    {"ColdkeySwapAnnounced", "the owner has announced a coldkey swap"},
    {"CallFiltered", "the chain is in safe mode"},
    {"TempoOutOfBounds", "an owner can only set a tempo between MinTempo and MaxTempo"},
    {"AdminActionProhibitedDuringWeightsWindow", "the subnet is in its admin freeze window"},
    {"DynamicTempoBlockedByCommitReveal", "an epoch cannot be triggered while commit-reveal is enabled"},
    {"EpochTriggerAlreadyPending", "a triggered or deferred epoch is already pending"},
    {"AutoEpochAlreadyImminent", "the regular epoch is nearer than the freeze window"},
    {"TxRateLimitExceeded", "the last such call was too recent"},
}};

std::optional<Refusal> check_trigger(const Schedule& schedule, const Subnet& subnet,
                                     const OwnerState& owner) {
  if (owner.commit_reveal_enabled) return Refusal::commit_reveal_enabled;
  if (subnet.pending != 0) return Refusal::trigger_pending;
  const BlockNumber blocks_left = saturating_sub(subnet.anchor + subnet.tempo, schedule.block);
  if (subnet.tempo != 0 && blocks_left < schedule.limits.freeze_window) return Refusal::epoch_imminent;
  return std::nullopt;
}

bool only_a_call_ends(std::optional<Refusal> refusal) {
  return refusal == Refusal::coldkey_swap_announced || refusal == Refusal::coldkey_swap_disputed ||
         refusal == Refusal::commit_reveal_enabled;
}

/// Finds the first block that accepts the call. `schedule` must be past the cooldown and safe mode. Any other
/// refusal repeats with the subnet's epochs, so the search gives up after two tempos plus deferrals.
void find_accepting_block(Schedule schedule, Netuid netuid, const CallTerms& call, const OwnerState& owner,
                          Admission& admission) {
  const BlockNumber last = schedule.block + (2 * (schedule.at(netuid).tempo + schedule.subnets.size() + 1));
  for (; schedule.block <= last; step(schedule)) {
    admission.lasting_refusal = check_call(schedule, netuid, call, owner);
    if (!admission.lasting_refusal) {
      admission.accepted_from_block = schedule.block;
      return;
    }
  }
}

}  // namespace

std::string_view to_string(Refusal refusal) {
  return kRefusals.at(static_cast<std::size_t>(refusal)).name;
}

std::string_view explain(Refusal refusal) {
  return kRefusals.at(static_cast<std::size_t>(refusal)).explanation;
}

std::optional<Refusal> check_call(const Schedule& schedule, Netuid netuid, const CallTerms& call,
                                  const OwnerState& owner) {
  if (owner.swap_announced)
    return owner.swap_disputed ? Refusal::coldkey_swap_disputed : Refusal::coldkey_swap_announced;
  if (owner.safe_mode_until_block != 0 && schedule.block <= owner.safe_mode_until_block)
    return Refusal::safe_mode;

  const Subnet& subnet = schedule.at(netuid);
  if (call.checks == Checks::trigger) {
    if (const auto refusal = check_trigger(schedule, subnet, owner)) return refusal;
  }
  if (call.checks == Checks::freeze_then_cooldown && is_frozen(schedule, subnet)) return Refusal::frozen;
  if (schedule.block < call.cooldown_end()) return Refusal::rate_limited;
  if (call.checks == Checks::cooldown_then_freeze && is_frozen(schedule, subnet)) return Refusal::frozen;
  return std::nullopt;
}

std::vector<Admission> foresee_admissions(Schedule schedule, Netuid netuid, std::span<const CallTerms> calls,
                                          const OwnerState& owner) {
  step(schedule);
  std::vector<Admission> admissions;
  std::multimap<BlockNumber, std::size_t> by_earliest_block;  // so that one walk serves all calls
  for (const CallTerms& call : calls) {
    Admission admission{.refusal = check_call(schedule, netuid, call, owner)};
    const BlockNumber earliest = std::max(call.cooldown_end(), owner.safe_mode_until_block + 1);
    if (only_a_call_ends(admission.refusal)) {
      admission.lasting_refusal = admission.refusal;
    } else if (earliest > schedule.block + kMaxSearchBlocks) {
      admission.accepted_from_block = earliest;
    } else {
      by_earliest_block.emplace(earliest, admissions.size());
    }
    admissions.push_back(admission);
  }
  for (const auto& [earliest, index] : by_earliest_block) {
    while (schedule.block < earliest) step(schedule);
    find_accepting_block(schedule, netuid, calls[index], owner, admissions[index]);
  }
  return admissions;
}

Admission foresee_admission(const Schedule& schedule, Netuid netuid, const CallTerms& call,
                            const OwnerState& owner) {
  return foresee_admissions(schedule, netuid, {&call, 1}, owner).front();
}

}  // namespace epochwatch
