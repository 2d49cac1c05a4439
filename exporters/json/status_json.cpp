#include "exporters/json/status_json.hpp"

#include "exporters/json/json.hpp"

namespace epochwatch {
namespace {

JsonOut describe_seat(const SeatStatus& status) {
  const Seat& seat = status.seat;
  const Standing& standing = status.standing;
  JsonOut pending = JsonOut::array();
  for (const PendingCommit& commit : status.pending_commits) {
    pending.push_back({{"block", commit.block},
                       {"round", or_null(commit.round)},
                       {"reveal_from_block", or_null(commit.window.from_block)},
                       {"reveal_to_block", or_null(commit.window.to_block)},
                       {"late", commit.late}});
  }
  return {{"netuid", seat.netuid},
          {"mechanism", seat.mechanism},
          {"uid", seat.uid},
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
       {"gap_blocks", totals.gap_blocks},
       {"inferred_blocks", totals.inferred_blocks},
       {"divergences", totals.divergences},
       {"last_divergence_block", or_null(totals.last_divergence_block)},
       {"database_up", snapshot.database_up},
       {"nodes", nodes}});
}

std::string validators_json(const Stored& stored) {
  JsonOut hotkeys = JsonOut::array();
  for (const WatchedHotkey& watched : stored.hotkeys) {
    JsonOut seats = JsonOut::array();
    for (const SeatStatus& status : watched.seats) seats.push_back(describe_seat(status));
    JsonOut swaps = JsonOut::array();
    for (const SwapRow& swap : watched.swaps) {
      swaps.push_back(
          {{"block", swap.block}, {"netuid", or_null(swap.netuid)}, {"new_hotkey", swap.new_hotkey}});
    }
    hotkeys.push_back(
        {{"hotkey", watched.hotkey},
         {"name", or_null(watched.name)},
         {"swaps", swaps},
         {"hint", or_null(watched.seats.empty() ? stored.outlook->hotkey_hint(watched.hotkey) : "")},
         {"lost_netuids", watched.lost_netuids},
         {"registrations", seats}});
  }
  return dump({{"block", stored.outlook->block()},
               {"drand_stalled", stored.outlook->is_drand_stalled()},
               {"hotkeys", hotkeys}});
}

std::string error_json(std::string_view message) {
  return dump({{"error", message}});
}

}  // namespace epochwatch
