#include "exporters/json/forecast_json.hpp"

#include "exporters/json/json.hpp"

namespace epochwatch {
namespace {

JsonOut describe_epoch(const Outlook& outlook, const ForecastEpoch& epoch) {
  return {{"block", epoch.block},
          {"time", format_time(outlook.estimate_time(epoch.block))},
          {"epoch_index", or_null(epoch.epoch_index)},
          {"cause", to_string(epoch.due.cause)},
          {"due_block", or_null(epoch.due.block)},
          {"deferred_blocks", epoch.due.block ? JsonOut(epoch.block - *epoch.due.block) : JsonOut(nullptr)},
          {"freeze_from_block", or_null(epoch.freeze_from_block)}};
}

JsonOut describe_subnet(const Outlook& outlook, const SubnetForecast& forecast) {
  const Subnet& subnet = forecast.subnet;
  JsonOut epochs = JsonOut::array();
  for (const ForecastEpoch& epoch : forecast.epochs) epochs.push_back(describe_epoch(outlook, epoch));
  const auto of_next = [&](const char* key) { return epochs.empty() ? JsonOut(nullptr) : epochs[0][key]; };
  const auto error = node_api_mismatch(outlook.schedule.rules, forecast);
  // A new subnet can inherit the last epoch of the one that had its netuid.
  const bool has_run = subnet.last_ran_block > subnet.registered_block;
  return {{"netuid", subnet.netuid},
          {"name", or_null(outlook.name(subnet.netuid))},
          {"tempo", subnet.tempo},
          {"consensus", to_string(subnet.consensus)},
          {"last_epoch_block", has_run ? JsonOut(subnet.last_ran_block) : JsonOut(nullptr)},
          {"next_epoch_block", of_next("block")},
          {"next_epoch_index", of_next("epoch_index")},
          {"pending_block", subnet.pending == 0 ? JsonOut(nullptr) : JsonOut(subnet.pending)},
          {"next_epoch_time", of_next("time")},
          {"cause", of_next("cause")},
          {"freeze_from_block", of_next("freeze_from_block")},
          {"frozen", outlook.is_frozen(subnet.netuid)},
          {"skipping", subnet.past.skipping},
          {"held_back_rao", or_null(outlook.held_back(subnet.netuid))},
          {"safety_net_overdue_blocks", subnet.past.overdue_blocks},
          {"node_api",
           error ? JsonOut{{"next_epoch_block", error->block}, {"reason", error->reason}} : JsonOut(nullptr)},
          {"epochs", epochs}};
}

JsonOut describe_subnets(const Outlook& outlook, std::span<const Netuid> only) {
  JsonOut subnets = JsonOut::array();
  for (const SubnetForecast& forecast : outlook.forecasts) {
    if (is_selected(only, forecast.subnet.netuid)) {
      subnets.push_back(describe_subnet(outlook, forecast));
    }
  }
  return subnets;
}

JsonOut describe_chain(const Outlook& outlook) {
  const Schedule& schedule = outlook.schedule;
  const bool has_cap = schedule.rules.cadence == Cadence::anchored;
  return {
      {"block", schedule.block},
      {"time", format_time(outlook.time)},
      {"block_time_seconds", std::chrono::duration<double>(outlook.block_time).count()},
      {"spec_version", outlook.spec_version},
      {"rules", schedule.rules.name},
      {"max_epochs_per_block", has_cap ? JsonOut(schedule.limits.max_epochs_per_block) : JsonOut(nullptr)},
      {"freeze_window_blocks", schedule.limits.freeze_window}};
}

}  // namespace

std::optional<BlockNumber> CallOutlook::activity_cutoff(const Outlook& outlook) const {
  if (cutoff_factor_milli == 0) return std::nullopt;
  return inactive_from_block({.cutoff_factor_milli = cutoff_factor_milli},
                             outlook.schedule.at(call.netuid).tempo) -
         1;
}

std::string forecast_json(const Outlook& outlook, std::span<const Netuid> only) {
  JsonOut json = describe_chain(outlook);
  json["subnets"] = describe_subnets(outlook, only);
  return dump(json);
}

std::string what_if_json(const Outlook& base, const CallOutlook& result) {
  const std::span only(&result.call.netuid, 1);
  JsonOut json = describe_chain(base);
  json["call"] = result.call.new_tempo ? "set_tempo" : "trigger";
  json["extrinsic"] = result.extrinsic;
  json["activity_cutoff_blocks"] = or_null(result.activity_cutoff(result.with_call));
  json["activity_cutoff_blocks_without_call"] = or_null(result.activity_cutoff(result.without_call));
  json["call_block"] = result.with_call.block();
  json["call_result"] = result.refusal ? to_string(*result.refusal) : "accepted";
  json["call_reason"] = result.refusal ? JsonOut(explain(*result.refusal)) : JsonOut(nullptr);
  json["accepted_from_block"] = or_null(result.accepted_from_block);
  json["subnets"] = describe_subnets(result.with_call, only);
  json["subnets_without_call"] = describe_subnets(result.without_call, only);
  return dump(json);
}

std::string cooldowns_json(const Outlook& outlook, Netuid netuid, std::span<const CallAnswer> answers) {
  JsonOut json = describe_chain(outlook);
  json["netuid"] = netuid;
  json["calls"] = JsonOut::array();
  for (const auto& [terms, admission] : answers) {
    const auto& refusal = admission.refusal;
    const auto& block = admission.accepted_from_block;
    json["calls"].push_back(
        {{"extrinsic", terms.extrinsic},
         {"result", refusal ? to_string(*refusal) : "accepted"},
         {"reason", refusal ? JsonOut(explain(*refusal)) : JsonOut(nullptr)},
         {"accepted_from_block", or_null(block)},
         {"accepted_from_time",
          block ? JsonOut(format_time(outlook.estimate_time(*block))) : JsonOut(nullptr)},
         {"cooldown", or_null(terms.cooldown)},
         {"cooldown_blocks", terms.cooldown_blocks},
         {"last_call_block", terms.last_block == 0 ? JsonOut(nullptr) : JsonOut(terms.last_block)}});
  }
  return dump(json);
}

}  // namespace epochwatch
