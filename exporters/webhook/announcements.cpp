#include "exporters/webhook/announcements.hpp"

#include <algorithm>
#include <set>

#include <fmt/core.h>

#include "base/containers.hpp"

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
std::optional<BlockNumber> starved_block(const RecentAttempt& recent, const Schedule& schedule) {
  const auto& [due_block, cause] = recent.attempt.due;
  const Subnet* subnet = schedule.find(recent.attempt.netuid);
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

/// Whether the subnet's previous slot may lie in a gap that has yet to be filled.
bool is_undecided(const RecentAttempt& recent, std::span<const BlockRange> gaps) {
  const auto& [attempt, before, last_ran_block] = recent;
  if (before && before->epoch_index && *before->epoch_index + 1 == attempt.epoch_index) return false;
  return !intersect(gaps, {before ? before->block : 0, attempt.block}).empty();
}

constexpr const char* kEpochs = "epochs";  // the subject in Told
constexpr const char* kRunning = "running";
constexpr const char* kSkipped = "skipped";
constexpr const char* kNetMissed = "net_missed";

/// Writes one subnet's messages: one when its trouble begins, and one when an epoch runs again.
class EpochTeller {
 public:
  EpochTeller(Told& told, const Subnet& subnet, Announcements& items)
      : told_(told), condition_{.netuid = subnet.netuid, .subject = kEpochs}, items_(items) {
    // What was told of an earlier subnet under this netuid does not count.
    const auto found = told.find(condition_);
    if (found != told.end() && found->second.block >= subnet.registered_block) last_ = found->second;
  }

  void take_attempt(const RecentAttempt& recent, const Schedule& schedule) {
    const EpochAttempt& attempt = recent.attempt;
    if (attempt.block <= last_.block) return;
    const Cause cause = attempt.due.cause;
    if (attempt.verdict == Verdict::ran) {
      if (in_trouble()) say(kRunning, attempt.block, cause, "ran an epoch again");
    } else if (attempt.verdict == Verdict::deferred) {
      const auto starved = starved_block(recent, schedule);
      if (!in_trouble() && starved && *starved <= attempt.block) say_starved(attempt.block, cause);
    } else if (cause == Cause::safety_net) {
      // A safety net at the tempo fires within a block or so of a first skip, and is the same incident. A net
      // at MaxTempo fires a week later, and is news.
      const bool is_far_net = schedule.rules.safety_net == SafetyNet::at_max_tempo && last_.state == kSkipped;
      if (!in_trouble() || is_far_net)
        say(kNetMissed, attempt.block, cause, "missed its safety-net epoch", kInconsistent);
    } else if (!in_trouble()) {
      const bool is_first = !recent.slot_before || recent.slot_before->verdict != Verdict::skipped;
      say(kSkipped, attempt.block, cause,
          is_first ? "began to have its epochs skipped" : "has its epochs skipped", kInconsistent);
      items_.back().details["exact"] = is_first;
    }
  }

  /// Compares what was told with the present state. The state has no dates, so these messages are not exact.
  void compare(const Subnet& subnet, BlockNumber now) {
    if (now < last_.block) return;
    const bool is_starved = subnet.past.deferred && subnet.past.overdue_blocks >= kStarvedAfterBlocks;
    const std::size_t count = items_.size();
    if (!in_trouble() && subnet.past.skipping) {
      say(kSkipped, now, Cause::unknown, "has its epochs skipped", kInconsistent);
    } else if (!in_trouble() && is_starved) {
      say_starved(now, subnet.past.deferred->cause);
    } else if (in_trouble() && !subnet.past.skipping && !is_starved && subnet.last_ran_block > last_.block) {
      say(kRunning, subnet.last_ran_block, Cause::unknown, "ran an epoch again");
    }
    if (items_.size() > count) items_.back().details["exact"] = false;
  }

 private:
  static constexpr std::string_view kInconsistent = ": its state is inconsistent";

  [[nodiscard]] bool in_trouble() const { return last_.state != kRunning; }

  void say_starved(BlockNumber block, Cause cause) {
    say(kNetMissed, block, cause, "missed its safety-net epoch", ": other subnets keep filling the cap");
  }

  void say(std::string_view state, BlockNumber block, Cause cause, std::string_view what,
           std::string_view why = "") {
    told_[condition_] = last_ = {std::string(state), block};
    const char* type = state == kRunning   ? "epochs_resumed"
                       : state == kSkipped ? "epochs_skipped"
                                           : "safety_net_missed";
    items_.push_back({type,
                      condition_.netuid,
                      block,
                      std::to_string(block),
                      fmt::format("{} at block {}{}.", what, block, why),
                      {{"cause", to_string(cause)}, {"exact", true}},
                      true});
  }

  Told& told_;
  Condition condition_;
  Announcements& items_;
  ToldState last_{kRunning};
};

/// Adds the held-back emission to a message: what was paid if epochs have resumed, or else what still waits.
void tell_held_back(Announcement& item, const Outlook& outlook) {
  const Netuid netuid = item.netuid.value();
  if (item.type == "epochs_resumed") {
    const auto paid = outlook.paid_rao.find({item.block, netuid});
    item.details["paid_rao"] = paid == outlook.paid_rao.end() ? JsonOut(nullptr) : JsonOut(paid->second);
    if (paid != outlook.paid_rao.end())
      item.text += fmt::format(" It paid the {} that was held back.", format_alpha(paid->second));
    return;
  }
  const Subnet* subnet = outlook.schedule.find(netuid);
  const bool goes_on =
      subnet != nullptr && std::max(subnet->last_ran_block, subnet->registered_block) < item.block;
  const auto waiting = goes_on ? outlook.held_back(netuid) : std::nullopt;
  item.details["held_back_rao"] = or_null(waiting);
  if (waiting) item.text += fmt::format(" {} is held back until an epoch runs.", format_alpha(*waiting));
}

}  // namespace

