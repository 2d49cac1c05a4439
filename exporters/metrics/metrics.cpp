#include "exporters/metrics/metrics.hpp"

#include <map>
#include <vector>

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include "base/numbers.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

using Labels = std::vector<prometheus::ClientMetric::Label>;
using prometheus::MetricType;
using std::to_string;

Labels with(Labels labels, std::string name, std::string_view value) {
  labels.push_back({std::move(name), std::string(value)});
  return labels;
}

double seconds(std::chrono::milliseconds duration) {
  return std::chrono::duration<double>(duration).count();
}

/// The families of one scrape. They are built from a snapshot each time, so no series outlives its subject.
class Page {
 public:
  template <typename Number>
  void gauge(std::string_view name, std::string_view help, Number value, const Labels& labels = {}) {
    add(name, help, MetricType::Gauge, labels).gauge.value = static_cast<double>(value);
  }

  template <typename Number>
  void gauge(std::string_view name, std::string_view help, const std::optional<Number>& value,
             const Labels& labels = {}) {
    if (value) gauge(name, help, *value, labels);
  }

  void counter(std::string_view name, std::string_view help, std::uint64_t value, const Labels& labels = {}) {
    add(name, help, MetricType::Counter, labels).counter.value = static_cast<double>(value);
  }

  void summary(std::string_view name, std::string_view help, std::uint64_t count, double sum,
               const Labels& labels) {
    add(name, help, MetricType::Summary, labels).summary = {.sample_count = count, .sample_sum = sum};
  }

  [[nodiscard]] std::string text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  prometheus::ClientMetric& add(std::string_view name, std::string_view help, MetricType type,
                                const Labels& labels) {
    const auto [place, is_new] = places_.try_emplace(name, families_.size());
    if (is_new) families_.push_back({.name = std::string(name), .help = std::string(help), .type = type});
    prometheus::ClientMetric& metric = families_[place->second].metric.emplace_back();
    metric.label = labels;
    return metric;
  }

  std::vector<prometheus::MetricFamily> families_;
  std::map<std::string_view, std::size_t> places_;
};

