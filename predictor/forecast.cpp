#include "predictor/forecast.hpp"

#include <algorithm>
#include <functional>
#include <queue>
#include <utility>

#include "base/invariant.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

/// Gives the same slots as repeated step() calls, but touches a subnet only when it falls due and when it
/// gets its slot. Idle blocks cost nothing, and a block's cost does not grow with the subnets it defers.
class Simulation {
 public:
  Simulation(const Schedule& schedule, std::size_t epochs, std::span<const Netuid> only)
      : schedule_(schedule), block_(schedule.block) {
    Tempo longest_tempo = 0;
    tracks_.reserve(schedule.subnets.size());
    for (const Subnet& subnet : schedule.subnets) {
      const bool wanted = is_selected(only, subnet.netuid);
      Track& track = tracks_.emplace_back(Track{.subnet = subnet, .state_block = block_, .wanted = wanted});
      if (subnet.tempo == 0) continue;
      if (wanted && epochs > 0) {
        track.epochs_left = epochs;
        longest_tempo = std::max(longest_tempo, subnet.tempo);
        ++unfinished_;
      }
      sleep_until_due(track);
    }
    horizon_ = block_ + (epochs * (BlockNumber{longest_tempo} + 1)) + kStarvationBlocks;
  }

  std::vector<SubnetForecast> run() && {
    while (unfinished_ > 0) {
      block_ = waiting_.empty() ? sleeping_.top().first : block_ + 1;
      if (block_ > horizon_) break;
      wake_due_subnets();
      hand_out_slots();
      defer_newcomers();
    }
    std::vector<SubnetForecast> forecasts;
    for (std::size_t i = 0; i < tracks_.size(); ++i) {
      if (tracks_[i].wanted) forecasts.push_back({schedule_.subnets[i], std::move(tracks_[i].epochs)});
    }
    return forecasts;
  }

 private:
  struct Track {
    Subnet subnet;
    BlockNumber state_block = 0;  // the block after which `subnet` was last updated
    bool wanted = false;
    std::size_t epochs_left = 0;
    std::vector<ForecastEpoch> epochs;
    BlockNumber woken_block = 0;
    std::optional<VisitRank> rank;  // set while the subnet is due and waits for a slot
  };
  using Alarm = std::pair<BlockNumber, Track*>;

  [[nodiscard]] BlockNumber counter_after(const Track& track, BlockNumber block) const {
    if (block == track.state_block) return track.subnet.counter;
    return raised_counter(schedule_, track.subnet, block - track.state_block);
  }

  /// Skipped slots do not count toward the cap, so a subnet that is skipped in every block can be dropped.
  [[nodiscard]] bool affects_others(const Subnet& subnet) const {
    if (schedule_.rules.cadence == Cadence::grid) return false;
    return !subnet.past.skipping || subnet.consensus == Consensus::null;
  }

  void sleep_until_due(Track& track) {
    if (track.epochs_left == 0 && !affects_others(track.subnet)) return;
    sleeping_.emplace(next_due_block(schedule_, track.subnet, track.state_block), &track);
  }

  auto place_of(const Track& track) {
    return std::ranges::lower_bound(waiting_, track.rank, std::greater{}, &Track::rank);
  }

  void wait(Track& track, VisitRank rank) {
    track.rank = rank;
    waiting_.insert(place_of(track), &track);
  }

  void wake_due_subnets() {
    newcomers_.clear();
    for (; !sleeping_.empty() && sleeping_.top().first <= block_; sleeping_.pop()) {
      Track& track = *sleeping_.top().second;
      track.woken_block = block_;
      wait(track, visit_rank(schedule_.rules, track.subnet, block_));
      newcomers_.push_back(&track);
      if (track.subnet.consensus == Consensus::null) ++waiting_nulls_;
    }
  }

  /// The first Null subnet in visiting order that is due before this block raises the counters.
  Track* find_null_subnet() {
    if (waiting_nulls_ == 0) return nullptr;
    const auto found = std::find_if(waiting_.rbegin(), waiting_.rend(), [&](const Track* track) {
      return track->subnet.consensus == Consensus::null &&
             (track->woken_block < block_ ||
              due_cause(schedule_, track->subnet, block_, counter_after(*track, block_ - 1)));
    });
    return found == waiting_.rend() ? nullptr : *found;
  }

  void hand_out_slots() {
    Track* null_subnet = find_null_subnet();
    Track* first = schedule_.rules.null_policy == NullPolicy::cap_and_first ? null_subnet : nullptr;
    for (std::uint32_t room = epoch_cap(schedule_, null_subnet != nullptr); room > 0 && !waiting_.empty();) {
      const auto next = first != nullptr ? place_of(*std::exchange(first, nullptr)) : waiting_.end() - 1;
      Track& track = **next;
      waiting_.erase(next);
      if (!track.subnet.past.skipping) --room;
      give_slot(track);
    }
  }

