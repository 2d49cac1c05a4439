#include "indexer/replay/seat_states.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "decoder/ss58.hpp"
#include "indexer/chain/weights_reader.hpp"

namespace epochwatch {
namespace {

/// A seat's state may change with no event, so each is also read this often.
constexpr BlockNumber kRefreshBlocks = 64;

bool changes_weights(const Event& event, const SeatState& state) {
  using enum EventKind;
  const Seat& seat = state.seat;
  if (event.kind == hotkey_swapped) return event.account("new_hotkey") == from_ss58(seat.hotkey);
  if (event.kind < neuron_registered || event.find("netuid") == nullptr ||
      split_mechanism_index(event.number("netuid")).first != seat.netuid) {
    return false;
  }
  switch (event.kind) {
    case weights_set: return event.number("uid") == seat.uid;
    case neuron_registered:
      return state.weights.target_joined_blocks.contains(static_cast<Uid>(event.number("uid")));
    case weights_committed:
    case salted_weights_committed: return event.account("who") == from_ss58(seat.hotkey);
    case reveal_period_set: return true;
    default: return false;
  }
}

std::pair<BlockNumber, Consensus> last_epoch_of(const Subnet& subnet) {
  return {subnet.last_ran_block, subnet.consensus};
}

Mechanism count_mechanisms(const auto& seats, const auto& seat_of, Netuid netuid) {
  Mechanism count = 1;
  for (const auto& item : seats) {
    const Seat& seat = seat_of(item);
    if (seat.netuid == netuid) count = std::max(count, static_cast<Mechanism>(seat.mechanism + 1));
  }
  return count;
}

void take_vectors(SeatState& state, EpochVectors vectors, std::uint64_t owner_alpha, const Subnet& subnet,
                  const WeightRules& rules) {
  const Seat& seat = state.seat;
  state.subnet_size = static_cast<Uid>(vectors.permits.size());
  state.pay.reset();
  if (seat.joined_block >= subnet.last_ran_block) return;

  // A mechanism that has been added since the epoch has no incentives.
  const auto& incentives = vectors.incentives;
  while (vectors.mechanisms > 1 && incentives[vectors.mechanisms - 1].size() < incentives[0].size())
    --vectors.mechanisms;
  state.pay = find_pay(vectors, seat.uid, subnet.consensus);
  if (seat.uid < vectors.active.size()) state.was_active = vectors.active[seat.uid];
  state.has_stake =
      had_stake(vectors, seat.uid, seat, owner_alpha, {.rules = rules, .consensus = subnet.consensus})
          .value_or(true);
  const std::vector<std::uint64_t>& stakes = vectors.stake_weights;
  state.has_highest_stake = seat.uid >= stakes.size() || stakes[seat.uid] == std::ranges::max(stakes);
}

/// Commits stay with their hotkey when its uid changes.
std::set<QueuedCommit> overdue_commits_of(std::span<const TrackedSeat> known, const Seat& seat) {
  const auto found = std::ranges::find_if(known, [&](const TrackedSeat& tracked) {
    const Seat& other = tracked.state.seat;
    return std::tie(other.netuid, other.mechanism, other.hotkey) ==
           std::tie(seat.netuid, seat.mechanism, seat.hotkey);
  });
  return found == known.end() ? std::set<QueuedCommit>{} : found->overdue_commits;
}

/// The reveal of a commit that was overdue would otherwise be credited to a later commit.
void credit_late_reveal(const Seat& seat, const QueuedCommit& commit, std::vector<WeightEventRow>& events) {
  const auto reveal = std::ranges::find_if(events, [&](const WeightEventRow& row) {
    return row.name == to_string(EventKind::weights_revealed) && row.commit_epoch > commit.epoch &&
           std::tie(row.hotkey, row.netuid, row.mechanism) ==
               std::tie(seat.hotkey, seat.netuid, seat.mechanism);
  });
  if (reveal != events.end()) reveal->commit_epoch = commit.epoch;
}

}  // namespace

SeatStateUpdate::SeatKey SeatStateUpdate::key_of(const Seat& seat) {
  return {seat.netuid, seat.hotkey, seat.mechanism, seat.uid, seat.joined_block, seat.is_owner};
}

bool SeatStateUpdate::may_have_changed(const TrackedSeat& tracked, const Schedule& schedule) const {
  const Seat& seat = tracked.state.seat;
  const Subnet& subnet = schedule.at(seat.netuid);
  const auto may_be_gone = [&](const QueuedCommit& commit) {
    const std::uint64_t reveal_epoch = commit.epoch + seat.reveal_period_epochs;
    const std::uint64_t current = commit_epoch(schedule, subnet);
    return commit.round && (reveal_epoch < current ||
                            (reveal_epoch == current && *commit.round <= blocks_.back().drand_round));
  };
  const auto touches_seat = [&](const Block& block) {
    return (block.id.number + seat.netuid) % kRefreshBlocks == 0 ||
           std::ranges::any_of(block.events,
                               [&](const Event& event) { return changes_weights(event, tracked.state); });
  };
  return tracked.epoch != last_epoch_of(subnet) ||
         std::ranges::any_of(tracked.state.weights.commits, may_be_gone) ||
         std::ranges::any_of(blocks_, touches_seat);
}

void SeatStateUpdate::want(StorageQuery& query, const TrackedSeat& before, const Schedule& schedule,
                           Mechanism mechanisms) {
  const Runtime& runtime = *blocks_.back().runtime;
  const Seat& seat = before.state.seat;
  const Subnet& subnet = schedule.at(seat.netuid);
  Reading& reading = readings_[key_of(seat)] = {before};
  SeatState& state = reading.tracked.state;

  reading.tracked.read_block = blocks_.back().id.number;
  state.weights = {};
  want_targets(query, runtime, seat, state.weights.targets);
  // The old targets are likely to be among the new, which saves a second request.
  want_target_blocks(query, runtime, seat.netuid, before.state.weights.targets, kSampledTargets,
                     state.weights);

  // Also reads one older epoch, and the known commits' epochs, in case the chain has kept expired commits.
  const std::uint64_t current = commit_epoch(schedule, subnet);
  std::set<std::uint64_t> epochs = unexpired_epochs(seat, current);
  epochs.insert(saturating_sub(*epochs.begin(), 1));
  for (const QueuedCommit& commit : before.state.weights.commits) epochs.insert(commit.epoch);
  want_commits(query, runtime, seat, subnet.tempo, epochs, state.weights);

  if (before.epoch == last_epoch_of(subnet)) return;
  reading.tracked.epoch = last_epoch_of(subnet);
  want_epoch_vectors(query, runtime, seat.netuid,
                     reading.vectors.emplace(EpochVectors{.mechanisms = mechanisms}));
  want_emission_split(query, runtime, seat.netuid, *reading.vectors);
  want_owner_alpha(query, runtime, seat, reading.owner_alpha);
  query.want_if_readable(runtime.find_item("Owner"), {from_ss58(seat.hotkey)}, [&state](const Value& value) {
    const AccountId coldkey = to_hash(value.as_bytes());
    state.coldkey = coldkey == AccountId{} ? "" : to_ss58(coldkey);
  });
}

void SeatStateUpdate::want_changed(StorageQuery& query, const Schedule& schedule) {
  const auto seat_of = [](const TrackedSeat& tracked) -> const Seat& { return tracked.state.seat; };
  readings_.clear();
  subnet_sizes_.clear();
  for (const TrackedSeat& tracked : known_) {
    const Netuid netuid = tracked.state.seat.netuid;
    if (schedule.find(netuid) == nullptr) continue;
    if (const auto [size, is_new] = subnet_sizes_.try_emplace(netuid); is_new)
      query.want(blocks_.back().runtime->item("SubnetworkN"), {netuid}, size->second);
    if (may_have_changed(tracked, schedule))
      want(query, tracked, schedule, count_mechanisms(known_, seat_of, netuid));
  }
}

std::vector<TrackedSeat> SeatStateUpdate::finish(Chain& chain, const Seats& seats,
                                                 std::span<const SubnetForecast> forecasts,
                                                 const StandingContext& context) {
  std::map<SeatKey, const TrackedSeat*> known;
  for (const TrackedSeat& tracked : known_) known[key_of(tracked.state.seat)] = &tracked;

  StorageQuery query(blocks_.back().id);
  for (const Seat& seat : seats) {
    const auto before = known.find(key_of(seat));
    const bool is_known = before != known.end() && subnet_sizes_.contains(seat.netuid);
    // A trim renumbers the targets of weights, and shows only in the subnet's size.
    if (is_known && subnet_sizes_.at(seat.netuid) >= before->second->state.subnet_size) continue;
    want(query, {.state = {seat}, .overdue_commits = overdue_commits_of(known_, seat)}, context.schedule,
         count_mechanisms(seats, std::identity{}, seat.netuid));
  }
  chain.read_state(query);

  std::vector<TrackedSeat> result;
  for (const Seat& seat : seats) {
    const auto reading = readings_.find(key_of(seat));
    const bool was_read = reading != readings_.end();
    SeatState& state =
        result.emplace_back(was_read ? reading->second.tracked : *known.at(key_of(seat))).state;
    state.seat = seat;
    if (was_read && reading->second.vectors) {
      take_vectors(state, *reading->second.vectors, reading->second.owner_alpha,
                   context.schedule.at(seat.netuid), context.rules);
    } else {
      state.subnet_size = subnet_sizes_.at(seat.netuid);
    }
  }
  read_masks(chain, result, forecasts, context);
  return result;
}

void SeatStateUpdate::read_masks(Chain& chain, std::span<TrackedSeat> seats,
                                 std::span<const SubnetForecast> forecasts,
                                 const StandingContext& context) const {
  for (const std::size_t targets : kTargetsByRound) {
    StorageQuery query(blocks_.back().id);
    for (TrackedSeat& tracked : seats) {
      const Seat& seat = tracked.state.seat;
      HeldWeights& weights = tracked.state.weights;
      const EpochSetting epoch = next_epoch_setting(forecast_of(forecasts, seat.netuid), context);
      if (classify_weights(seat, weights, epoch) == WeightsUse::unchecked)
        want_target_blocks(query, *blocks_.back().runtime, seat.netuid, weights.targets, targets, weights);
    }
    chain.read_state(query);
  }
}

void check_queues(std::span<TrackedSeat> seats, const std::map<Netuid, RevealEpochRow>& reveal_epochs,
                  std::uint64_t drand_round, Batch& batch) {
  const BlockNumber block = batch.range().last;
  for (TrackedSeat& tracked : seats) {
    if (tracked.read_block != block) continue;
    const Seat& seat = tracked.state.seat;
    const std::set<QueuedCommit>& queued = tracked.state.weights.commits;
    std::erase_if(tracked.overdue_commits, [&](const QueuedCommit& commit) {
      if (!queued.contains(commit)) credit_late_reveal(seat, commit, batch.hotkeys.weight_events);
      return !queued.contains(commit);
    });

    const auto tried = reveal_epochs.find(seat.netuid);
    for (const QueuedCommit& commit : queued) {
      if (!commit.round || commit.block == block || tried == reveal_epochs.end() || tried->second.paused)
        continue;
      const auto epoch = static_cast<std::int64_t>(commit.epoch);
      const bool is_overdue = epoch < tried->second.commit_epoch ||
                              (epoch == tried->second.commit_epoch && *commit.round <= drand_round);
      if (!is_overdue || !tracked.overdue_commits.insert(commit).second) continue;
      batch.divergences.push_back({block, seat.netuid, "TimelockedWeightCommits",
                                   "without the commit of block " + std::to_string(commit.block), "with it"});
    }
    for (const QueuedCommit& commit : tracked.overdue_commits)
      batch.hotkeys.overdue_commits.push_back(
          {block, seat.hotkey, seat.netuid, seat.mechanism, commit.block});
  }
}

}  // namespace epochwatch
