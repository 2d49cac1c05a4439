#include "exporters/metrics/hotkey_metrics.hpp"

#include <algorithm>

#include "base/numbers.hpp"

namespace epochwatch {
namespace {

void add_standing(MetricPage& page, const SeatStatus& status, BlockNumber block, const Labels& labels) {
  const Seat& seat = status.seat;
  const Standing& standing = status.standing;
  page.gauge("subtensor_validator_counts_at_next_epoch",
             "1 if its weights will count at the next epoch. Absent while a sealed commit decides.",
             standing.will_count, labels);
  for (const Reason reason : standing.reasons) {
    page.gauge("subtensor_validator_standing_reason",
               "1 for each reason why its weights will not count, or may not.", 1,
               with(labels, "reason", std::string(to_string(reason))));
  }
  page.gauge("subtensor_validator_act_by_block",
             "Last block in which a call can still make its weights count.", standing.act_by_block, labels);
  if (standing.must_stay_active) {
    page.gauge("subtensor_validator_activity",
               "0 if active, 1 near its cutoff, 2 inactive. Only where weights are expected.",
               static_cast<int>(standing.activity), labels);
  }
  page.gauge("subtensor_validator_uid", "The hotkey's uid.", seat.uid, labels);
  page.gauge("subtensor_validator_permit", "1 if it holds a validator permit.", seat.permit, labels);
  page.gauge("subtensor_validator_last_update_block", "Its latest commit, plain weights or registration.",
             seat.last_update_block, labels);
  page.gauge("subtensor_validator_weights_set_since_epoch",
             "1 if it has set or committed weights since the last epoch.", standing.weights_set_since_epoch,
             labels);
  page.gauge("subtensor_validator_weights_allowed_from_block",
             "First block in which the rate limit lets it set weights.", standing.weights_allowed_from_block,
             labels);
  page.gauge("subtensor_validator_weights_count_from_block",
             "The epoch at which weights sent now would first count.", status.weights_count_from_block,
             labels);
  page.gauge("subtensor_validator_activity_cutoff_blocks", "How long an update keeps it active.",
             standing.inactive_from_block - seat.last_update_block - 1, labels);
  page.gauge("subtensor_validator_blocks_until_inactive",
             "Blocks until the activity cutoff. 0 once inactive.",
             saturating_sub(standing.inactive_from_block, block), labels);
  page.gauge("subtensor_validator_active_at_next_epoch", "1 if the next epoch comes before the cutoff.",
             standing.active_at_next_epoch, labels);
  page.gauge("subtensor_validator_immunity_left_blocks", "Blocks until its immunity ends.",
             saturating_sub(standing.immune_until_block, block), labels);
}

void add_commits(MetricPage& page, const SeatStatus& status, const Labels& labels) {
  const std::vector<PendingCommit>& commits = status.pending_commits;
  page.gauge("subtensor_validator_commit_reveal", "1 if the subnet takes weights by commit and reveal.",
             status.seat.commit_reveal, labels);
  page.gauge("subtensor_validator_pending_commits", "Commits that await their reveal.", commits.size(),
             labels);
  page.gauge("subtensor_validator_late_commits",
             "Pending commits whose drand round is due after their reveal epoch.",
             std::ranges::count_if(commits, &PendingCommit::late), labels);
  page.counter("subtensor_validator_missed_reveals_total", "Reveals missed since watching began.",
               status.missed_reveals, labels);
  page.counter("subtensor_validator_drand_missed_reveals_total",
               "Missed reveals that a stall of drand explains.", status.drand_missed_reveals, labels);
  if (commits.empty()) return;
  page.gauge("subtensor_validator_reveal_from_block",
             "Forecast first block of the oldest pending commit's reveal epoch.",
             commits.front().window.from_block, labels);
  page.gauge("subtensor_validator_reveal_to_block",
             "Forecast last block of the oldest pending commit's reveal epoch.",
             commits.front().window.to_block, labels);
}

void add_last_epoch(MetricPage& page, const LastEpoch& epoch, const Labels& labels) {
  const EpochPay& pay = epoch.pay;
  page.gauge("subtensor_validator_epoch_block", "Block of the subnet's latest epoch that ran.", epoch.block,
             labels);
  page.gauge("subtensor_validator_epoch_counted", "1 if its weights counted in the latest epoch.",
             epoch.counted, labels);
  page.gauge("subtensor_validator_epoch_weights_age_blocks",
             "Blocks from its latest update to the latest epoch.", epoch.weights_age_blocks, labels);
  page.gauge("subtensor_validator_epoch_vtrust", "Its vtrust in the latest epoch, from 0 to 1.", pay.vtrust,
             labels);
  page.gauge("subtensor_validator_epoch_median_vtrust", "The median vtrust of the subnet's permit holders.",
             pay.median_vtrust, labels);
  page.gauge("subtensor_validator_epoch_dividends", "Its share of the latest epoch's dividends, from 0 to 1.",
             pay.dividends, labels);
  page.gauge("subtensor_validator_epoch_stake_share",
             "Its share of the stake in the latest epoch, from 0 to 1.", pay.stake_share, labels);
  page.gauge("subtensor_validator_epoch_dividends_per_stake",
             "Its share of the dividends over its share of the stake, where 1 is par.",
             pay.dividends_per_stake(), labels);
  page.gauge("subtensor_validator_epoch_earned_rao", "What it earned in the latest epoch.", pay.earned_rao,
             labels);
  page.gauge("subtensor_validator_epoch_median_earned_rao",
             "What the median permit holder earned in the latest epoch.", pay.median_earned_rao, labels);
  page.gauge("subtensor_validator_epoch_emission_rao",
             "The chain's Emission, which is too low with several mechanisms.", pay.emission_rao, labels);
  page.gauge("subtensor_validator_epoch_median_emission_rao",
             "The median Emission of the subnet's permit holders.", pay.median_emission_rao, labels);
  page.gauge("subtensor_validator_uncounted_epochs",
             "Epochs in a row in which its weights did not count, up to 32.", epoch.uncounted_epochs, labels);
}

void add_hotkey(MetricPage& page, const WatchedHotkey& watched, BlockNumber block) {
  const Labels labels{{"hotkey", watched.hotkey}};
  const auto on_subnet = [&](Netuid netuid) { return with(labels, "netuid", std::to_string(netuid)); };
  page.gauge("subtensor_validator_info", "The name that --watch gave the hotkey.", 1,
             with(labels, "name", watched.name));
  std::map<Netuid, bool> registered;
  for (const SeatStatus& status : watched.seats) {
    const Labels subnet = on_subnet(status.seat.netuid);
    const Labels seat = with(subnet, "mechanism", std::to_string(status.seat.mechanism));
    registered[status.seat.netuid] = true;
    add_standing(page, status, block, seat);
    add_commits(page, status, seat);
    if (status.last_epoch && status.seat.mechanism == 0) add_last_epoch(page, *status.last_epoch, subnet);
  }
  // A hotkey that was swapped away gets no count, because a 0 would look like a deregistration.
  if (!registered.empty() || watched.swaps.empty() || !watched.lost_netuids.empty()) {
    page.gauge("subtensor_validator_subnets", "Subnets on which the hotkey is registered.", registered.size(),
               labels);
  }
  for (const Netuid netuid : watched.lost_netuids) registered[netuid] = false;
  for (const auto& [netuid, is_registered] : registered) {
    page.gauge("subtensor_validator_registered",
               "1 where it is registered, and 0 where it was until recently.", is_registered,
               on_subnet(netuid));
  }
}

}  // namespace

void add_hotkey_metrics(MetricPage& page, const Stored& stored) {
  const Outlook& outlook = *stored.outlook;
  if (outlook.drand) {
    page.gauge("subtensor_drand_round", "The newest drand round on chain.", outlook.drand->round);
    page.gauge("subtensor_drand_lag_seconds",
               "How long before the indexed block the newest drand round was due.",
               outlook.drand->lag.count());
    page.gauge("subtensor_drand_stalled", "1 if the newest drand round is 2 minutes old or more.",
               outlook.is_drand_stalled());
  }
  for (const WatchedHotkey& watched : stored.hotkeys) add_hotkey(page, watched, outlook.block());
}

}  // namespace epochwatch
