#include <algorithm>

#include <fmt/core.h>

#include "cli/forecast_text.hpp"
#include "cli/one_shot.hpp"
#include "cli/terminal.hpp"

namespace epochwatch {
namespace {

CallOutlook assume_call(const Tracker& tracker, const Outlook& base, const OwnerCall& call,
                        std::size_t epochs) {
  const auto [owner, calls] = tracker.read_owner_calls(base.schedule.at(call.netuid));
  const auto terms =
      std::ranges::find(calls, call.new_tempo ? kTempoCooldown : kTriggerCooldown, &CallTerms::cooldown);
  if (terms == calls.end())
    throw std::runtime_error(fmt::format("spec {} has no such call", base.spec_version));
  WhatIf result = what_if(base.schedule, call, *terms, owner);
  const auto outlook_of = [&](Schedule schedule) {
    Outlook outlook = base;
    outlook.time = base.estimate_time(schedule.block);
    outlook.schedule = std::move(schedule);
    outlook.look_ahead(epochs);
    return outlook;
  };
  return {call,
          terms->extrinsic,
          result.refusal,
          result.accepted_from_block,
          outlook_of(std::move(result.without_call)),
          outlook_of(std::move(result.with_call)),
          tracker.read_cutoff_factor(call.netuid)};
}

}  // namespace

std::string make_report(const ForecastCommand& command, const Tracker& tracker) {
  const Outlook outlook = tracker.outlook(command.epochs);
  for (const Netuid netuid : command.netuids) require_subnet(outlook.schedule, netuid);
  if (!command.at) warn_of_head_age(outlook);
  const Timestamp now = choose_now(command.at, outlook);
  if (!command.call) {
    return command.json ? forecast_json(outlook, command.netuids) + '\n'
                        : forecast_text(outlook, command.netuids, now);
  }
  if (outlook.schedule.rules.cadence == Cadence::grid) {
    throw std::runtime_error(fmt::format(
        "spec {} has the legacy scheduler, in which owners can neither set a tempo nor trigger an epoch",
        outlook.spec_version));
  }
  const CallOutlook result = assume_call(tracker, outlook, *command.call, command.epochs);
  return command.json ? what_if_json(outlook, result) + '\n' : what_if_text(outlook, result, now);
}

void execute(const ForecastCommand& command, const CommonFlags& flags, const std::stop_source& stop) {
  OneShot nodes(flags, stop.get_token());
  print_result(make_report(command, nodes.read(command.at)));
}

}  // namespace epochwatch