Announcements announce_calls(const RecentRows& rows) {
  return transformed(rows.events, from_event);
}

Announcements announce_epoch_trouble(Told& told, const RecentRows& rows, const Outlook& outlook,
                                     bool compare_present, std::span<const Netuid> only) {
  Announcements items;
  std::set<Netuid> undecided;
  for (const RecentAttempt& recent : rows.attempts) {
    const EpochAttempt& attempt = recent.attempt;
    if (is_undecided(recent, rows.gaps)) undecided.insert(attempt.netuid);
    if (undecided.contains(attempt.netuid) || !is_selected(only, attempt.netuid)) continue;
    EpochTeller(told, {.netuid = attempt.netuid, .registered_block = attempt.registered_block}, items)
        .take_attempt(recent, outlook.schedule);
  }
  if (compare_present) {
    for (const Subnet& subnet : outlook.schedule.subnets) {
      if (is_selected(only, subnet.netuid)) EpochTeller(told, subnet, items).compare(subnet, outlook.block());
    }
  }
  for (Announcement& item : items) tell_held_back(item, outlook);
  return items;
}

Announcements drop_repeats(Announcements items, const FindQueued& find_queued) {
  std::vector<std::string> ids;
  for (const Announcement& item : items) {
    ids.push_back(item.id());
    for (const std::string& key : item.other_keys) ids.push_back(item.id_with(key));
  }
  std::map<std::string, BlockNumber> queued = find_queued(ids);

  std::ranges::stable_sort(items, {}, &Announcement::block);
  Announcements fresh;
  for (Announcement& item : items) {
    const auto is_queued = [&](const std::string& key) {
      return value_or_empty(queued, item.id_with(key)) == item.block;
    };
    if (std::ranges::none_of(item.other_keys, is_queued) && queued.emplace(item.id(), item.block).second)
      fresh.push_back(std::move(item));
  }
  return fresh;
}

std::string to_message(const Announcement& item, Timestamp time, const Outlook& outlook) {
  // The outlook can be many blocks later than the item, and the netuid may belong to a new subnet by then.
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
