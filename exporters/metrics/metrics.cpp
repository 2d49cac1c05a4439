#include "exporters/metrics/metrics.hpp"

#include "base/numbers.hpp"
#include "exporters/metrics/hotkey_metrics.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

using std::to_string;

void add_node(MetricPage& page, const NodeStatus& node) {
  const Labels labels{{"node", node.label}};
  page.gauge("epochwatch_node_up", "1 if the node is connected and of the right chain.", node.up, labels);
  page.gauge("epochwatch_node_active", "1 for the node whose head is followed.", node.active, labels);
  page.gauge("epochwatch_node_behind", "1 if another node has stayed ahead of this one.", node.behind,
             labels);
  page.gauge("epochwatch_node_syncing", "1 if the node says that it is catching up.", node.syncing, labels);
  page.gauge("epochwatch_node_finalized_block", "The node's finalized head.", node.head, labels);
  page.gauge("epochwatch_node_request_limit_per_second", "The current limit on requests a second.",
             node.request_limit_per_second, labels);
  page.counter("epochwatch_node_connections_total", "Connections made.", node.connections, labels);
  page.counter("epochwatch_node_requests_total", "Requests sent.", node.requests, labels);
  page.summary("epochwatch_node_request_duration_seconds", "Time from a request to its result.", node.replies,
               node.reply_seconds, labels);
  for (const auto& [kind, count] : node.failures) {
    page.counter("epochwatch_node_failures_total", "Failed requests and connections.", count,
                 with(labels, "kind", kind));
  }
}

void add_health(MetricPage& page, const Snapshot& snapshot) {
  page.gauge("epochwatch_ready", "1 if the present head is being indexed.", snapshot.problems.empty());
  page.gauge("epochwatch_database_up", "1 if the database took the latest write.", snapshot.database_up);
  page.counter("epochwatch_unreadable_blocks_total", "Times that no node had a valid copy of a block.",
               snapshot.unreadable_blocks);
  page.gauge("subtensor_finalized_block", "The highest finalized block that any node reports.",
             snapshot.finalized_block);
  page.gauge("subtensor_finality_stalled",
             "1 if nodes answer and none has finalized a block for 10 block times.",
             snapshot.finality_stalled);
  if (snapshot.live) {
    page.gauge("subtensor_finalized_block_timestamp_seconds",
               "Time of the newest finalized block that has been read.",
               seconds(snapshot.live->time.time_since_epoch()));
  }
  for (const NodeStatus& node : snapshot.nodes) add_node(page, node);
}

void add_history(MetricPage& page, const Stored& stored, std::optional<BlockNumber> finalized_block) {
  const BlockNumber block = stored.outlook->block();
  const HistoryTotals& totals = stored.totals;
  page.gauge("epochwatch_indexed_block", "The newest stored block, which the chain's gauges describe.",
             block);
  page.gauge("epochwatch_first_indexed_block", "The oldest stored block.", totals.first_block);
  page.gauge("epochwatch_lag_blocks", "Finalized blocks past the indexed one.",
             saturating_sub(finalized_block.value_or(0), block));
  page.gauge("epochwatch_gap_blocks", "Blocks missing between the oldest and the newest stored.",
             totals.gap_blocks);
  page.gauge("epochwatch_inferred_blocks", "Blocks of inferred history.", totals.inferred_blocks);
  page.counter("epochwatch_divergences_total", "Times that the chain did not follow its known rules.",
               totals.divergences);
  page.gauge("epochwatch_last_divergence_block", "Block of the newest divergence, or 0.",
             totals.last_divergence_block.value_or(0));
}

void add_chain(MetricPage& page, const Outlook& outlook) {
  const Schedule& schedule = outlook.schedule;
  page.gauge("subtensor_runtime_info", "The runtime, and the rule set of the coming blocks.", 1,
             with({{"spec_version", to_string(outlook.spec_version)}}, "rules", schedule.rules.name));
  page.gauge("subtensor_block_time_seconds", "The block time behind the estimates.",
             seconds(outlook.block_time));
  page.gauge("subtensor_admin_freeze_window_blocks", "AdminFreezeWindow.", schedule.limits.freeze_window);
  if (schedule.rules.cadence == Cadence::grid) return;
  page.gauge("subtensor_max_tempo_blocks", "MaxTempo.", schedule.limits.max_tempo);
  page.gauge("subtensor_max_epochs_per_block", "The per-block cap on epochs.",
             schedule.limits.max_epochs_per_block);
}

