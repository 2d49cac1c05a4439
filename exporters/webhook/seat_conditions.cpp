#include <algorithm>

#include <fmt/format.h>

#include "base/containers.hpp"
#include "base/numbers.hpp"
#include "exporters/webhook/hotkey_wording.hpp"
#include "model/seat_changes.hpp"

namespace epochwatch {
namespace {

// The subjects in Told.
constexpr const char* kLastJudged = "last_judged";
constexpr const char* kSeat = "seat";
constexpr const char* kPermit = "permit";
constexpr const char* kActivity = "activity";
constexpr const char* kWeights = "weights";
constexpr const char* kCutoff = "cutoff";  // never announced; a change voids dates implied by state

constexpr std::string_view kHeld = "held";

std::optional<BlockNumber> find_last_judged(const Told& told, const std::string& hotkey) {
  const auto found = told.find({hotkey, 0, 0, kLastJudged});
  return found == told.end() ? std::nullopt : std::optional{found->second.block};
}

/// Announces how one hotkey's seat on one mechanism differs from what the webhook was last told.
class SeatJudge {
 public:
  /// `since_block` is the last block up to which the webhook is fully informed about this seat.
  SeatJudge(Told& told, const Standings& standings, const HotkeyRows& changes, const SeatStatus& status,
            BlockNumber since_block, Announcements& items)
      : told_(told),
        standings_(standings),
        changes_(changes),
        status_(status),
        seat_(status.seat),
        standing_(status.standing),
        subnet_(standings.outlook->schedule.at(seat_.netuid)),
        since_block_(since_block),
        items_(items) {}

  /// Registration is tracked even on unwanted subnets, since one swap can move the seats on all subnets.
  void judge(bool is_wanted) {
    if (seat_.mechanism == 0) judge_registration();
    if (!is_wanted) return;
    if (seat_.mechanism == 0) judge_permit();
    judge_activity();
    judge_weights();
  }

 private:
  [[nodiscard]] BlockNumber now() const { return standings_.outlook->block(); }
  [[nodiscard]] bool has(Reason reason) const { return standing_.reasons.contains(reason); }
  [[nodiscard]] std::string who() const { return name_hotkey(standings_, seat_.hotkey, seat_.mechanism); }
  [[nodiscard]] Condition condition(const char* subject) const {
    return {seat_.hotkey, seat_.netuid, seat_.mechanism, subject};
  }

  [[nodiscard]] std::string told_of(const char* subject) const {
    return value_or_empty(told_, condition(subject)).state;
  }

  /// An empty state says that all is well.
  void record(const char* subject, std::string_view state, BlockNumber block) {
    if (state.empty()) {
      told_.erase(condition(subject));
    } else {
      told_[condition(subject)] = {std::string(state), block};
    }
  }

  /// The block of a change: from a stored incident, or else the block that the state implies, or else now.
  [[nodiscard]] BlockNumber date(std::string_view incident, BlockNumber implied) const {
    if (const IncidentRow* row = find_incident(changes_, seat_, incident, since_block_)) return row->block;
    return since_block_ < implied && implied <= now() ? implied : now();
  }

  JsonOut& say(std::string type, BlockNumber block, std::string text) {
    Announcement& item =
        items_.emplace_back(about_hotkey(standings_, std::move(type), block, seat_.hotkey, seat_.netuid));
    item.key = fmt::format("{}-{}-{}", block, seat_.mechanism, seat_.hotkey);
    item.text = std::move(text);
    item.details.update({{"mechanism", seat_.mechanism},
                         {"uid", seat_.uid},
                         {"will_count", or_null(standing_.will_count)},
                         {"reasons", to_strings(standing_.reasons)},
                         {"act_by_block", or_null(standing_.act_by_block)}});
    return item.details;
  }

  /// What the standing says, for the end of a message.
  [[nodiscard]] std::string advice() const {
    return standing_.text +
           (standing_.act_by_block ? fmt::format(", by block {}.", *standing_.act_by_block) : ".");
  }

  /// The last sentence of a message with good news, since the seat may still have another problem.
  [[nodiscard]] std::string outlook() const {
    return standing_.will_count == true ? "Its weights will count at the next epoch." : advice();
  }

  void judge_registration() {
    const std::string was = told_of(kSeat);
    if (was == kHeld) return;
    record(kSeat, kHeld, now());
    if (was.empty()) return;
    say("registered", date("", seat_.joined_block),
        fmt::format("has {} again, with uid {}. {}", who(), seat_.uid, outlook()));
  }

