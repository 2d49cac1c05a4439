#include <algorithm>

#include <fmt/core.h>

#include "exporters/webhook/announcements.hpp"

namespace epochwatch {
namespace {

/// Words the messages about watched hotkeys. Each says what happened, and what to do.
class HotkeyAnnouncer {
 public:
  explicit HotkeyAnnouncer(const Stored& stored) : stored_(stored) {}

  [[nodiscard]] Announcement from_trouble(const CommitTrouble& trouble) const {
    const std::string weights =
        fmt::format("the weights that {} committed {}at block {}", who(trouble.hotkey, trouble.mechanism),
                    trouble.commits == 1 ? "" : fmt::format("{} times, first ", trouble.commits),
                    trouble.first_commit_block);
    const bool is_forecast = trouble.reason == CommitTrouble::kLate;
    Announcement item =
        begin(is_forecast ? "reveal_late" : "reveal_missed", trouble.block, trouble.hotkey, trouble.netuid);
    item.key = fmt::format("{}-{}-{}", trouble.first_commit_block, trouble.mechanism, trouble.hotkey);
    item.details.update({{"mechanism", trouble.mechanism},
                         {"kind", to_string(trouble.kind)},
                         {"commits", trouble.commits},
                         {"first_commit_block", trouble.first_commit_block}});
    if (is_forecast) {
      item.text = fmt::format(
          "will not reveal {}: their drand round is due after their reveal epoch. Commit again.", weights);
      return item;
    }
    item.details["reason"] = trouble.reason;
    std::string_view why =
        "the chain rejected them. Check the version key, the permit and the weights' limits, and commit "
        "again";
    if (trouble.reason == "version_key")
      why = "its version key has changed. Update the validator, and commit again";
    if (trouble.reason == "expired") why = "their drand round came too late. Commit again";
    if (trouble.kind == CommitKind::salted)
      why = "the validator had to reveal them in their reveal epoch. Check that it runs, and commit again";
    item.text = fmt::format("did not reveal {}: {}.", weights, why);
    return item;
  }

  [[nodiscard]] Announcement from_incident(const IncidentRow& incident) const {
    const std::string subject = who(incident.hotkey, incident.mechanism);
    const std::string& kind = incident.kind;
    const std::uint64_t value = incident.value;
    if (kind == IncidentRow::kVersionKeyChanged) {
      return of_setting(incident, "version_key",
                        "changed its version key to {} at block {}. Weights with a lower one are rejected, "
                        "waiting commits too. Update the validator.");
    }
    if (kind == IncidentRow::kRevealPeriodChanged) {
      return of_setting(
          incident, "reveal_period_epochs",
          "changed its reveal period to {} at block {}. Waiting commits may expire: commit again.");
    }
    if (kind == IncidentRow::kImmunityChanged) {
      return of_setting(
          incident, "immunity_period",
          "changed its immunity period to {} blocks at block {}. Check when your hotkey's immunity ends.");
    }

    Announcement item = begin(kind == IncidentRow::kPermitLost ? kind : "validator_" + kind, incident.block,
                              incident.hotkey, incident.netuid);
    item.key = fmt::format("{}-{}-{}", incident.block, incident.mechanism, incident.hotkey);
    if (kind == IncidentRow::kPermitLost) {
      item.details.update({{"uid", value}, {"exact", incident.exact}});
      item.text = fmt::format(
          "took the validator permit from {} {} block {}. Its weights do not count until it has the stake to "
          "regain it.",
          subject, incident.exact ? "at" : "before", incident.block);
      return item;
    }
    item.details.update({{"mechanism", incident.mechanism}, {"inactive_from_block", value}});
    if (kind == IncidentRow::kNearCutoff) {
      item.text = fmt::format(
          "will count {} as inactive from block {}, {} blocks from block {}. Set or commit weights before "
          "then.",
          subject, value, value - incident.block, incident.block);
    } else if (kind == IncidentRow::kInactive) {
      item.text = fmt::format(
          "counts {} as inactive since block {}, and ignores its weights. Set or commit weights to be active "
          "again.{}",
          subject, incident.block, when_weights_count(incident));
    } else {
      item.text = fmt::format("counts {} as active again since block {}.", subject, incident.block);
    }
    return item;
  }

  [[nodiscard]] Announcement from_deregistration(const DeregistrationRow& row) const {
    Announcement item = begin("deregistered", row.block, row.hotkey, row.netuid);
    const Subnet* subnet = stored_.outlook->schedule.find(row.netuid);
    const bool is_gone = subnet == nullptr || subnet->registered_block >= row.block;
    item.key = fmt::format("{}-{}", row.block, row.hotkey);
    item.details["exact"] = row.exact;
    if (!row.exact) {
      item.text = fmt::format(
          "no longer had {} at block {}, after blocks that were not watched. Check whether it was "
          "deregistered or swapped.",
          who(row.hotkey), row.block);
      return item;
    }
    item.text =
        is_gone
            ? fmt::format(
                  "no longer has {} since block {}, and the subnet is dissolved. Stop its validator there.",
                  who(row.hotkey), row.block)
            : fmt::format("deregistered {} at block {}. It earns nothing there until it registers again.",
                          who(row.hotkey), row.block);
    return item;
  }

