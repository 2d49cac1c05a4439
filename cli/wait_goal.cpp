#include "cli/wait_goal.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include <fmt/core.h>

#include "cli/call_name.hpp"
#include "cli/checks.hpp"
#include "cli/terminal.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

std::string name_of(const CallTerms& call) {
  return call.extrinsic.empty() ? "admin calls" : call.extrinsic;
}

std::string name_of(Moment moment, const CallTerms& call) {
  if (moment == Moment::open) return "opening for " + name_of(call);
  return moment == Moment::epoch ? "epoch" : "freeze";
}

}  // namespace

std::optional<BlockNumber> Waiter::find_opening(const Outlook& outlook, const Subnet& subnet) const {
  const Admission admission = foresee_admission(outlook.schedule, goal_.netuid, call_, owner_);
  if (const auto refusal = admission.lasting_refusal; refusal && goal_.call) {
    throw std::runtime_error(fmt::format("waiting cannot help: {} is refused with {}, as {}", call_.extrinsic,
                                         to_string(*refusal), explain(*refusal)));
  }
  // A script's call lands in the next block, so both the best block and the next must be open. If only one
  // block in each epoch is open, the wait ends in the block before the open block.
  const bool opens_briefly = subnet.tempo <= outlook.schedule.limits.freeze_window;
  const bool is_held =
      call_.checks != Checks::cooldown_only && is_frozen(outlook.schedule, subnet) && !opens_briefly;
  return admission.refusal || is_held ? admission.accepted_from_block : outlook.block();
}

std::optional<BlockNumber> Waiter::find_moment(const Outlook& outlook, const SubnetForecast& forecast) const {
  if (goal_.moment == Moment::epoch) return forecast.next_block();
  if (goal_.moment == Moment::open) return find_opening(outlook, forecast.subnet);
  if (is_frozen(outlook.schedule, forecast.subnet)) return outlook.block();
  for (const ForecastEpoch& epoch : forecast.epochs) {
    if (epoch.freeze_from_block) return epoch.freeze_from_block;
  }
  return std::nullopt;
}

/// The awaited block, if it went by since the previous outlook. Blocks can arrive several at a time, and an
/// owner's call can bring an epoch forward to the very next block.
std::optional<BlockNumber> Waiter::find_passed_moment(const Outlook& outlook, const Subnet& subnet) const {
  if (!subnet_before_ || goal_.moment == Moment::open) return std::nullopt;
  const bool was_due_by_now = moment_before_ && *moment_before_ <= outlook.block();
  if (goal_.moment == Moment::freeze) {
    const bool froze =
        was_due_by_now && (subnet.last_ran_block > *moment_before_ || is_frozen(outlook.schedule, subnet));
    return froze ? moment_before_ : std::nullopt;
  }
  if (subnet.last_ran_block > subnet_before_->last_ran_block) return subnet.last_ran_block;
  if (subnet.epoch_index > subnet_before_->epoch_index && subnet.past.skipping) return subnet.anchor;
  return was_due_by_now && outlook.schedule.rules.cadence == Cadence::grid && subnet.past.skipping
             ? moment_before_
             : std::nullopt;
}

std::string Waiter::describe(const Outlook& outlook, std::optional<BlockNumber> moment) const {
  const BlockNumber best = outlook.block();
  const std::string subject = fmt::format("subnet {}'s {}", goal_.netuid, name_of(goal_.moment, call_));
  if (!moment) return fmt::format("{} is not forecast, as of block {}", subject, best);
  if (*moment == best && goal_.moment == Moment::open)
    return fmt::format("subnet {} is open for {} after block {}", goal_.netuid, name_of(call_), best);
  if (*moment == best) return fmt::format("{} is here, at block {}", subject, best);
  if (*moment < best)
    return fmt::format("{} was at block {}, {} ago", subject, *moment, format_blocks(best - *moment));
  return fmt::format("{} is at block {}, in {} (about {})", subject, *moment, format_blocks(*moment - best),
                     format_duration(outlook.estimate_time(*moment) - outlook.time));
}

Waiter::Status Waiter::observe(const Outlook& outlook, const OwnerCalls& owner_calls) {
  const Subnet* found = outlook.schedule.find(goal_.netuid);
  if (subnet_before_ && (found == nullptr || found->registered_block != subnet_before_->registered_block)) {
    throw std::runtime_error(
        fmt::format("subnet {} was dissolved by block {}", goal_.netuid, outlook.block()));
  }
  const Subnet& subnet = require_subnet(outlook.schedule, goal_.netuid);
  if (goal_.call) call_ = find_call(owner_calls.calls, *goal_.call);
  owner_ =
      goal_.call ? owner_calls.owner : OwnerState{.safe_mode_until_block = outlook.safe_mode_until_block};
  std::optional<BlockNumber> moment = find_passed_moment(outlook, subnet);
  if (!moment && subnet.tempo == 0 && goal_.moment != Moment::open) {
    throw std::runtime_error(fmt::format("subnet {} has tempo 0, so it never runs an epoch", goal_.netuid));
  }
  if (!moment) moment = find_moment(outlook, forecast_of(outlook.forecasts, goal_.netuid));

  const bool is_first = !std::exchange(subnet_before_, subnet);
  const std::optional<BlockNumber> expected = std::exchange(moment_before_, moment);
  Status status{.reached = moment && *moment <= outlook.block() + goal_.lead,
                .text = describe(outlook, moment),
                .moved = is_first || moment != expected};
  if (outlook.block() < outlook.safe_mode_until_block)
    status.text += fmt::format(": the chain is in safe mode until block {}", outlook.safe_mode_until_block);
  if (!is_first && status.reached && *moment < outlook.block() + goal_.lead) {
    const bool came_early = !expected || *moment < *expected;
    status.warning =
        came_early ? fmt::format("the {} came early and jumped past the lead of {}",
                                 name_of(goal_.moment, call_), format_blocks(goal_.lead))
                   : fmt::format("several blocks came at once, so this returns {} late",
                                 format_blocks(outlook.block() + goal_.lead - std::min(*moment, *expected)));
  } else if (status.reached && goal_.moment == Moment::epoch && subnet.past.skipping) {
    status.warning = "its last epoch was skipped, and the next is expected to be";
  }
  return status;
}

}  // namespace epochwatch