  void judge_permit() {
    const std::string was = told_of(kPermit);
    const bool holds = !has(Reason::no_permit);
    // Only an epoch gives out permits, so a hotkey that has just registered is not yet in trouble.
    if (was.empty() ? !holds && !status_.last_epoch : holds == (was == kHeld)) return;
    record(kPermit, holds ? kHeld : "lacking", now());
    if (holds && !was.empty()) {
      say("permit_gained", date("", subnet_.last_ran_block),
          fmt::format("has given a validator permit to {}. {}", who(), outlook()));
    } else if (!holds && (was.empty() || seat_.permit)) {
      say("no_permit", now(), fmt::format("will not count the weights of {}. {}", who(), advice()));
    } else if (!holds) {
      const IncidentRow* row = find_incident(changes_, seat_, IncidentRow::kPermitLost, since_block_);
      const bool exact = row != nullptr && row->exact;
      const BlockNumber block = exact ? row->block : now();
      say("permit_lost", block,
          fmt::format(
              "took the validator permit from {} {} block {}. Its weights do not count until it has the "
              "stake to regain it.",
              who(), exact ? "at" : "by", block))["exact"] = exact;
    }
  }

  void say_of_activity(std::string type, BlockNumber block, std::string text) {
    say(std::move(type), block, std::move(text))["inactive_from_block"] = standing_.inactive_from_block;
  }

  /// Trouble is announced only if the seat must stay active. The end of trouble is always announced.
  void judge_activity() {
    const std::string was = told_of(kActivity);
    const Activity activity = standing_.activity;
    const BlockNumber inactive_from = standing_.inactive_from_block;
    const std::string cutoff = std::to_string(inactive_from - seat_.last_update_block - 1);
    const bool has_new_cutoff = !told_of(kCutoff).empty() && told_of(kCutoff) != cutoff;
    record(kCutoff, cutoff, 0);
    if (was == to_string(activity)) return;
    if (activity != Activity::inactive && !was.empty()) {
      const bool was_inactive = was == to_string(Activity::inactive);
      const BlockNumber block = date(was_inactive ? IncidentRow::kActiveAgain : "", seat_.last_update_block);
      record(kActivity, "", block);
      say_of_activity(
          was_inactive ? "validator_active_again" : "validator_clear_of_cutoff", block,
          fmt::format("counts {} as {} at block {}. {}", who(),
                      was_inactive ? "active again" : "clear of its activity cutoff", block, outlook()));
    }
    if (activity == Activity::active || !standing_.must_stay_active) return;

    record(kActivity, to_string(activity), now());
    if (activity == Activity::near_cutoff) {
      const BlockNumber block = date(IncidentRow::kNearCutoff,
                                     has_new_cutoff ? now() : near_cutoff_from_block(seat_, subnet_.tempo));
      say_of_activity(
          "validator_near_cutoff", was.empty() ? block : now(),
          fmt::format("will count {} as inactive from block {}, {} blocks from block {}. Set or commit "
                      "weights before then.",
                      who(), inactive_from, inactive_from - now(), now()));
      return;
    }
    const BlockNumber block = date(IncidentRow::kInactive, has_new_cutoff ? now() : inactive_from);
    const auto first_counting = status_.weights_count_from_block;
    say_of_activity(
        "validator_inactive", block,
        fmt::format(
            "counts {} as inactive, and ignores its weights. Set or commit weights{} to be active again.{}",
            who(), standing_.act_by_block ? fmt::format(" by block {}", *standing_.act_by_block) : "",
            first_counting
                ? fmt::format(" Weights sent now first count at the epoch in block {}.", *first_counting)
                : ""));
  }

  void judge_weights() {
    // A sealed commit may mend the weights, so nothing is announced until the chain has tried to reveal it.
    if (standing_.awaits_sealed_commit) return;
    std::string_view fault;
    // Without a permit, a lack of stake is not announced. If it was announced earlier, it still stands.
    if (has(Reason::no_stake) && (!has(Reason::no_permit) || told_of(kWeights) == "no_stake"))
      fault = "no_stake";
    if (has(Reason::masked)) fault = "weights_masked";
    if (has(Reason::no_weights)) fault = "no_weights";
    if (told_of(kWeights) == fault) return;

    if (fault.empty()) {
      say("weights_usable", now(), fmt::format("has usable weights from {} again. {}", who(), outlook()));
    } else if (has(Reason::no_permit) || has(Reason::no_epoch)) {
      return;
    } else {
      const std::string_view cause = has(Reason::no_weights) ? "has no weights"
                                     : has(Reason::masked)   ? "masks all weights"
                                                             : "has no stake";
      say(std::string(fault), now(),
          fmt::format("{} from {}, which will not count at the next epoch. {}", cause, who(), advice()));
    }
    record(kWeights, fault, now());
  }