  [[nodiscard]] Announcement from_swap(const SwapRow& swap) const {
    Announcement item = begin("hotkey_swapped", swap.block, swap.old_hotkey, swap.netuid);
    item.key = fmt::format("{}-{}", swap.block, swap.event_index);
    item.details["new_hotkey"] = swap.new_hotkey;
    item.text = fmt::format(
        "{} {} swapped for {} at block {}. The new key is watched from now on. Commits of the old one fail, "
        "so commit again with the new. If you did not do this, your coldkey is compromised.",
        swap.netuid ? "had" : "All subnets had", who(swap.old_hotkey), swap.new_hotkey, swap.block);
    return item;
  }

 private:
  [[nodiscard]] const WatchedHotkey* find(const std::string& hotkey) const {
    const auto found = std::ranges::find(stored_.hotkeys, hotkey, &WatchedHotkey::hotkey);
    return found == stored_.hotkeys.end() ? nullptr : &*found;
  }

  [[nodiscard]] std::string name_of(const std::string& hotkey) const {
    const WatchedHotkey* watched = find(hotkey);
    return watched != nullptr ? watched->name : "";
  }

  [[nodiscard]] std::string who(const std::string& hotkey, Mechanism mechanism = 0) const {
    const std::string name = name_of(hotkey);
    return (name.empty() ? "hotkey " + hotkey : fmt::format("{} ({})", name, hotkey)) +
           (mechanism == 0 ? "" : fmt::format(" on mechanism {}", mechanism));
  }

  [[nodiscard]] Announcement begin(std::string type, BlockNumber block, const std::string& hotkey,
                                   std::optional<Netuid> netuid) const {
    return {.type = std::move(type),
            .netuid = netuid,
            .block = block,
            .details = {{"hotkey", hotkey}, {"hotkey_name", or_null(name_of(hotkey))}}};
  }

  /// It is the same message for all of the subnet's watched hotkeys.
  static Announcement of_setting(const IncidentRow& incident, const char* key, std::string_view wording) {
    return {incident.kind,
            incident.netuid,
            incident.block,
            std::to_string(incident.block),
            fmt::format(fmt::runtime(wording), incident.value, incident.block),
            {{key, incident.value}}};
  }

  [[nodiscard]] std::string when_weights_count(const IncidentRow& incident) const {
    const WatchedHotkey* watched = find(incident.hotkey);
    for (const SeatStatus& status :
         watched != nullptr ? std::span(watched->seats) : std::span<const SeatStatus>()) {
      if (status.seat.netuid != incident.netuid || !status.weights_count_from_block) continue;
      return fmt::format(" Weights sent now first count at the epoch in block {}.",
                         *status.weights_count_from_block);
    }
    return "";
  }

  const Stored& stored_;
};

void announce_drand(std::span<const DrandRow> rows, std::vector<Announcement>& items) {
  for (std::size_t i = 1; i < rows.size(); ++i) {
    const DrandRow& row = rows[i];
    const bool stalled = row.lag >= kDrandStallLag;
    if (rows[i - 1].block + 1 != row.block || stalled == (rows[i - 1].lag >= kDrandStallLag)) continue;
    items.push_back(
        {stalled ? "drand_stalled" : "drand_resumed",
         std::nullopt,
         row.block,
         std::to_string(row.block),
         stalled
             ? fmt::format(
                   "Drand has stalled at round {}, as of block {}. Nobody's commits are revealed until it "
                   "resumes, and some may expire. Your validator is not at fault: keep committing.",
                   row.round, row.block)
             : fmt::format("Drand has resumed at block {}, and commits are revealed again.", row.block),
         {{"round", row.round}}});
  }
}

}  // namespace

std::vector<Announcement> announce_hotkeys(const RecentRows& rows, const Stored& stored) {
  const HotkeyAnnouncer announcer(stored);
  std::vector<Announcement> items;
  announce_drand(rows.drand, items);
  for (const CommitTrouble& trouble : rows.commit_troubles) {
    // A stall is one incident, however many commits it costs.
    if (trouble.reason != "drand_stalled") items.push_back(announcer.from_trouble(trouble));
  }
  for (const IncidentRow& incident : rows.incidents) items.push_back(announcer.from_incident(incident));
  for (const SwapRow& swap : rows.swaps) items.push_back(announcer.from_swap(swap));
  for (const DeregistrationRow& row : rows.deregistrations)
    items.push_back(announcer.from_deregistration(row));
  return items;
}

}  // namespace epochwatch
