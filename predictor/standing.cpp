#include "predictor/standing.hpp"

#include <algorithm>

#include "predictor/drand.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

/// One reason why weights will not count.
struct Advice {
  std::string_view cause;
  std::string_view remedy;
  std::optional<BlockNumber> by_block;  // none if no call can mend it before the epoch
};

class Adviser {
 public:
  Adviser(const SeatState& state, const Standing& standing, const SubnetForecast& forecast,
          const StandingContext& context)
      : state_(state), standing_(standing), forecast_(forecast), context_(context) {}

  [[nodiscard]] Advice advise(Reason reason) const {
    const bool is_null = forecast_.subnet.consensus == Consensus::null;
    switch (reason) {
      case Reason::no_epoch: return {"No epoch is coming", "only the subnet's owner or root can change that"};
      case Reason::epochs_skipped:
        return {"The subnet's epochs are being skipped", "its pay waits for a repair"};
      case Reason::no_permit:
        if (is_null) return {"No permit", "on a Null subnet it takes the highest stake", last_call_block()};
        if (!state_.pay) return {"No permit yet", "the next epoch gives one, if its stake is enough"};
        return {"No validator permit", "add stake, and an epoch can give one for the epoch after"};
      case Reason::no_stake: return {"Too little stake at the last epoch", "add stake", last_call_block()};
      case Reason::inactive:
        return advise_new_weights(standing_.activity == Activity::inactive ? "Inactive" : "Inactive by then",
                                  "send weights");
      case Reason::no_weights: return advise_on_weights("No weights for another uid");
      case Reason::masked: break;
    }
    return advise_on_weights("Its weights are all for uids that have changed hands");
  }

 private:
  /// An epoch runs before the calls of its own block.
  [[nodiscard]] std::optional<BlockNumber> last_call_block() const {
    const auto next = forecast_.next_block();
    return next > context_.schedule.block + 1 ? std::optional{*next - 1} : std::nullopt;
  }

  [[nodiscard]] std::optional<BlockNumber> last_weights_block() const {
    return last_call_block() >= standing_.weights_allowed_from_block ? last_call_block() : std::nullopt;
  }

  /// For a cause that new weights mend at once.
  [[nodiscard]] Advice advise_new_weights(std::string_view cause, std::string_view remedy) const {
    if (last_weights_block()) return {cause, remedy, last_weights_block()};
    return {cause, last_call_block() ? "the rate limit allows new weights only for the epoch after"
                                     : "send weights for the epoch after"};
  }

  [[nodiscard]] Advice advise_on_weights(std::string_view cause) const {
    const Seat& seat = state_.seat;
    if (standing_.awaits_sealed_commit) return {cause, "a sealed commit may mend that in time"};
    if (!seat.commit_reveal) return advise_new_weights(cause, "set weights");

    bool has_later_commit = false;
    const std::uint64_t epoch = salted_epoch(context_.schedule, forecast_.subnet);
    for (const QueuedCommit& commit : state_.weights.commits) {
      const std::uint64_t reveal_epoch = commit.epoch + seat.reveal_period_epochs;
      has_later_commit |= reveal_epoch > epoch;
      if (commit.round || reveal_epoch != epoch) continue;
      const auto last = reveal_window(context_.schedule, forecast_, epoch, CommitKind::salted).to_block;
      if (last > context_.schedule.block) return {cause, "reveal the salted commit", last};
    }
    return {cause, has_later_commit ? "its commit is revealed only after that epoch"
                                    : "commit weights, which count at a later epoch"};
  }

  const SeatState& state_;
  const Standing& standing_;
  const SubnetForecast& forecast_;
  const StandingContext& context_;
};

std::string_view reassure(const Standing& standing) {
  if (standing.must_stay_active && standing.activity == Activity::near_cutoff)
    return "Counts, but near its cutoff: send weights";
  return standing.weights_set_since_epoch ? "Counts, and has sent weights since the last epoch"
                                          : "Counts with its earlier weights";
}

