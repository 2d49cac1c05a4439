#include <algorithm>
#include <array>
#include <map>

#include <fmt/format.h>

#include "exporters/webhook/hotkey_wording.hpp"

namespace epochwatch {
namespace {

struct SettingWording {
  std::string_view kind;
  const char* key;
  std::string_view text;  // takes the value and the block
};

constexpr std::array kSettingWordings{
    SettingWording{
        IncidentRow::kVersionKeyChanged, "version_key",
        "changed its version key to {} at block {}. Weights with a lower one are rejected, waiting "
        "commits too. Update the validator."},
    SettingWording{IncidentRow::kRevealPeriodChanged, "reveal_period_epochs",
                   "changed its reveal period to {} at block {}. Waiting commits may expire: commit again."},
    SettingWording{
        IncidentRow::kImmunityChanged, "immunity_period",
        "changed its immunity period to {} blocks at block {}. Check when your hotkey's immunity ends."},
};

std::string_view explain_miss(const CommitTrouble& trouble) {
  if (trouble.kind == CommitKind::salted)
    return "the validator had to reveal them in their reveal epoch. Check that it runs, and commit again";
  if (trouble.reason == "version_key")
    return "its version key has changed. Update the validator, and commit again";
  if (trouble.reason == "expired") return "their drand round came too late. Commit again";
  return "the chain rejected them. Check the version key, the permit and the weights' limits, and commit "
         "again";
}

/// A seat's commits of one epoch that meet the same trouble in the same block make one message. In each
/// group, the commits whose trouble is over come last.
std::vector<std::vector<CommitTrouble>> group_troubles(std::span<const CommitTrouble> troubles) {
  std::vector<std::vector<CommitTrouble>> groups;
  std::map<std::tuple<BlockNumber, std::string, Netuid, Mechanism, std::string, CommitKind, std::int64_t>,
           std::size_t>
      places;
  for (const CommitTrouble& trouble : troubles) {
    const auto& [block, hotkey, netuid, mechanism, reason, kind, epoch, commit_block, is_over] = trouble;
    const auto [place, is_new] =
        places.try_emplace({block, hotkey, netuid, mechanism, reason, kind, epoch}, groups.size());
    (is_new ? groups.emplace_back() : groups[place->second]).push_back(trouble);
  }
  for (std::vector<CommitTrouble>& group : groups)
    std::ranges::stable_sort(group, {}, &CommitTrouble::is_over);
  return groups;
}

Announcement announce_trouble(const Standings& standings, std::span<const CommitTrouble> group) {
  const CommitTrouble& trouble = group.front();
  const auto commits = std::ranges::count(group, false, &CommitTrouble::is_over);
  const std::string weights =
      fmt::format("the weights that {} committed {}at block {}",
                  name_hotkey(standings, trouble.hotkey, trouble.mechanism),
                  commits == 1 ? "" : fmt::format("{} times, first ", commits), trouble.commit_block);
  const bool is_forecast = trouble.reason == CommitTrouble::kLate;
  Announcement item = about_hotkey(standings, is_forecast ? "reveal_late" : "reveal_missed", trouble.block,
                                   trouble.hotkey, trouble.netuid);
  const auto key_of = [](const CommitTrouble& commit) {
    return fmt::format("{}-{}-{}", commit.commit_block, commit.mechanism, commit.hotkey);
  };
  item.key = key_of(trouble);
  // The group may have been announced under another key: while its first commits lay in a gap, or before
  // its first late commit was settled.
  std::ranges::transform(group.subspan(1), std::back_inserter(item.other_keys), key_of);
  item.details.update({{"mechanism", trouble.mechanism},
                       {"kind", to_string(trouble.kind)},
                       {"commits", commits},
                       {"first_commit_block", trouble.commit_block}});
  if (is_forecast) {
    item.text = fmt::format(
        "will not reveal {}: their drand round is due after their reveal epoch. Commit again.", weights);
  } else {
    item.details["reason"] = trouble.reason;
    item.text = fmt::format("did not reveal {}: {}.", weights, explain_miss(trouble));
  }
  return item;
}

bool is_news(const Told& told, const std::string& hotkey, BlockNumber block) {
  const auto first = told.find({hotkey, 0, 0, kFirstJudged});
  return first != told.end() && block >= first->second.block;
}

/// Whether the swap was already announced without its date. Its real row may be read later, and may be for
/// one subnet or for all.
bool was_told_undated(const Told& told, const SwapRow& swap) {
  const Condition condition = undated_swap(swap);
  return std::ranges::any_of(told, [&](const auto& entry) {
    const auto& [other, state] = entry;
    const bool overlaps = other.netuid == 0 || condition.netuid == 0 || other.netuid == condition.netuid;
    return other.subject == condition.subject && other.hotkey == condition.hotkey && overlaps &&
           state.block >= swap.block;
  });
}

}  // namespace

Announcements announce_hotkey_occurrences(const Told& told, const RecentRows& rows,
                                          const Standings& standings) {
  Announcements items;
  for (const std::vector<CommitTrouble>& group : group_troubles(rows.commit_troubles)) {
    const CommitTrouble& trouble = group.front();
    // A stall is one incident, however many commits it costs.
    if (trouble.is_over || trouble.reason == "drand_stalled") continue;
    if (is_news(told, trouble.hotkey, trouble.block)) items.push_back(announce_trouble(standings, group));
  }
  // A setting's message has the same id for all of the subnet's hotkeys, so it is queued only once.
  for (const IncidentRow& incident : rows.changes.incidents) {
    const auto* wording = std::ranges::find(kSettingWordings, incident.kind, &SettingWording::kind);
    if (wording == kSettingWordings.end()) continue;
    items.push_back({incident.kind,
                     incident.netuid,
                     incident.block,
                     std::to_string(incident.block),
                     fmt::format(fmt::runtime(wording->text), incident.value, incident.block),
                     {{wording->key, incident.value}}});
  }
  // announce_seats() covers only swaps that moved a known seat. Others move no seat, or bring one in.
  for (const SwapRow& swap : rows.changes.swaps) {
    const bool is_watched =
        is_news(told, swap.old_hotkey, swap.block) || is_news(told, swap.new_hotkey, swap.block);
    if (swap.exact && is_watched && !was_told_undated(told, swap))
      items.push_back(announce_swap(standings, swap));
  }
  return items;
}

}  // namespace epochwatch
