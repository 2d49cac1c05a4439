#include "exporters/json/status_json.hpp"

#include "exporters/json/json.hpp"

namespace epochwatch {
namespace {

JsonOut describe_last_epoch(const std::optional<LastEpoch>& epoch) {
  if (!epoch) return nullptr;
  const EpochPay& pay = epoch->pay;
  return {{"block", epoch->block},
          {"active", or_null(epoch->active)},
          {"counted", or_null(epoch->counted)},
          {"vtrust", or_null(pay.vtrust)},
          {"median_vtrust", or_null(pay.median_vtrust)},
          {"dividends", or_null(pay.dividends)},
          {"stake_share", or_null(pay.stake_share)},
          {"dividends_per_stake", or_null(pay.dividends_per_stake())},
          {"earned_rao", or_null(pay.earned_rao)}};
}

JsonOut describe_seat(const SeatStatus& status, const Outlook& outlook) {
  const Seat& seat = status.seat;
  const Standing& standing = status.standing;
  JsonOut pending = JsonOut::array();
  for (const PendingCommit& commit : status.pending_commits) {
    pending.push_back({{"block", commit.block},
                       {"kind", to_string(commit.kind)},
                       {"round", or_null(commit.round)},
                       {"reveal_from_block", or_null(commit.window.from_block)},
                       {"reveal_to_block", or_null(commit.window.to_block)},
                       {"late", commit.late}});
  }
  return {
      {"netuid", seat.netuid},
      {"mechanism", seat.mechanism},
      {"uid", seat.uid},
      {"next_epoch_block", or_null(forecast_of(outlook.forecasts, seat.netuid).next_block())},
      {"standing",
       {{"will_count", or_null(standing.will_count)},
        {"reasons", to_strings(standing.reasons)},
        {"act_by_block", or_null(standing.act_by_block)},
        {"text", standing.text},
        {"activity", standing.must_stay_active ? JsonOut(to_string(standing.activity)) : JsonOut(nullptr)}}},
      {"last_epoch", describe_last_epoch(status.last_epoch)},
      {"permit", seat.permit},
      {"joined_block", seat.joined_block},
      {"last_update_block", seat.last_update_block},
      {"weights_set_since_epoch", standing.weights_set_since_epoch},
      {"weights_allowed_from_block", standing.weights_allowed_from_block},
      {"inactive_from_block", standing.inactive_from_block},
      {"active_at_next_epoch", or_null(standing.active_at_next_epoch)},
      {"immune_until_block", standing.immune_until_block},
      {"commit_reveal", seat.commit_reveal},
      {"weights_count_from_block", or_null(status.weights_count_from_block)},
      {"missed_reveals", status.missed_reveals},
      {"pending_commits", pending}};
}

JsonOut describe_wish(const RequestedStart& wish) {
  return {{"from_block", or_null(wish.block)},
          {"from_time", wish.time ? JsonOut(format_time(*wish.time)) : JsonOut(nullptr)}};
}

}  // namespace

std::string status_json(const Snapshot& snapshot, std::string_view version, Timestamp now) {
  JsonOut nodes = JsonOut::array();
  for (const NodeStatus& node : snapshot.nodes) {
    nodes.push_back({{"node", node.label},
                     {"up", node.up},
                     {"active", node.active},
                     {"behind", node.behind},
                     {"syncing", node.syncing},
                     {"finalized_block", or_null(node.head)}});
  }
  const HistoryTotals totals = snapshot.stored ? snapshot.stored->totals : HistoryTotals{};
  return dump(
      {{"version", version},
       {"now", format_time(now)},
       {"ready", snapshot.problems.empty()},
       {"problems", snapshot.problems},
       {"finalized_block", or_null(snapshot.finalized_block)},
       {"finality_stalled", snapshot.finality_stalled},
       {"forecast_block", snapshot.live ? JsonOut(snapshot.live->block()) : JsonOut(nullptr)},
       {"indexed_block", snapshot.stored ? JsonOut(snapshot.stored->outlook->block()) : JsonOut(nullptr)},
       {"first_indexed_block", or_null(totals.first_block)},
       {"history_wanted",
        snapshot.unreached_start ? describe_wish(*snapshot.unreached_start) : JsonOut(nullptr)},
       {"gap_blocks", totals.gap_blocks},
       {"inferred_blocks", totals.inferred_blocks},
       {"divergences", totals.divergences},
       {"last_divergence_block", or_null(totals.last_divergence_block)},
       {"database_up", snapshot.database_up},
       {"nodes", nodes}});
}

std::string validators_json(const Standings& standings) {
  JsonOut hotkeys = JsonOut::array();
  for (const WatchedHotkey& watched : standings.hotkeys) {
    JsonOut seats = JsonOut::array();
    for (const SeatStatus& status : watched.seats) seats.push_back(describe_seat(status, *standings.outlook));
    JsonOut swaps = JsonOut::array();
    for (const SwapRow& swap : watched.swaps) {
      swaps.push_back({{"block", swap.block},
                       {"netuid", or_null(swap.netuid)},
                       {"new_hotkey", swap.new_hotkey},
                       {"exact", swap.exact}});
    }
    hotkeys.push_back(
        {{"hotkey", watched.hotkey},
         {"name", or_null(watched.name)},
         {"swaps", swaps},
         {"hint", or_null(watched.seats.empty() ? standings.outlook->hotkey_hint(watched.hotkey) : "")},
         {"lost_netuids", watched.lost_netuids},
         {"registrations", seats}});
  }
  return dump({{"block", standings.outlook->block()},
               {"drand_stalled", standings.outlook->is_drand_stalled()},
               {"hotkeys", hotkeys}});
}

std::string error_json(std::string_view message) {
  return dump({{"error", message}});
}

}  // namespace epochwatch
