#include "exporters/webhook/announcements.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "exporters/json/json.hpp"

namespace epochwatch {
namespace {

struct Announcement {
  std::string_view type;
  Netuid netuid = 0;
  BlockNumber block = 0;
  std::string text;  // follows the subnet's name
  JsonOut details = JsonOut::object();
  std::string key;  // tells it from others of its type and subnet
};

std::optional<Announcement> from_event(const EventRow& event) {
  if (!event.netuid) return std::nullopt;
  Announcement result{.netuid = *event.netuid,
                      .block = event.block,
                      .details = JsonOut::parse(args_as_json(event)),
                      .key = fmt::format("{}-{}", event.block, event.event_index)};
  result.details.erase("netuid");
  if (event.name == EventRow::kTempoSet) {
    result.type = "tempo_changed";
    result.text =
        fmt::format("changed its tempo to {} at block {}.", result.details["tempo"].dump(), event.block);
  } else if (event.name == EventRow::kEpochTriggered) {
    result.type = "epoch_triggered";
    result.text = fmt::format("had an epoch triggered, due at block {}.", result.details["fires_at"].dump());
  } else {
    return std::nullopt;
  }
  return result;
}

/// One message when trouble begins, and one when an epoch runs again.
std::optional<Announcement> from_turn(const Turn& turn, const Rules& rules) {
  const bool in_trouble = turn.before.skipping || turn.before.overdue_blocks >= kStarvedAfterBlocks;
  const auto say = [&](std::string_view type, std::string_view what, std::string_view why = "") {
    return Announcement{type,
                        turn.netuid,
                        turn.block,
                        fmt::format("{} at block {}{}.", what, turn.block, why),
                        {{"cause", to_string(turn.due.cause)}},
                        std::to_string(turn.block)};
  };
  if (turn.verdict == Verdict::ran) {
    return in_trouble ? std::optional{say("epochs_resumed", "ran an epoch again")} : std::nullopt;
  }
  if (turn.verdict == Verdict::deferred) {
    if (in_trouble || turn.overdue_blocks != kStarvedAfterBlocks) return std::nullopt;
    return say("safety_net_missed", "missed its safety-net epoch", ": other subnets keep filling the cap");
  }
  // The tight net follows a first skip within a block or so, and is the same incident. A net at MaxTempo
  // comes a week later, and is news.
  const bool reaches_far_net = rules.safety_net == SafetyNet::at_max_tempo &&
                               turn.due.cause == Cause::safety_net &&
                               turn.before.overdue_blocks == turn.block - turn.due.block.value_or(turn.block);
  if (in_trouble && !reaches_far_net) return std::nullopt;
  if (turn.due.cause == Cause::safety_net) {
    return say("safety_net_missed", "missed its safety-net epoch", ": its state is inconsistent");
  }
  return say("epochs_skipped", "began to have its epochs skipped", ": its state is inconsistent");
}

Announcement from_missed_reveal(const MissedReveal& missed, BlockNumber block) {
  return {"reveal_missed",
          missed.netuid,
          block,
          fmt::format("did not reveal the weights that hotkey {} committed {}at block {}.", missed.hotkey,
                      missed.commits == 1 ? "" : fmt::format("{} times, first ", missed.commits),
                      missed.first_commit_block),
          {{"hotkey", missed.hotkey},
           {"mechanism", missed.mechanism},
           {"commits", missed.commits},
           {"first_commit_block", missed.first_commit_block}},
          fmt::format("{}-{}-{}", missed.first_commit_block, missed.mechanism, missed.hotkey)};
}

OutboxMessage to_message(const Announcement& item, Timestamp time, const Outlook& outlook,
                         const std::string& destination) {
  const std::string id = fmt::format("{}-{}-{}", item.type, item.netuid, item.key);
  // The outlook can be many blocks later than the item, and its netuid another subnet's by then.
  const SubnetForecast* forecast = find_forecast(outlook.forecasts, item.netuid);
  if (forecast != nullptr && forecast->subnet.registered_block > item.block) forecast = nullptr;
  const std::string name = forecast != nullptr ? outlook.name(item.netuid) : "";
  const auto next = forecast != nullptr ? forecast->next_block() : std::nullopt;
  std::string text =
      fmt::format("Subnet {}{} {}", item.netuid, name.empty() ? "" : " (" + name + ")", item.text);
  if (next && !forecast->subnet.past.skipping && forecast->subnet.last_ran_block <= item.block &&
      item.details.value("fires_at", BlockNumber{0}) != *next)
    text += fmt::format(" Its next epoch is forecast for block {}.", *next);

  JsonOut json{{"id", id},
               {"type", item.type},
               {"netuid", item.netuid},
               {"name", or_null(name)},
               {"block", item.block},
               {"time", format_time(time)},
               {"next_epoch_block", or_null(next)},
               {"text", text}};
  json.update(item.details);
  return {.destination = destination, .id = id, .netuid = item.netuid, .json = dump(json)};
}

}  // namespace

std::vector<OutboxMessage> announce(const Batch& batch, const Outlook& outlook,
                                    std::span<const MissedReveal> missed, std::span<const Netuid> only,
                                    const std::string& destination) {
  std::vector<Announcement> items;
  for (const Turn& turn : batch.turns) {
    if (auto item = from_turn(turn, outlook.schedule.rules)) items.push_back(*std::move(item));
  }
  for (const EventRow& event : batch.events) {
    if (auto item = from_event(event)) items.push_back(*std::move(item));
  }
  for (const MissedReveal& reveal : missed) items.push_back(from_missed_reveal(reveal, outlook.block()));
  std::ranges::stable_sort(items, {}, &Announcement::block);

  std::vector<OutboxMessage> messages;
  for (const Announcement& item : items) {
    if (!is_selected(only, item.netuid)) continue;
    const Timestamp time = item.block == outlook.block() ? outlook.time : batch.row(item.block).time;
    messages.push_back(to_message(item, time, outlook, destination));
  }
  return messages;
}

}  // namespace epochwatch
