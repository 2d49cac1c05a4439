#include "exporters/webhook/announcements.hpp"

#include <algorithm>

#include <fmt/core.h>

namespace epochwatch {
namespace {

Announcement from_event(const RecentEvent& event) {
  Announcement result{.netuid = event.netuid,
                      .block = event.block,
                      .key = fmt::format("{}-{}", event.block, event.event_index),
                      .details = JsonOut::parse(event.args_json),
                      .tells_next_epoch = true};
  result.details.erase("netuid");
  if (event.name == EventRow::kTempoSet) {
    result.type = "tempo_changed";
    result.text =
        fmt::format("changed its tempo to {} at block {}.", result.details["tempo"].dump(), event.block);
  } else {
    result.type = "epoch_triggered";
    result.text = fmt::format("had an epoch triggered, due at block {}.", result.details["fires_at"].dump());
  }
  return result;
}

/// The block in which a deferral has kept the subnet's safety-net epoch out for too long.
std::optional<BlockNumber> starved_block(const RecentTurn& recent, const Schedule& schedule) {
  const auto& [due_block, cause] = recent.turn.due;
  const Subnet* subnet = schedule.find(recent.turn.netuid);
  if (!due_block || subnet == nullptr) return std::nullopt;
  const bool is_tight = schedule.rules.safety_net == SafetyNet::at_tempo;
  BlockNumber holds_from = *due_block;
  if (cause == Cause::tempo && is_tight) {
    holds_from += 1;
  } else if (cause != Cause::safety_net) {
    if (!recent.last_ran_block) return std::nullopt;
    holds_from = std::max(
        holds_from, *recent.last_ran_block + (is_tight ? subnet->tempo : schedule.limits.max_tempo) + 1);
  }
  return holds_from + kStarvedAfterBlocks - 1;
}

/// Whether the slot before may lie in a gap that has yet to be filled.
bool is_undecided(const RecentTurn& recent, std::span<const BlockRange> gaps) {
  const auto& [turn, before, last_ran_block] = recent;
  if (before && before->epoch_index && *before->epoch_index + 1 == turn.epoch_index) return false;
  return !intersect(gaps, {before ? before->block : 0, turn.block}).empty();
}

/// One message when trouble begins, and one when an epoch runs again.
std::optional<Announcement> from_turn(const RecentTurn& recent, const Schedule& schedule) {
  const Turn& turn = recent.turn;
  const auto say = [&](const char* type, std::string_view what, std::string_view why = "") {
    return Announcement{type,
                        turn.netuid,
                        turn.block,
                        std::to_string(turn.block),
                        fmt::format("{} at block {}{}.", what, turn.block, why),
                        {{"cause", to_string(turn.due.cause)}},
                        true};
  };
  const auto starved = starved_block(recent, schedule);
  const bool was_skipping = recent.slot_before && recent.slot_before->verdict == Verdict::skipped;
  const bool in_trouble = was_skipping || (starved && *starved < turn.block);
  if (turn.verdict == Verdict::ran) {
    return in_trouble ? std::optional{say("epochs_resumed", "ran an epoch again")} : std::nullopt;
  }
  if (turn.verdict == Verdict::deferred) {
    if (in_trouble || starved != turn.block) return std::nullopt;
    return say("safety_net_missed", "missed its safety-net epoch", ": other subnets keep filling the cap");
  }
  // The tight net follows a first skip within a block or so, and is the same incident. A net at MaxTempo
  // comes a week later, and is news.
  const bool by_net = turn.due.cause == Cause::safety_net;
  const bool reaches_far_net = schedule.rules.safety_net == SafetyNet::at_max_tempo && by_net &&
                               was_skipping && recent.slot_before->due.cause == Cause::tempo;
  if (in_trouble && !reaches_far_net) return std::nullopt;
  if (by_net) return say("safety_net_missed", "missed its safety-net epoch", ": its state is inconsistent");
  return say("epochs_skipped", "began to have its epochs skipped", ": its state is inconsistent");
}

/// What the epoch that ended the skips has paid, or what waits now if they still go on.
void tell_held_back(Announcement& item, const Turn& turn, const Outlook& outlook) {
  if (turn.verdict == Verdict::ran) {
    const auto paid = outlook.paid_rao.find({turn.block, turn.netuid});
    item.details["paid_rao"] = paid == outlook.paid_rao.end() ? JsonOut(nullptr) : JsonOut(paid->second);
    if (paid != outlook.paid_rao.end())
      item.text += fmt::format(" It paid the {} that was held back.", format_alpha(paid->second));
    return;
  }
  const Subnet* subnet = outlook.schedule.find(turn.netuid);
  const bool goes_on =
      subnet != nullptr && std::max(subnet->last_ran_block, subnet->registered_block) < turn.block;
  const auto waiting = goes_on ? outlook.held_back(turn.netuid) : std::nullopt;
  item.details["held_back_rao"] = or_null(waiting);
  if (waiting) item.text += fmt::format(" {} is held back until an epoch runs.", format_alpha(*waiting));
}

}  // namespace

std::vector<Announcement> announce_schedule(const RecentRows& rows, const Outlook& outlook) {
  std::vector<Announcement> items;
  for (const RecentTurn& recent : rows.turns) {
    if (is_undecided(recent, rows.gaps)) continue;
    if (auto item = from_turn(recent, outlook.schedule))
      tell_held_back(items.emplace_back(*std::move(item)), recent.turn, outlook);
  }
  for (const RecentEvent& event : rows.events) items.push_back(from_event(event));
  return items;
}

std::string to_message(const Announcement& item, Timestamp time, const Outlook& outlook) {
  // The outlook can be many blocks later than the item, and its netuid another subnet's by then.
  const SubnetForecast* forecast = item.netuid ? find_forecast(outlook.forecasts, *item.netuid) : nullptr;
  if (forecast != nullptr && forecast->subnet.registered_block > item.block) forecast = nullptr;
  const std::string name = forecast != nullptr ? outlook.name(forecast->subnet.netuid) : "";
  const auto next = forecast != nullptr ? forecast->next_block() : std::nullopt;

  std::string text = item.text;
  if (item.netuid)
    text = fmt::format("Subnet {}{} {}", *item.netuid, name.empty() ? "" : " (" + name + ")", text);
  if (item.tells_next_epoch && next && !forecast->subnet.past.skipping &&
      forecast->subnet.last_ran_block <= item.block &&
      item.details.value("fires_at", BlockNumber{0}) != *next) {
    text += fmt::format(" Its next epoch is forecast for block {}.", *next);
  }
  JsonOut json{{"id", item.id()},
               {"type", item.type},
               {"netuid", or_null(item.netuid)},
               {"name", or_null(name)},
               {"block", item.block},
               {"time", format_time(time)},
               {"next_epoch_block", or_null(next)},
               {"text", text}};
  json.update(item.details);
  return dump(json);
}

}  // namespace epochwatch