  void give_slot(Track& track) {
    Subnet& subnet = track.subnet;
    if (track.epochs_left > 0) {
      track.epochs.push_back(describe_slot(track));
      if (--track.epochs_left == 0) --unfinished_;
    }
    subnet.counter = counter_after(track, block_);
    consume_slot(schedule_.rules, subnet, block_, subnet.past.skipping ? Verdict::skipped : Verdict::ran);
    subnet.past.deferred.reset();
    track.state_block = block_;
    track.rank.reset();
    if (subnet.consensus == Consensus::null) --waiting_nulls_;
    sleep_until_due(track);
  }

  [[nodiscard]] ForecastEpoch describe_slot(const Track& track) const {
    const BlockNumber woken = track.woken_block;
    const auto cause = due_cause(schedule_, track.subnet, woken, counter_after(track, woken));
    ForecastEpoch epoch{
        .block = block_,
        .due = track.subnet.past.deferred.value_or(Due{woken, cause.value_or(Cause::unknown)})};
    if (schedule_.rules.cadence == Cadence::anchored) epoch.epoch_index = track.subnet.epoch_index + 1;
    // A deferral leaves an epoch pending, which freezes the subnet whatever the window is.
    const auto frozen = first_frozen_block(schedule_, track.subnet, track.state_block + 1);
    if (const BlockNumber from = std::min(frozen.value_or(woken), woken); from < block_) {
      epoch.freeze_from_block = from;
    }
    return epoch;
  }

  /// Re-ranks the subnets that this block defers for the first time. A first deferral sets `pending`, by
  /// which the draft rules sort. Later deferrals leave the rank as it is.
  void defer_newcomers() {
    for (Track* track : newcomers_) {
      if (!track->rank) continue;
      const Subnet deferred{.netuid = track->subnet.netuid, .pending = block_ + 1};
      const VisitRank rank = visit_rank(schedule_.rules, deferred, block_ + 1);
      if (rank == track->rank) continue;
      waiting_.erase(place_of(*track));
      wait(*track, rank);
    }
  }

  const Schedule& schedule_;
  BlockNumber block_;
  BlockNumber horizon_ = 0;
  std::vector<Track> tracks_;
  std::size_t unfinished_ = 0;
  std::priority_queue<Alarm, std::vector<Alarm>, std::greater<>> sleeping_;
  std::vector<Track*> waiting_;  // the due subnets, in reverse visiting order
  std::size_t waiting_nulls_ = 0;
  std::vector<Track*> newcomers_;
};

}  // namespace

std::optional<BlockNumber> SubnetForecast::next_block() const {
  return epochs.empty() ? std::nullopt : std::optional{epochs.front().block};
}

bool is_selected(std::span<const Netuid> only, Netuid netuid) {
  return only.empty() || std::ranges::find(only, netuid) != only.end();
}

std::vector<SubnetForecast> forecast(const Schedule& schedule, std::size_t epochs,
                                     std::span<const Netuid> only) {
  return Simulation(schedule, epochs, only).run();
}

const SubnetForecast* find_forecast(std::span<const SubnetForecast> forecasts, Netuid netuid) {
  const auto found =
      std::ranges::lower_bound(forecasts, netuid, {}, [](const auto& one) { return one.subnet.netuid; });
  return found != forecasts.end() && found->subnet.netuid == netuid ? &*found : nullptr;
}

const SubnetForecast& forecast_of(std::span<const SubnetForecast> forecasts, Netuid netuid) {
  return present(find_forecast(forecasts, netuid), "the subnet has a forecast");
}

std::optional<NodeApiMismatch> node_api_mismatch(const Rules& rules, const SubnetForecast& forecast) {
  const Subnet& subnet = forecast.subnet;
  if (rules.cadence == Cadence::grid || subnet.tempo == 0) return std::nullopt;
  BlockNumber answer = subnet.anchor + subnet.tempo;
  if (subnet.pending != 0) answer = std::min(answer, subnet.pending);

  const auto ours = forecast.next_block();
  if (ours == answer) return std::nullopt;
  if (ours && *ours < answer) return NodeApiMismatch{answer, "it ignores the safety net"};
  if (ours && ours == forecast.next()->due.block) return NodeApiMismatch{answer, "that block has passed"};
  return NodeApiMismatch{answer, "it ignores the per-block cap"};
}

}  // namespace epochwatch