/// The text names only the gravest reason, but the deadline covers all the reasons.
void add_advice(Standing& standing, const Adviser& adviser) {
  using enum Reason;
  bool is_mendable = true;
  for (const Reason reason : {no_epoch, epochs_skipped, no_permit, no_stake, inactive, no_weights, masked}) {
    if (!standing.reasons.contains(reason)) continue;
    const auto [cause, remedy, by_block] = adviser.advise(reason);
    if (standing.text.empty()) standing.text.append(cause).append(": ").append(remedy);
    if (standing.awaits_sealed_commit && (reason == no_weights || reason == masked)) continue;
    is_mendable &= by_block.has_value();
    if (by_block) standing.act_by_block = std::min(*by_block, standing.act_by_block.value_or(*by_block));
  }
  if (!is_mendable) standing.act_by_block.reset();
}

}  // namespace

EpochSetting next_epoch_setting(const SubnetForecast& forecast, const StandingContext& context) {
  const Subnet& subnet = forecast.subnet;
  const BlockNumber block = forecast.next_block().value_or(context.schedule.block + 1);
  const auto blocks_before = static_cast<std::int64_t>(block - 1 - context.schedule.block);
  EpochSetting epoch{context.rules,
                     block,
                     subnet.tempo,
                     subnet.consensus,
                     grid_epoch_index(subnet, block),
                     newest_round_due(context.time + (context.block_time * blocks_before))};
  if (context.schedule.rules.cadence == Cadence::anchored) {
    const ForecastEpoch* next = forecast.next();
    epoch.reveals_lag = next != nullptr && reveals_lag_behind(*next);
    epoch.reveal_epoch = subnet.epoch_index + (next != nullptr && !epoch.reveals_lag ? 1 : 0);
  }
  return epoch;
}

Standing assess(const SeatState& state, const SubnetForecast& forecast, const StandingContext& context) {
  const Seat& seat = state.seat;
  const Subnet& subnet = forecast.subnet;
  const EpochSetting epoch = next_epoch_setting(forecast, context);
  const bool permit = permit_in_force(seat, seat.permit && state.has_highest_stake, epoch);
  const BlockNumber updated = seat.last_update_block;

  Standing standing{
      .activity = activity_at(seat, subnet.tempo, context.schedule.block),
      .must_stay_active = permit && activity_matters(subnet.consensus, subnet.tempo),
      .inactive_from_block = inactive_from_block(seat, subnet.tempo),
      // Calls come after their block's epoch. Registration moves the last update too, without weights.
      .weights_set_since_epoch = updated >= subnet.last_ran_block && updated > seat.joined_block,
      .weights_allowed_from_block = updated + seat.weights_rate_limit,
      .immune_until_block = seat.joined_block + seat.immunity_period};
  const bool active = epoch.block < standing.inactive_from_block;
  if (forecast.next() != nullptr) standing.active_at_next_epoch = active;

  standing.reasons =
      find_reasons({permit, state.has_stake, classify_weights(seat, state.weights, epoch)}, active, epoch);
  if (forecast.next() == nullptr) standing.reasons.insert(Reason::no_epoch);
  if (subnet.past.skipping) standing.reasons.insert(Reason::epochs_skipped);

  const bool reveals_in_time = std::ranges::any_of(state.weights.commits, [&](const QueuedCommit& commit) {
    const bool has_expired =
        commit.epoch + seat.reveal_period_epochs < current_epoch(context.schedule, subnet);
    return !has_expired && is_tried_by(commit, seat, epoch);
  });
  std::set<Reason> certain = standing.reasons;
  if (reveals_in_time) {
    standing.awaits_sealed_commit = certain.erase(Reason::no_weights) + certain.erase(Reason::masked) > 0;
    // Once commit-reveal is switched off, a reveal moves the last update.
    if (!seat.commit_reveal) certain.erase(Reason::inactive);
  }
  if (standing.reasons.empty() || !certain.empty()) standing.will_count = standing.reasons.empty();

  if (standing.reasons.empty()) standing.text = reassure(standing);
  add_advice(standing, Adviser(state, standing, forecast, context));
  return standing;
}

}  // namespace epochwatch
