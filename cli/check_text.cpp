#include "cli/check_text.hpp"

#include <algorithm>
#include <array>
#include <set>

#include <fmt/format.h>

#include "cli/terminal.hpp"
#include "cli/typed_text.hpp"

namespace epochwatch {
namespace {

constexpr std::size_t kSubnetNameCells = 18;
constexpr std::size_t kAdviceIndent = 8;  // lines advice up with the column after NETUID

/// The gravest first.
enum class Concern : std::uint8_t { will_not_count, undecided, at_risk, none };

bool is_near_cutoff(const Standing& standing) {
  return standing.must_stay_active && standing.activity == Activity::near_cutoff;
}

bool has_recovered(const SeatStatus& status) {
  return status.standing.must_stay_active && status.last_epoch && status.last_epoch->active == false;
}

Concern concern_of(const SeatStatus& status) {
  const Standing& standing = status.standing;
  if (standing.will_count != true) return standing.will_count ? Concern::will_not_count : Concern::undecided;
  const bool has_late_commit = std::ranges::any_of(status.pending_commits, &PendingCommit::late);
  return is_near_cutoff(standing) || has_late_commit ? Concern::at_risk : Concern::none;
}

Concern gravest_concern(const WatchedHotkey& watched) {
  if (watched.seats.empty()) return Concern::will_not_count;
  return concern_of(*std::ranges::min_element(watched.seats, {}, concern_of));
}

/// Sorts by concern. Within a concern, seats that a call can still fix come first, earliest deadline first.
auto urgency_of(const SeatStatus& status) {
  return std::pair(concern_of(status), status.standing.act_by_block.value_or(UINT64_MAX));
}

std::string format_earnings(std::uint64_t rao) {
  const double alpha = static_cast<double>(rao) / 1e9;
  if (rao > 0 && alpha < 0.001) return "<0.001";
  return fmt::format("{:.{}f}", alpha, alpha < 100'000 ? 3 : 0);
}

std::string name_subnets(const std::set<Netuid>& netuids) {
  constexpr std::size_t kMostNamed = 12;
  if (netuids.size() > kMostNamed) return fmt::format("{} subnets", netuids.size());
  return fmt::format("subnet{} {}", netuids.size() == 1 ? "" : "s", fmt::join(netuids, ", "));
}

class CheckReport {
 public:
  CheckReport(const Outlook& outlook, Timestamp now, bool in_colour)
      : outlook_(outlook), now_(now), in_colour_(in_colour) {}

  [[nodiscard]] std::string text(std::span<const WatchedHotkey> hotkeys) const {
    std::string text =
        fmt::format("After block {} ({} UTC).\n", outlook_.block(), format_short_time(outlook_.time));
    if (std::ranges::any_of(hotkeys, [](const WatchedHotkey& watched) { return !watched.seats.empty(); }))
      text += "COUNTS is for the next epoch. VTRUST and EARNED, in alpha, are of the last.\n";
    for (const WatchedHotkey& watched : hotkeys) {
      text += '\n' + wrap_lines(watched.name.empty() ? watched.hotkey : watched.name + ' ' + watched.hotkey);
      text += watched.seats.empty()
                  ? paint(wrap_lines(explain_no_seat(watched.hotkey)), Concern::will_not_count)
                  : seat_table(watched.seats);
    }
    text += '\n';
    if (outlook_.is_drand_stalled())
      text += paint("Drand has stalled on the chain, so timelocked commits may expire.\n", Concern::at_risk);
    return text + paint(wrap_lines(sum_up(hotkeys)), gravest_concern(hotkeys.front()));
  }

 private:
  /// `lines` end with a line break.
  [[nodiscard]] std::string paint(const std::string& lines, Concern concern) const {
    constexpr std::array kColourCodes{31, 33, 33, 32};
    if (!in_colour_) return lines;
    return fmt::format("\033[{}m{}\033[0m\n", kColourCodes.at(static_cast<std::size_t>(concern)),
                       lines.substr(0, lines.size() - 1));
  }

  [[nodiscard]] std::string time_until(BlockNumber block) const {
    return countdown(outlook_.estimate_time(block), now_);
  }

  [[nodiscard]] std::string block_and_time(BlockNumber block) const {
    return fmt::format("block {} ({}{})", block, outlook_.estimate_time(block) > now_ ? "in " : "",
                       time_until(block));
  }

  [[nodiscard]] std::string explain_no_seat(const std::string& hotkey) const {
    std::set<Netuid> elsewhere;
    for (const SeatState& state : outlook_.seats) {
      if (state.seat.hotkey == hotkey) elsewhere.insert(state.seat.netuid);
    }
    if (!elsewhere.empty())
      return "Not registered on any subnet that --netuid names. It is on " + name_subnets(elsewhere) + '.';
    const std::string hint = outlook_.hotkey_hint(hotkey);
    return "Not registered on any subnet. " +
           (hint.empty() ? "Check the address and the network. If they are right, it may have been "
                           "deregistered, or swapped for another key."
                         : hint);
  }

  [[nodiscard]] std::string advise(const SeatStatus& status) const {
    const Standing& standing = status.standing;
    std::string text = standing.text;
    if (standing.act_by_block) text += " by " + block_and_time(*standing.act_by_block);
    if (standing.reasons.empty() && is_near_cutoff(standing))
      text += " by " + block_and_time(standing.inactive_from_block - 1);
    text += '.';
    if (standing.reasons.size() > 1) {
      std::string reasons = fmt::to_string(fmt::join(to_strings(standing.reasons), ", "));
      std::ranges::replace(reasons, '_', ' ');
      text += " All reasons: " + reasons + '.';
    }
    for (const PendingCommit& commit : status.pending_commits) {
      if (commit.late)
        text += fmt::format(" Its commit of block {} unlocks too late, and will expire.", commit.block);
    }
    return text;
  }

  [[nodiscard]] std::string seat_table(std::span<const SeatStatus> seats) const {
    using enum Table::Align;
    constexpr std::array kAnswers{"NO", "maybe", "yes", "yes"};
    Table table({{"NETUID", right},
                 {"NAME"},
                 {"MECH", right},
                 {"COUNTS"},
                 {"EPOCH", right},
                 {"IN", right},
                 {"VTRUST", right},
                 {"EARNED", right}});
    std::multiset<Netuid> netuids;
    for (const SeatStatus& status : seats) netuids.insert(status.seat.netuid);
    std::set<Netuid> listed;
    for (const SeatStatus& status : seats) {
      const Netuid netuid = status.seat.netuid;
      const auto next = forecast_of(outlook_.forecasts, netuid).next_block();
      const EpochPay pay = status.last_epoch.value_or(LastEpoch{}).pay;
      std::vector<std::string> cells{std::to_string(netuid),
                                     clip_to_width(outlook_.name(netuid), kSubnetNameCells),
                                     netuids.count(netuid) > 1 ? std::to_string(status.seat.mechanism) : "",
                                     kAnswers.at(static_cast<std::size_t>(concern_of(status))),
                                     next ? std::to_string(*next) : "-",
                                     next ? time_until(*next) : "-",
                                     pay.vtrust ? fmt::format("{:.3f}", *pay.vtrust) : "-",
                                     pay.earned_rao ? format_earnings(*pay.earned_rao) : "-"};
      // VTRUST and EARNED cover all of a subnet's mechanisms, so only its first row shows them.
      if (!listed.insert(netuid).second) std::fill(cells.end() - 2, cells.end(), "");
      table.add_row(std::move(cells));
    }

    const std::vector<std::string> lines = split_at(table.text(), "\n");
    std::string text = lines.front() + '\n';
    for (std::size_t i = 0; i < seats.size(); ++i) {
      const Concern concern = concern_of(seats[i]);
      const std::string row = lines.at(i + 1) + '\n';
      text +=
          concern == Concern::none ? row : paint(row, concern) + wrap_lines(advise(seats[i]), kAdviceIndent);
      if (concern == Concern::none && has_recovered(seats[i]))
        text += wrap_lines("Active again, but it was inactive at the last epoch, and so earned less.",
                           kAdviceIndent);
    }
    return text;
  }

  /// The closing summary. It names the troubled subnets again, as a long table scrolls them off the screen.
  [[nodiscard]] std::string sum_up(std::span<const WatchedHotkey> hotkeys) const {
    constexpr std::array kLabels{"Will not count", "Undecided", "At risk later"};
    std::array<std::set<Netuid>, kLabels.size() + 1> by_concern;
    std::set<BlockNumber> deadlines;
    std::size_t seats = 0;
    std::size_t counting = 0;
    for (const WatchedHotkey& watched : hotkeys) {
      for (const SeatStatus& status : watched.seats) {
        by_concern.at(static_cast<std::size_t>(concern_of(status))).insert(status.seat.netuid);
        if (status.standing.act_by_block) deadlines.insert(*status.standing.act_by_block);
        ++seats;
        if (status.standing.will_count == true) ++counting;
      }
    }

    std::vector<std::string> sentences;
    const auto seatless =
        std::ranges::count_if(hotkeys, [](const WatchedHotkey& watched) { return watched.seats.empty(); });
    if (seatless > 0)
      sentences.push_back(
          fmt::format("{} {} no seat.", seatless, seatless == 1 ? "address has" : "addresses have"));
    if (seats > 0) {
      sentences.push_back(fmt::format("{} of {} seat{} will count at the next epoch.", counting, seats,
                                      seats == 1 ? "" : "s"));
    }
    for (std::size_t i = 0; i < kLabels.size(); ++i) {
      if (!by_concern.at(i).empty())
        sentences.push_back(fmt::format("{}: {}.", kLabels.at(i), name_subnets(by_concern.at(i))));
    }
    if (!deadlines.empty()) sentences.push_back("Act by " + block_and_time(*deadlines.begin()) + '.');
    return fmt::to_string(fmt::join(sentences, " "));
  }

  const Outlook& outlook_;
  Timestamp now_;
  bool in_colour_;
};

}  // namespace

bool is_in_trouble(const WatchedHotkey& watched) {
  return gravest_concern(watched) == Concern::will_not_count;
}

std::string check_text(const Outlook& outlook, std::vector<WatchedHotkey> hotkeys, Timestamp now,
                       bool in_colour) {
  for (WatchedHotkey& watched : hotkeys) std::ranges::stable_sort(watched.seats, {}, urgency_of);
  std::ranges::stable_sort(hotkeys, {}, gravest_concern);
  return CheckReport(outlook, now, in_colour).text(hotkeys);
}

}  // namespace epochwatch
