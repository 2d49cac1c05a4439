#include "indexer/store/batch_store.hpp"

#include <algorithm>

#include "schema/commit_store.hpp"
#include "schema/history_store.hpp"
#include "schema/hotkey_store.hpp"

namespace epochwatch {
namespace {

/// The commits whose fates the batch can change. A batch that only extends the watched blocks affects just
/// the subnets that it has rows about. Any other batch may close a gap, and so affect every subnet.
CommitScope scope_of(const Batch& batch, bool only_extends) {
  const HotkeyRows& rows = batch.hotkeys;
  CommitScope scope{.blocks = batch.range()};
  for (const WatchedBlocks& watched_blocks : rows.watched_blocks)
    scope.hotkeys.push_back(watched_blocks.hotkey);
  if (!only_extends || !rows.swaps.empty()) return scope;

  std::vector<Netuid>& netuids = scope.netuids.emplace();
  for (const WeightEventRow& row : rows.weight_events) netuids.push_back(row.netuid);
  for (const RevealEpochRow& row : rows.reveal_epochs) netuids.push_back(row.netuid);
  for (const DeregistrationRow& row : rows.deregistrations) netuids.push_back(row.netuid);
  for (const IncidentRow& row : rows.incidents) netuids.push_back(row.netuid);
  for (const DrandRow& row : rows.drand) scope.round = std::max(scope.round, row.round);
  return scope;
}

}  // namespace

void store_batch(Database& database, const Batch& batch) {
  store_history(database, batch);
  if (batch.hotkeys.watched_blocks.empty()) return;

  const CommitScope scope = scope_of(batch, only_extends(database, batch.hotkeys));
  store_hotkey_rows(database, batch);
  std::vector<std::pair<EventPlace, CommitFate>> fates;
  for (const CommitFacts& facts : read_commit_facts(database, scope)) {
    const std::vector<CommitFate> decided = decide_fates(facts);
    for (std::size_t i = 0; i < decided.size(); ++i) fates.emplace_back(facts.commits[i].place, decided[i]);
  }
  store_commit_fates(database, fates);
}

}  // namespace epochwatch
