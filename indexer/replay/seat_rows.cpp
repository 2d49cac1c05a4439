#include "indexer/replay/seat_rows.hpp"

#include <algorithm>

#include "base/containers.hpp"
#include "base/invariant.hpp"
#include "base/numbers.hpp"
#include "decoder/ss58.hpp"
#include "predictor/drand.hpp"

namespace epochwatch {
namespace {

constexpr std::uint64_t kLargestStoredNumber = INT64_MAX;

/// The seat on which a weight event happened. WeightsSet names a uid, and the others a hotkey.
const Seat* find_author(const Event& event, const Seats& seats, std::span<const Hotkey> hotkeys) {
  const auto [netuid, mechanism] = split_mechanism_index(event.number("netuid"));
  const auto candidates = seats_on(seats, netuid);
  if (candidates.empty()) return nullptr;
  const bool by_uid = event.kind == EventKind::weights_set;
  const Hotkey* hotkey = by_uid ? nullptr : find_hotkey(hotkeys, event.account("who"));
  for (const Seat& seat : candidates) {
    const bool is_author =
        by_uid ? seat.uid == event.number("uid") : hotkey != nullptr && seat.hotkey == hotkey->address;
    if (is_author && seat.mechanism == mechanism) return &seat;
  }
  return nullptr;
}

/// The same hotkey's seat on the same mechanism of the same subnet.
const Seat* find_same(const Seats& seats, const Seat& seat) {
  for (const Seat& other : seats_on(seats, seat.netuid)) {
    if (other.hotkey == seat.hotkey && other.mechanism == seat.mechanism &&
        other.registered_block == seat.registered_block && other.joined_block == seat.joined_block)
      return &other;
  }
  return nullptr;
}

bool registers(const Event& event, Netuid netuid, std::uint64_t uid) {
  if (event.kind == EventKind::network_added) return event.number("netuid") == netuid;
  return event.kind == EventKind::neuron_registered && event.number("netuid") == netuid &&
         event.number("uid") == uid;
}

/// A uid can change hands within a block. The order of the events then says who sent a WeightsSet.
const Seat* find_author_in(const SeatStep& step, const Event& event, std::span<const Hotkey> hotkeys) {
  const Seat* before = find_author(event, step.before, hotkeys);
  const Seat* after = find_author(event, step.after, hotkeys);
  const Seat* either = before != nullptr ? before : after;
  if (either == nullptr) return nullptr;
  const Seat* same_before = find_same(step.before, *either);
  const Seat* same_after = find_same(step.after, *either);
  if (event.kind == EventKind::weights_set && same_before != nullptr && same_after != nullptr &&
      same_before->uid != same_after->uid) {
    // A trim, which has no event, has renumbered the seat. A reveal comes before the trim, so it uses the old
    // uid. A plain WeightsSet is this seat's only if the seat's LastUpdate has moved to this block.
    if (either->commit_reveal) return before;
    return same_after->last_update_block == step.block.id.number ? either : nullptr;
  }
  for (const Event& other : step.block.events) {
    const bool changes_hands =
        registers(other, either->netuid, either->uid) ||
        (other.kind == EventKind::hotkey_swapped && before != nullptr && after != nullptr);
    if (changes_hands) return other.index < event.index ? after : before;
  }
  return either;
}

/// Whether the block has an event of `kind` on the subnet, and `event` comes before the first such event.
bool precedes_first(const Block& block, const Event& event, EventKind kind, Netuid netuid) {
  const auto first = std::ranges::find_if(block.events, [&](const Event& other) {
    return other.kind == kind && other.number("netuid") == netuid;
  });
  return first != block.events.end() && first->index > event.index;
}

/// The seat's subnet in this block. If the block dissolves the subnet, its reveals still ran first, so the
/// values are worked out from the block before.
SubnetInBlock subnet_of(const SeatStep& step, const Seat& seat) {
  const SubnetInBlock* subnet = find_subnet(step.subnets, seat.netuid);
  if (subnet != nullptr && subnet->registered_block == seat.registered_block) return *subnet;
  SubnetInBlock last = present(find_subnet(step.subnets_before, seat.netuid), "a seat's subnet existed");
  last.reveals_paused = step.block.has(EventKind::epoch_deferred, seat.netuid);
  if (!last.reveals_paused) last.reveal_epoch = last.next_reveal_epoch;
  last.early_commit_epoch = last.commit_epoch = std::max(last.commit_epoch, last.next_reveal_epoch);
  return last;
}

/// The chain's current epoch for a salted commit or reveal. `commit_epoch` is the epoch that a timelocked
/// commit would get at the same place in the block.
std::uint64_t to_salted_epoch(const SeatStep& step, const SubnetInBlock& subnet, std::uint64_t commit_epoch) {
  return step.block.runtime->rules().cadence == Cadence::grid ? subnet.reveal_epoch : commit_epoch;
}

void add_salted_event(HotkeyRows& rows, WeightEventRow row, const Event& event, std::uint64_t epoch,
                      const Seat& seat) {
  const bool is_batch = event.kind == EventKind::salted_batch_revealed;
  for (const Hash& hash : is_batch ? event.hashes("hashes") : std::vector{event.account("hash")})
    row.hashes.push_back(to_hex(hash));
  const bool is_commit = event.kind == EventKind::salted_weights_committed;
  row.commit_epoch = is_commit ? epoch : saturating_sub(epoch, seat.reveal_period_epochs);
  row.replaces_earlier = event.kind == EventKind::salted_weights_revealed;
  (is_commit ? rows.salted_commits : rows.salted_reveals).push_back(std::move(row));
}

void add_weight_event(HotkeyRows& rows, const SeatStep& step, const Event& event,
                      std::span<const Hotkey> hotkeys) {
  const Seat* seat = find_author_in(step, event, hotkeys);
  if (seat == nullptr) return;
  const SubnetInBlock subnet = subnet_of(step, *seat);
  const bool old_tempo = precedes_first(step.block, event, EventKind::tempo_set, seat->netuid);
  const std::uint64_t commit_epoch = old_tempo ? subnet.early_commit_epoch : subnet.commit_epoch;
  WeightEventRow row{step.block.id.number,   event.index,     seat->hotkey,         seat->netuid,
                     seat->registered_block, seat->mechanism, to_string(event.kind)};
  if (event.kind == EventKind::weights_committed) {
    const SubnetInBlock* earlier = find_subnet(step.subnets_before, seat->netuid);
    const bool old_consensus =
        earlier != nullptr && precedes_first(step.block, event, EventKind::consensus_set, seat->netuid);
    row.commit_epoch = commit_epoch;
    row.round = std::min(event.number("round"), kMaxDrandRound);
    row.replaces_earlier = (old_consensus ? *earlier : subnet).consensus == Consensus::null;
  } else if (event.kind == EventKind::weights_revealed) {
    row.commit_epoch = saturating_sub(subnet.reveal_epoch, seat->reveal_period_epochs);
  } else if (event.kind != EventKind::weights_set) {
    add_salted_event(rows, std::move(row), event, to_salted_epoch(step, subnet, commit_epoch), *seat);
    return;
  }
  rows.weight_events.push_back(std::move(row));
}

void add_incident(HotkeyRows& rows, const SeatStep& step, const Seat& seat, std::string_view kind,
                  std::uint64_t value) {
  rows.incidents.push_back({step.block.id.number, seat.hotkey, seat.netuid, seat.mechanism, std::string(kind),
                            std::min(value, kLargestStoredNumber)});
}

/// Weights are expected only with a permit.
Activity expected_activity(const Seat& seat, const SubnetInBlock& subnet, BlockNumber block) {
  const bool matters = seat.permit && activity_matters(subnet.consensus, subnet.tempo);
  return matters ? activity_at(seat, subnet.tempo, block) : Activity::active;
}

void add_changes(HotkeyRows& rows, const SeatStep& step, const Seat& before, const Seat& after) {
  const BlockNumber block = step.block.id.number;
  const SubnetInBlock& subnet = present(find_subnet(step.subnets, after.netuid), "a seat's subnet exists");
  const Activity was = expected_activity(
      before, present(find_subnet(step.subnets_before, before.netuid), "a seat's subnet existed"), block - 1);
  const Activity is = expected_activity(after, subnet, block);
  const BlockNumber inactive_from = inactive_from_block(after, subnet.tempo);
  if (was == Activity::inactive && block < inactive_from) {
    add_incident(rows, step, after, IncidentRow::kActiveAgain, inactive_from);
  } else if (is > was) {
    add_incident(rows, step, after,
                 is == Activity::inactive ? IncidentRow::kInactive : IncidentRow::kNearCutoff, inactive_from);
  }

  if (after.mechanism != 0) return;
  if (before.permit && !after.permit) add_incident(rows, step, after, IncidentRow::kPermitLost, after.uid);
  if (before.reveal_period_epochs != after.reveal_period_epochs) {
    add_incident(rows, step, after, IncidentRow::kRevealPeriodChanged, after.reveal_period_epochs);
  }
  if (before.immunity_period != after.immunity_period) {
    add_incident(rows, step, after, IncidentRow::kImmunityChanged, after.immunity_period);
  }
}

/// The seat's mechanism is gone if `holder`, who has the uid after the block, has mechanism 0 but not it.
void note_removed_mechanism(HotkeyRows& rows, const SeatStep& step, Seat seat, const std::string& holder) {
  seat.hotkey = holder;
  Seat first = seat;
  first.mechanism = 0;
  if (find_same(step.after, first) != nullptr && find_same(step.after, seat) == nullptr)
    add_incident(rows, step, seat, IncidentRow::kMechanismRemoved, seat.mechanism);
}

}  // namespace

std::span<const Seat> seats_on(const Seats& seats, std::uint64_t netuid) {
  const auto found = std::ranges::equal_range(seats, netuid, {},
                                              [](const Seat& seat) { return std::uint64_t{seat.netuid}; });
  return {found.begin(), found.end()};
}

const Hotkey* find_hotkey(std::span<const Hotkey> hotkeys, const AccountId& account) {
  const auto found = std::ranges::find(hotkeys, account, &Hotkey::account);
  return found == hotkeys.end() ? nullptr : &*found;
}

void apply_weight_calls(Seats& seats, const Block& block, std::span<const Hotkey> hotkeys) {
  for (const Event& event : block.events) {
    const bool is_commit = event.kind == EventKind::weights_committed ||
                           event.kind == EventKind::salted_weights_committed ||
                           event.kind == EventKind::unnamed_round_committed;
    if (!is_commit && event.kind != EventKind::weights_set) continue;
    // Under commit-reveal, a WeightsSet is a reveal.
    const Seat* author = find_author(event, seats, hotkeys);
    if (author != nullptr && (is_commit || !author->commit_reveal)) {
      seats[author - seats.data()].last_update_block = block.id.number;
    }
  }
}

RevealEpochRow find_reveal_epoch(const SeatStep& step, const Seat& seat) {
  const SubnetInBlock subnet = subnet_of(step, seat);
  const auto revealed_in = [&](std::uint64_t epoch) {
    return static_cast<std::int64_t>(epoch - seat.reveal_period_epochs);
  };
  return {step.block.id.number,
          seat.netuid,
          seat.registered_block,
          revealed_in(subnet.reveal_epoch),
          revealed_in(to_salted_epoch(step, subnet, subnet.early_commit_epoch)),
          subnet.reveals_paused};
}

bool swaps_any_of(const Event& event, std::span<const Hotkey> hotkeys) {
  return event.kind == EventKind::hotkey_swapped &&
         (find_hotkey(hotkeys, event.account("old_hotkey")) != nullptr ||
          find_hotkey(hotkeys, event.account("new_hotkey")) != nullptr);
}

std::vector<SwapRow> find_swaps(const Block& block, std::span<const Hotkey> hotkeys) {
  std::vector<SwapRow> swaps;
  for (const Event& event : block.events) {
    if (!swaps_any_of(event, hotkeys)) continue;
    SwapRow& swap = swaps.emplace_back(SwapRow{block.id.number, event.index, std::nullopt,
                                               to_ss58(event.account("old_hotkey")),
                                               to_ss58(event.account("new_hotkey"))});
    if (event.find("netuid") != nullptr) swap.netuid = static_cast<Netuid>(event.number("netuid"));
  }
  return swaps;
}

std::optional<DrandRow> drand_row(const Block& block) {
  if (block.drand_round == 0) return std::nullopt;
  const auto lag = std::chrono::floor<std::chrono::seconds>(block.time) - round_due_time(block.drand_round);
  return DrandRow{block.id.number, block.drand_round,
                  std::clamp(lag, std::chrono::seconds(0), std::chrono::seconds(INT32_MAX))};
}

void add_seat_rows(HotkeyRows& rows, const SeatStep& step, std::span<const Hotkey> hotkeys) {
  for (const Event& event : step.block.events) {
    if (is_weight_event(event.kind)) {
      add_weight_event(rows, step, event, hotkeys);
    } else if (event.kind == EventKind::version_key_set) {
      for (const Seat& seat : seats_on(step.after, event.number("netuid"))) {
        if (seat.mechanism == 0)
          add_incident(rows, step, seat, IncidentRow::kVersionKeyChanged, event.number("version_key"));
      }
    }
  }

  const std::vector<SwapRow> swaps = find_swaps(step.block, hotkeys);
  append(rows.swaps, swaps);
  for (const Seat& seat : step.before) {
    const auto gives_it_away = [&](const SwapRow& swap) { return swap.takes_seat(seat.hotkey, seat.netuid); };
    const auto swap = std::ranges::find_if(swaps, gives_it_away);
    if (const Seat* after = find_same(step.after, seat)) {
      add_changes(rows, step, seat, *after);
    } else if (seat.mechanism == 0) {
      if (swap == swaps.end() || step.block.has(EventKind::network_removed, seat.netuid))
        rows.deregistrations.push_back({step.block.id.number, seat.hotkey, seat.netuid});
    } else {
      note_removed_mechanism(rows, step, seat, swap == swaps.end() ? seat.hotkey : swap->new_hotkey);
    }
  }
}

}  // namespace epochwatch