  Told& told_;
  const Standings& standings_;
  const HotkeyRows& changes_;
  const SeatStatus& status_;
  const Seat& seat_;
  const Standing& standing_;
  const Subnet& subnet_;
  BlockNumber since_block_;
  Announcements& items_;
};

/// Removes and returns all that `told` has about a hotkey's seat on one subnet.
Told take_seat(Told& told, const std::string& hotkey, Netuid netuid) {
  Told taken;
  for (auto entry = told.lower_bound({hotkey, netuid});
       entry != told.end() && entry->first.hotkey == hotkey && entry->first.netuid == netuid;) {
    const auto& subject = entry->first.subject;
    const bool is_of_seat = subject == kSeat || subject == kPermit || subject == kActivity ||
                            subject == kWeights || subject == kCutoff;
    if (is_of_seat) {
      taken.insert(told.extract(entry++));
    } else {
      ++entry;
    }
  }
  return taken;
}

Announcement announce_deregistration(const Standings& standings, const SeatTrail& trail, Netuid netuid) {
  const Outlook& outlook = *standings.outlook;
  const bool exact = trail.end && trail.end->exact;
  const BlockNumber block = trail.end ? trail.end->block : outlook.block();
  const Subnet* subnet = outlook.schedule.find(netuid);
  const std::string who = name_hotkey(standings, trail.holder);
  const std::string when = fmt::format("{} block {}", exact ? "at" : "by", block);

  Announcement item = about_hotkey(standings, "deregistered", block, trail.holder, netuid);
  item.key = fmt::format("{}-{}", block, trail.holder);
  item.details["exact"] = exact;
  if (find_seat(outlook, trail.holder, netuid) != nullptr) {
    item.text = fmt::format("took the uid of {} {}. It has registered again since.", who, when);
  } else if (subnet == nullptr || subnet->registered_block > trail.held_block) {
    item.text =
        fmt::format("no longer had {} {}, and the subnet is dissolved. Stop its validator there.", who, when);
  } else {
    item.text =
        fmt::format("deregistered {} {}. It earns nothing there until it registers again.", who, when);
  }
  return item;
}

/// By hotkey and netuid, the block of the latest message that gave the hotkey a seat there or took one.
using HeldSince = std::map<std::pair<std::string, Netuid>, BlockNumber>;

/// What has become of each seat that the webhook knows of.
std::vector<std::pair<Condition, SeatTrail>> trace_told_seats(
    const Told& told, const HotkeyRows& changes, const std::map<std::string, BlockNumber>& judged_blocks) {
  std::vector<std::pair<Condition, SeatTrail>> seats;
  for (const auto& [condition, state] : told) {
    const auto judged = judged_blocks.find(condition.hotkey);
    if (condition.subject == kSeat && state.state == kHeld && judged != judged_blocks.end())
      seats.emplace_back(condition, follow_seat(condition.hotkey, condition.netuid, judged->second, changes));
  }
  // Where they share a block, a key's losses go before its swap, which would seem to move those seats too.
  std::ranges::stable_partition(seats, [](const auto& entry) { return entry.second.swaps.empty(); });
  return seats;
}

/// Announces the seats that have left their hotkeys. What was told of a swapped seat goes to the new key.
HeldSince follow_told_seats(Told& told, const Standings& standings, const HotkeyRows& changes,
                            const std::map<std::string, BlockNumber>& judged_blocks, Announcements& items) {
  HeldSince held_since;
  Told moved;  // kept apart until the end, since two hotkeys can exchange their seats
  for (const auto& [seat, trail] : trace_told_seats(told, changes, judged_blocks)) {
    const bool is_kept = find_same_seat(*standings.outlook, trail, seat.netuid) != nullptr;
    if (is_kept && trail.swaps.empty()) continue;

    for (const SwapRow& swap : trail.swaps) {
      items.push_back(announce_swap(standings, swap));
      if (!swap.exact) moved[undated_swap(swap)] = {"told", swap.block};
      moved.try_emplace({swap.new_hotkey, 0, 0, kFirstJudged}, ToldState{"", swap.block});
    }
    for (const auto& [condition, state] : take_seat(told, seat.hotkey, seat.netuid)) {
      if (is_kept) moved[{trail.holder, condition.netuid, condition.mechanism, condition.subject}] = state;
    }
    if (!is_kept) {
      items.push_back(announce_deregistration(standings, trail, seat.netuid));
      moved.try_emplace({trail.holder, seat.netuid, 0, kSeat}, ToldState{"lost", items.back().block});
    }
    for (const std::string& hotkey : {seat.hotkey, trail.holder}) {
      BlockNumber& since = held_since[{hotkey, seat.netuid}];
      since = std::max(since, items.back().block);
    }
  }
  for (const auto& [condition, state] : moved) {
    if (condition.subject != kFirstJudged || !told.contains(condition)) told[condition] = state;
  }
  return held_since;
}

/// Trouble on a mechanism ends with the mechanism.
void close_removed_mechanisms(Told& told, const Standings& standings, const WatchedHotkey& watched,
                              Announcements& items) {
  const BlockNumber block = standings.outlook->block();
  std::erase_if(told, [&](const auto& entry) {
    const Condition& condition = entry.first;
    const auto is_its_seat = [&](const SeatStatus& status) {
      return status.seat.netuid == condition.netuid && status.seat.mechanism == condition.mechanism;
    };
    if (condition.mechanism == 0 || condition.hotkey != watched.hotkey ||
        std::ranges::any_of(watched.seats, is_its_seat))
      return false;
    if (condition.subject == kCutoff) return true;
    Announcement& item = items.emplace_back(
        about_hotkey(standings, "mechanism_removed", block, watched.hotkey, condition.netuid));
    item.key = fmt::format("{}-{}-{}", block, condition.mechanism, watched.hotkey);
    item.details["mechanism"] = condition.mechanism;
    item.text = fmt::format("has removed mechanism {}, so {} needs no weights there.", condition.mechanism,
                            name_hotkey(standings, watched.hotkey));
    return true;
  });
}

void judge_drand(Told& told, const Outlook& outlook, const HotkeyRows& changes, Announcements& items) {
  if (!outlook.drand) return;
  ToldState& was = told[{.subject = "drand"}];
  const bool stalled = outlook.is_drand_stalled();
  if (stalled == (was.state == "stalled") || was.block >= outlook.block()) return;

  // Dates the change by the oldest stored row in the unbroken run that leads up to now.
  DrandRow first = *outlook.drand;
  for (auto row = changes.drand.rbegin(); row != changes.drand.rend() && row->block + 1 >= first.block;
       ++row) {
    if (row->block <= was.block || stalled != (row->lag >= kDrandStallLag)) break;
    first = *row;
  }
  was = {stalled ? "stalled" : "running", outlook.block()};
  items.push_back(
      {stalled ? "drand_stalled" : "drand_resumed",
       std::nullopt,
       first.block,
       std::to_string(first.block),
       stalled
           ? fmt::format(
                 "Drand has stalled at round {}, as of block {}. Nobody's commits are revealed until it "
                 "resumes, and some may expire. Your validator is not at fault: keep committing.",
                 first.round, first.block)
           : fmt::format("Drand has resumed as of block {}, and commits are revealed again.", first.block),
       {{"round", first.round}}});
}

}  // namespace

BlockNumber oldest_judged_block(const Told& told, const Standings& standings) {
  BlockNumber oldest = standings.outlook->block() - 1;
  for (const WatchedHotkey& watched : standings.hotkeys)
    oldest = std::min(oldest, find_last_judged(told, watched.hotkey).value_or(oldest));
  return oldest;
}

Announcements announce_seats(Told& told, const Standings& standings, const HotkeyRows& changes,
                             std::span<const Netuid> only) {
  const BlockNumber now = standings.outlook->block();
  std::map<std::string, BlockNumber> judged_blocks;
  for (const WatchedHotkey& watched : standings.hotkeys) {
    const auto judged = find_last_judged(told, watched.hotkey);
    if (judged > now) return {};  // another process is ahead of this one
    if (judged && judged < now) judged_blocks[watched.hotkey] = *judged;
  }

  Announcements items;
  judge_drand(told, *standings.outlook, changes, items);
  const HeldSince held_since = follow_told_seats(told, standings, changes, judged_blocks, items);
  for (const WatchedHotkey& watched : standings.hotkeys) {
    const auto judged = find_last_judged(told, watched.hotkey);
    if (judged == now) continue;
    close_removed_mechanisms(told, standings, watched, items);
    for (const SeatStatus& status : watched.seats) {
      // Messages go out in the order of their blocks, and none may overtake the swap or the loss before it.
      const BlockNumber first = std::max(status.seat.joined_block,
                                         value_or_empty(held_since, {watched.hotkey, status.seat.netuid}));
      SeatJudge(told, standings, changes, status, std::max(judged.value_or(0), saturating_sub(first, 1)),
                items)
          .judge(is_selected(only, status.seat.netuid));
    }
    told.try_emplace({watched.hotkey, 0, 0, kFirstJudged}, ToldState{"", now});
    told[{watched.hotkey, 0, 0, kLastJudged}] = {"", now};
  }
  return items;
}

}  // namespace epochwatch
