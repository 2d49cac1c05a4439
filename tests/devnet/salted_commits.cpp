#include "devnet/salted_commits.hpp"

#include <algorithm>
#include <array>

namespace epochwatch::devnet {
namespace {

Hash salted_hash(const Commit& commit) {
  return derive_hash("salted", commit.id.block, commit.id.position);
}

void pop_expired(Ledger& ledger, std::vector<Commit>& queue, std::uint64_t epoch, std::uint64_t period) {
  while (!queue.empty() && queue.front().epoch + period < epoch) {
    // A commit that has not ended yet was expired by an earlier call in this block. It could still be
    // revealed before that call, so it counts as missed from the next block.
    if (!queue.front().ended)
      ledger.records().settlements.push_back({queue.front().id, {ledger.block() + 1, "missed", "expired"}});
    queue.erase(queue.begin());
  }
}

/// The commits of the blocks that the call names. If it names none, those that can be revealed now.
std::vector<Commit> choose_reveals(const std::vector<Commit>& queue, const Call& call, std::uint64_t epoch,
                                   std::uint64_t period) {
  std::vector<Commit> chosen;
  for (const Commit& commit : queue) {
    const bool named = std::ranges::find(call.commit_blocks, commit.id.block) != call.commit_blocks.end();
    if (call.commit_blocks.empty() ? commit.epoch + period == epoch : named) chosen.push_back(commit);
  }
  if (call.kind == CallKind::reveal_salted && chosen.size() > 1)
    chosen.erase(chosen.begin(), chosen.end() - 1);
  return chosen;
}

void emit_reveal(Ledger& ledger, const Call& call, const std::vector<Commit>& revealed) {
  if (call.kind == CallKind::reveal_salted) {
    ledger.emit("WeightsRevealed",
                {call.hotkey, mechanism_index(call.netuid, call.mechanism), salted_hash(revealed.front())});
    return;
  }
  Bytes hashes;
  append_compact(hashes, revealed.size());
  for (const Commit& commit : revealed) append(hashes, salted_hash(commit));
  ledger.emit("WeightsBatchRevealed", {call.hotkey, call.netuid, hashes});
}

}  // namespace

std::optional<BlockNumber> SaltedCommits::oldest_waiting(const AccountId& hotkey, Mechanism mechanism,
                                                         std::uint64_t epoch, std::uint64_t period) const {
  const auto queue = queues_.find({mechanism, hotkey});
  if (queue == queues_.end()) return std::nullopt;
  for (const Commit& commit : queue->second) {
    if (commit.epoch + period >= epoch) return commit.id.block;
  }
  return std::nullopt;
}

void SaltedCommits::add(Ledger& ledger, const Call& call, WeightsPayload weights, std::uint64_t epoch,
                        std::uint64_t period) {
  std::vector<Commit>& queue = queues_[{call.mechanism, call.hotkey}];
  pop_expired(ledger, queue, epoch, period);
  queue.push_back(record_commit(ledger, call, epoch, std::move(weights), std::nullopt));
  ledger.emit("WeightsCommitted",
              {call.hotkey, mechanism_index(netuid_, call.mechanism), salted_hash(queue.back())});
  store(ledger, {call.mechanism, call.hotkey});
}

CallError SaltedCommits::reveal(Ledger& ledger, const Call& call, std::uint64_t epoch, std::uint64_t period,
                                const WeightSetter& setter) {
  const auto found = queues_.find({call.mechanism, call.hotkey});
  if (found == queues_.end()) return kNoCommitFound;
  std::vector<Commit>& queue = found->second;
  std::vector<Commit> chosen = choose_reveals(queue, call, epoch, period);
  if (chosen.empty()) return kNoCommitFound;
  for (const Commit& commit : chosen) {
    if (commit.epoch + period < epoch) return "ExpiredWeightCommit";
    if (commit.epoch + period > epoch) return "RevealTooEarly";
    if (const CallError error = setter.check(commit.weights)) return error;
  }

  pop_expired(ledger, queue, epoch, period);
  for (Commit& commit : chosen) {
    const auto place = std::ranges::find(queue, commit.id, &Commit::id);
    const auto first_dropped = call.kind == CallKind::reveal_salted ? queue.begin() : place;
    std::for_each(first_dropped, place, [&](Commit& earlier) { earlier.settle(ledger, "superseded"); });
    queue.erase(first_dropped, place + 1);
    setter.set(commit.weights);
    commit.settle(ledger, "revealed");
  }
  emit_reveal(ledger, call, chosen);
  store(ledger, found->first);
  return {};
}

void SaltedCommits::note_expiries(Ledger& ledger, std::uint64_t epoch, std::uint64_t period) {
  for (auto& [key, queue] : queues_) {
    for (Commit& commit : queue) {
      if (commit.epoch + period < epoch) commit.settle(ledger, "missed", "expired");
    }
  }
}

void SaltedCommits::hand_over(Ledger& ledger, const AccountId& hotkey, const AccountId& successor) {
  for (Mechanism mechanism = 0; mechanism < kMaxMechanisms; ++mechanism) {
    const auto queue = queues_.find({mechanism, hotkey});
    if (queue == queues_.end()) continue;
    for (Commit& commit : queue->second) commit.hotkey = successor;
    queues_[{mechanism, successor}] = std::exchange(queue->second, {});
    store(ledger, {mechanism, hotkey});
    store(ledger, {mechanism, successor});
  }
}

void SaltedCommits::abandon(Ledger& ledger, const AccountId& hotkey, std::string_view reason) {
  for (auto& [key, queue] : queues_) {
    if (key.second != hotkey) continue;
    for (Commit& commit : queue) commit.settle(ledger, "void", reason);
  }
}

void SaltedCommits::delete_from(Ledger& ledger, Mechanism first, std::string_view reason) {
  while (!queues_.empty() && queues_.rbegin()->first.first >= first) {
    auto& [key, queue] = *queues_.rbegin();
    for (Commit& commit : std::exchange(queue, {})) commit.settle(ledger, "void", reason);
    store(ledger, key);
  }
}

void SaltedCommits::store_all(Ledger& ledger) {
  for (const auto& [key, queue] : queues_) store(ledger, key);
}

void SaltedCommits::store(Ledger& ledger, QueueKey key) {
  const std::vector<KeyPart> parts{mechanism_index(netuid_, key.first), key.second};
  const std::vector<Commit>& queue = queues_.at(key);
  if (queue.empty()) {
    ledger.erase("WeightCommits", parts);
    queues_.erase(key);
    return;
  }
  Bytes value;
  append_compact(value, queue.size());
  for (const Commit& commit : queue) {
    append(value, salted_hash(commit));
    // The legacy layout has no epoch. The fields that nothing reads are 0.
    using Fields = std::array<std::uint64_t, 3>;
    const bool on_grid = ledger.runtime().rules().cadence == Cadence::grid;
    for (const std::uint64_t number :
         on_grid ? Fields{commit.id.block} : Fields{commit.epoch, commit.id.block})
      append_integer(value, number, sizeof number);
  }
  ledger.put("WeightCommits", parts, value);
}

}  // namespace epochwatch::devnet