void add_subnet(MetricPage& page, const Outlook& outlook, const SubnetForecast& forecast,
                const Labels& labels) {
  const Subnet& subnet = forecast.subnet;
  const auto& deferred = subnet.past.deferred;
  page.gauge("subtensor_subnet_info", "The subnet's name.", 1,
             with(labels, "name", outlook.name(subnet.netuid)));
  page.gauge("subtensor_subnet_tempo_blocks", "The tempo. At 0 the subnet never runs.", subnet.tempo, labels);
  page.gauge("subtensor_subnet_null_consensus",
             "1 on a Null subnet, where inactivity and vtrust do not matter.",
             subnet.consensus == Consensus::null, labels);
  page.gauge("subtensor_subnet_frozen", "1 if an admin call in the next block would be refused.",
             outlook.is_frozen(subnet.netuid), labels);
  page.gauge("subtensor_subnet_blocks_since_epoch",
             "Blocks since the last epoch that ran, or since registration.",
             blocks_since_epoch(outlook.schedule, subnet), labels);
  page.gauge("subtensor_subnet_safety_net_overdue_blocks",
             "Blocks for which the safety net has held with no epoch running.", subnet.past.overdue_blocks,
             labels);
  page.gauge("subtensor_subnet_skipping", "1 if the last slot was skipped.", subnet.past.skipping, labels);
  page.gauge("subtensor_subnet_held_back_rao",
             "Emission that waits while epochs are skipped, in rao of alpha.",
             outlook.held_back(subnet.netuid), labels);
  page.gauge("subtensor_subnet_deferred_blocks",
             "Blocks in a row for which the subnet has now been deferred.",
             deferred ? outlook.block() + 1 - deferred->block.value_or(outlook.block()) : 0, labels);

  const ForecastEpoch* next = forecast.next();
  if (next == nullptr) return;
  page.gauge("subtensor_subnet_next_epoch_block", "The next slot, after deferrals.", next->block, labels);
  page.gauge("subtensor_subnet_next_epoch_timestamp_seconds", "Estimated time of the next slot.",
             seconds(outlook.estimate_time(next->block).time_since_epoch()), labels);
  page.gauge("subtensor_subnet_next_epoch_info", "The cause of the next slot.", 1,
             with(labels, "cause", to_string(next->due.cause)));
  page.gauge("subtensor_subnet_freeze_from_block",
             "First coming block before the next slot that refuses admin calls.", next->freeze_from_block,
             labels);
}

void add_counters(MetricPage& page, const SubnetCounters& counters, const Labels& labels) {
  for (const Verdict verdict : {Verdict::ran, Verdict::skipped}) {
    for (const Cause cause : {Cause::tempo, Cause::trigger, Cause::safety_net, Cause::unknown}) {
      // A series has to be seen at 0, or increase() misses its first step.
      const auto count = counters.slots.find({verdict, cause});
      if (count == counters.slots.end() && cause == Cause::unknown) continue;
      page.counter("subtensor_subnet_epochs_total", "Slots consumed.",
                   count == counters.slots.end() ? 0 : count->second,
                   with(with(labels, "outcome", to_string(verdict)), "cause", to_string(cause)));
    }
  }
  page.counter("subtensor_subnet_deferrals_total", "Blocks in which the subnet was deferred.",
               counters.deferrals, labels);
  page.counter("subtensor_subnet_tempo_changes_total", "TempoSet events.", counters.tempo_changes, labels);
  page.counter("subtensor_subnet_triggers_total", "EpochTriggered events.", counters.triggers, labels);
}

void add_webhook(MetricPage& page, const WebhookStatus& status) {
  page.gauge("epochwatch_webhook_pending_messages", "Messages in the outbox.", status.pending);
  for (const auto& [result, count] :
       {std::pair{"delivered", status.delivered}, std::pair{"failed", status.failed}}) {
    page.counter("epochwatch_webhook_attempts_total", "Posts to the webhook.", count, {{"result", result}});
  }
}

}  // namespace

std::string render_metrics(const Snapshot& snapshot, std::string_view version,
                           const std::optional<WebhookStatus>& webhook) {
  MetricPage page;
  page.gauge("epochwatch_build_info", "The version of epochwatch.", 1, with({}, "version", version));
  add_health(page, snapshot);
  if (webhook) add_webhook(page, *webhook);
  if (!snapshot.stored) return page.text();

  const Stored& stored = *snapshot.stored;
  add_history(page, stored, snapshot.finalized_block);
  add_chain(page, *stored.outlook);
  for (const SubnetForecast& forecast : stored.outlook->forecasts) {
    const Labels labels{{"netuid", to_string(forecast.subnet.netuid)}};
    add_subnet(page, *stored.outlook, forecast, labels);
    add_counters(page, stored.counters.at(forecast.subnet.netuid), labels);
  }
  add_hotkey_metrics(page, stored);
  return page.text();
}

}  // namespace epochwatch