void add_node(Page& page, const NodeStatus& node) {
  const Labels labels{{"node", node.label}};
  page.gauge("epochwatch_node_up", "1 if the node is connected and of the right chain.", node.up, labels);
  page.gauge("epochwatch_node_active", "1 for the node whose head is followed.", node.active, labels);
  page.gauge("epochwatch_node_behind", "1 if another node has stayed ahead of this one.", node.behind,
             labels);
  page.gauge("epochwatch_node_finalized_block", "The node's finalized head.", node.head, labels);
  page.gauge("epochwatch_node_request_limit_per_second", "The pace that requests are kept to.",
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

void add_health(Page& page, const Snapshot& snapshot) {
  page.gauge("epochwatch_ready", "1 if a node and the database answer and indexing keeps up.",
             snapshot.problems.empty());
  page.gauge("epochwatch_database_up", "1 if the database took the latest write.", snapshot.database_up);
  page.counter("epochwatch_unreadable_blocks_total", "Times that no node had a sound copy of a block.",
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

void add_history(Page& page, const Stored& stored, std::optional<BlockNumber> finalized_block) {
  const BlockNumber block = stored.outlook->block();
  const HistoryTotals& totals = stored.totals;
  page.gauge("epochwatch_indexed_block", "The newest stored block, of which the chain's gauges speak.",
             block);
  page.gauge("epochwatch_first_indexed_block", "The oldest stored block.", totals.first_block);
  page.gauge("epochwatch_lag_blocks", "Finalized blocks past the indexed one.",
             saturating_sub(finalized_block.value_or(0), block));
  page.gauge("epochwatch_gap_blocks", "Blocks missing between the oldest and the newest stored.",
             totals.gap_blocks);
  page.counter("epochwatch_divergences_total", "Times that the chain did not follow its known rules.",
               totals.divergences);
  page.gauge("epochwatch_last_divergence_block", "Block of the newest divergence, or 0.",
             totals.last_divergence_block.value_or(0));
}

void add_chain(Page& page, const Outlook& outlook) {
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

void add_subnet(Page& page, const Outlook& outlook, const SubnetForecast& forecast, const Labels& labels) {
  const Subnet& subnet = forecast.subnet;
  const auto& deferred = subnet.past.deferred;
  page.gauge("subtensor_subnet_info", "The subnet's name.", 1,
             with(labels, "name", outlook.name(subnet.netuid)));
  page.gauge("subtensor_subnet_tempo_blocks", "The tempo. At 0 the subnet never runs.", subnet.tempo, labels);
  page.gauge("subtensor_subnet_frozen", "1 if an admin call in the next block would be refused.",
             outlook.is_frozen(subnet.netuid), labels);
  page.gauge("subtensor_subnet_blocks_since_epoch",
             "Blocks since the last epoch that ran, or since registration.",
             blocks_since_epoch(outlook.schedule, subnet), labels);
  page.gauge("subtensor_subnet_safety_net_overdue_blocks",
             "Blocks for which the safety net has held with no epoch running.", subnet.past.overdue_blocks,
             labels);
  page.gauge("subtensor_subnet_skipping", "1 if the last slot was skipped.", subnet.past.skipping, labels);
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

void add_counters(Page& page, const SubnetCounters& counters, const Labels& labels) {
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

void add_validator(Page& page, const SeatStatus& validator, BlockNumber block) {
  const auto& [seat, standing, commits, missed_reveals] = validator;
  const Labels labels{
      {"hotkey", seat.hotkey}, {"netuid", to_string(seat.netuid)}, {"mechanism", to_string(seat.mechanism)}};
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
  page.gauge("subtensor_validator_activity_cutoff_blocks", "How long an update keeps it active.",
             standing.inactive_from_block - seat.last_update_block - 1, labels);
  page.gauge("subtensor_validator_blocks_until_inactive",
             "Blocks until the activity cutoff. 0 once inactive.",
             saturating_sub(standing.inactive_from_block, block), labels);
  page.gauge("subtensor_validator_active_at_next_epoch", "1 if the next epoch comes before the cutoff.",
             standing.active_at_next_epoch, labels);
  page.gauge("subtensor_validator_immunity_left_blocks", "Blocks until its immunity ends.",
             saturating_sub(standing.immune_until_block, block), labels);
  page.gauge("subtensor_validator_pending_commits", "Commits that await their reveal.", commits.size(),
             labels);
  page.counter("subtensor_validator_missed_reveals_total", "Reveals missed since watching began.",
               missed_reveals, labels);
  if (commits.empty()) return;
  page.gauge("subtensor_validator_reveal_from_block",
             "Forecast first block of the oldest pending commit's reveal epoch.",
             commits.front().window.from_block, labels);
  page.gauge("subtensor_validator_reveal_to_block", "Forecast last block of that epoch.",
             commits.front().window.to_block, labels);
}

void add_hotkey(Page& page, const WatchedHotkey& watched, BlockNumber block) {
  const Labels labels{{"hotkey", watched.hotkey}};
  std::map<Netuid, bool> registered;
  for (const SeatStatus& validator : watched.validators) {
    registered[validator.seat.netuid] = true;
    add_validator(page, validator, block);
  }
  page.gauge("subtensor_validator_subnets", "Subnets on which the hotkey is registered.", registered.size(),
             labels);
  for (const Netuid netuid : watched.lost_netuids) registered[netuid] = false;
  for (const auto& [netuid, is_registered] : registered) {
    page.gauge("subtensor_validator_registered",
               "1 where it is registered, and 0 where it was until recently.", is_registered,
               with(labels, "netuid", to_string(netuid)));
  }
}

void add_webhook(Page& page, const WebhookStatus& status) {
  page.gauge("epochwatch_webhook_pending_messages", "Messages in the outbox.", status.pending);
  for (const auto& [result, count] :
       {std::pair{"delivered", status.delivered}, std::pair{"failed", status.failed}}) {
    page.counter("epochwatch_webhook_attempts_total", "Posts to the webhook.", count, {{"result", result}});
  }
}

}  // namespace

std::string render_metrics(const Snapshot& snapshot, std::string_view version,
                           const std::optional<WebhookStatus>& webhook) {
  Page page;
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
  for (const WatchedHotkey& watched : stored.hotkeys) add_hotkey(page, watched, stored.outlook->block());
  return page.text();
}

}  // namespace epochwatch
