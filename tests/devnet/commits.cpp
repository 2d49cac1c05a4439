#include "devnet/commits.hpp"

#include "predictor/subnet.hpp"

namespace epochwatch::devnet {
namespace {

std::uint64_t chain_epoch(const Schedule& schedule, const Subnet& subnet, BlockNumber block) {
  if (schedule.rules.cadence == Cadence::grid) return (block + subnet.netuid + 1) / (subnet.tempo + 1U);
  return subnet.epoch_index + (due_cause(schedule, subnet, block, subnet.counter) ? 1 : 0);
}

}  // namespace

void Commit::settle(Ledger& ledger, std::string_view status, std::string_view reason) {
  if (ended && status != "revealed") return;
  ended = true;
  ledger.records().settlements.push_back({id, {ledger.block(), status, reason}});
}

std::uint64_t epoch_at_initialization(const Ledger& ledger, const Schedule& schedule, Netuid netuid) {
  return chain_epoch(schedule, schedule.at(netuid), ledger.block());
}

std::uint64_t epoch_for_salted_calls(const Schedule& schedule, Netuid netuid) {
  return chain_epoch(schedule, schedule.at(netuid), schedule.block);
}

std::uint64_t epoch_for_calls(const Schedule& schedule, Netuid netuid) {
  const Subnet& subnet = schedule.at(netuid);
  // On the grid a subnet is due all through its epoch's block, whose commits belong to the next epoch.
  const bool looks_ahead = schedule.rules.cadence == Cadence::grid && subnet.tempo != 0;
  return chain_epoch(schedule, subnet, schedule.block + (looks_ahead ? 1 : 0));
}

Commit record_commit(Ledger& ledger, const Call& call, std::uint64_t epoch, WeightsPayload weights,
                     std::optional<std::uint64_t> round) {
  std::vector<CommitRecord>& records = ledger.records().commits;
  records.push_back({.hotkey = call.hotkey,
                     .netuid = call.netuid,
                     .mechanism = call.mechanism,
                     .block = ledger.block(),
                     .event_index = static_cast<std::uint32_t>(ledger.events().size()),
                     .epoch = epoch,
                     .round = round});
  return {.id = {ledger.block(), records.size() - 1},
          .hotkey = call.hotkey,
          .mechanism = call.mechanism,
          .epoch = epoch,
          .weights = std::move(weights)};
}

}  // namespace epochwatch::devnet
