#include "devnet/timelocked_commits.hpp"

#include <algorithm>
#include <array>
#include <iterator>

#include "base/numbers.hpp"
#include "devnet/drand.hpp"
#include "devnet/type_builder.hpp"
#include "predictor/forecast.hpp"

namespace epochwatch::devnet {
namespace {

constexpr BlockNumber kRevealDelayBlocks = 3;

/// The block in which a client expects `epoch` to begin, or `schedule.block` if it has begun or never will.
BlockNumber expected_start(const Schedule& schedule, const Subnet& subnet, std::uint64_t epoch) {
  if (schedule.rules.cadence == Cadence::grid) {
    return std::max(schedule.block, saturating_sub(epoch * (subnet.tempo + 1U), subnet.netuid + 1U));
  }
  const std::uint64_t ahead = epoch - subnet.epoch_index;
  if (ahead == 0) return schedule.block;
  const std::vector<ForecastEpoch> slots =
      forecast(schedule, std::min<std::size_t>(ahead, kMaxForecastEpochs), std::array{subnet.netuid})
          .at(0)
          .epochs;
  return slots.empty() ? schedule.block : slots.back().block + ((ahead - slots.size()) * subnet.tempo);
}

/// The drand round that best aims a reveal at `block`. The round has to be stored in the previous block, so
/// it should be published half a slot before that block.
std::uint64_t round_unlocking_in(const Ledger& ledger, BlockNumber block) {
  const std::uint64_t slot_ms = ledger.runtime().options().slot_ms;
  const std::uint64_t block_ms = ledger.time_ms() + ((block - ledger.block()) * slot_ms);
  return round_at(saturating_sub(block_ms + (kRoundMs / 2), slot_ms + (slot_ms / 2)));
}

Hash ciphertext_of(const Commit& commit) {
  return derive_hash("ciphertext", commit.id.block, commit.id.position);
}

bool has_expired(const TimelockedCommit& commit, std::uint64_t epoch, std::uint64_t period) {
  return !commit.held_until && commit.epoch + period < epoch;
}

}  // namespace

std::optional<BlockNumber> TimelockedCommits::oldest_waiting(const AccountId& hotkey, Mechanism mechanism,
                                                             std::uint64_t epoch,
                                                             std::uint64_t period) const {
  for (const TimelockedCommit& commit : queue_) {
    if (commit.hotkey == hotkey && commit.mechanism == mechanism && !has_expired(commit, epoch, period))
      return commit.id.block;
  }
  return std::nullopt;
}

void TimelockedCommits::add(Ledger& ledger, const Schedule& schedule, const Call& call,
                            WeightsPayload weights, std::uint64_t period) {
  const Subnet& subnet = schedule.at(netuid_);
  const std::uint64_t epoch = epoch_for_calls(schedule, netuid_);
  if (subnet.consensus == Consensus::null) {
    drop(ledger, "superseded", {}, [&](const Commit& earlier) {
      return earlier.hotkey == call.hotkey && earlier.mechanism == call.mechanism && earlier.epoch == epoch;
    });
  }
  const BlockNumber delay = std::min(kRevealDelayBlocks, saturating_sub(subnet.tempo, 1)) + call.amount;
  const std::uint64_t round =
      round_unlocking_in(ledger, expected_start(schedule, subnet, epoch + period) + delay);
  queue_.push_back({record_commit(ledger, call, epoch, std::move(weights), round), round});
  store(ledger, call.mechanism, epoch);

  std::vector<Datum> fields{call.hotkey, mechanism_index(netuid_, call.mechanism),
                            to_hash(blake2b(ciphertext_of(queue_.back()), sizeof(Hash))), round};
  if (ledger.runtime().options().odd_commit_event) std::swap(fields[0], fields[1]);
  ledger.emit("TimelockedWeightsCommitted", std::move(fields));
}

CallError TimelockedCommits::delay_oldest(const Call& call) {
  const auto oldest = std::ranges::find_if(queue_, [&](const TimelockedCommit& commit) {
    return commit.hotkey == call.hotkey && commit.mechanism == call.mechanism && commit.delay_blocks == 0;
  });
  if (oldest == queue_.end()) return kNoCommitFound;
  oldest->delay_blocks = call.amount;
  return {};
}

std::vector<TimelockedCommit> TimelockedCommits::take_unlocked(Ledger& ledger, std::uint64_t epoch,
                                                               std::uint64_t period,
                                                               std::uint64_t stored_round) {
  drop(ledger, "missed", "expired",
       [&](const TimelockedCommit& commit) { return has_expired(commit, epoch, period); });
  for (TimelockedCommit& commit : queue_) {
    if (!commit.held_until && commit.epoch + period == epoch && commit.round <= stored_round)
      commit.held_until = ledger.block() + commit.delay_blocks;
  }
  std::vector<TimelockedCommit> unlocked = take(ledger, [&](const TimelockedCommit& commit) {
    return commit.held_until && *commit.held_until <= ledger.block();
  });
  std::ranges::stable_sort(unlocked, {}, &Commit::mechanism);
  return unlocked;
}

void TimelockedCommits::abandon(Ledger& ledger, const AccountId& hotkey, std::string_view reason) {
  for (Commit& commit : queue_) {
    if (commit.hotkey == hotkey) commit.settle(ledger, "void", reason);
  }
}

void TimelockedCommits::delete_from(Ledger& ledger, Mechanism first, std::string_view reason) {
  drop(ledger, "void", reason, [&](const Commit& commit) { return commit.mechanism >= first; });
}

std::vector<TimelockedCommit> TimelockedCommits::take(Ledger& ledger, const Filter& taken) {
  std::vector<TimelockedCommit> commits;
  std::ranges::copy_if(queue_, std::back_inserter(commits), std::cref(taken));
  if (commits.empty()) return commits;
  std::erase_if(queue_, taken);
  for (const Commit& commit : commits) store(ledger, commit.mechanism, commit.epoch);
  return commits;
}

void TimelockedCommits::drop(Ledger& ledger, std::string_view status, std::string_view reason,
                             const Filter& dropped) {
  for (Commit& commit : take(ledger, dropped)) commit.settle(ledger, status, reason);
}

void TimelockedCommits::store(Ledger& ledger, Mechanism mechanism, std::uint64_t epoch) const {
  const auto belongs = [&](const Commit& commit) {
    return commit.mechanism == mechanism && commit.epoch == epoch;
  };
  Bytes value;
  append_compact(value, static_cast<std::uint64_t>(std::ranges::count_if(queue_, belongs)));
  for (const TimelockedCommit& commit : queue_) {
    if (!belongs(commit)) continue;
    append(value, commit.hotkey);
    append_integer(value, commit.id.block, sizeof(std::uint64_t));
    append_text(value, as_text(ciphertext_of(commit)));
    append_integer(value, commit.round, sizeof(std::uint64_t));
  }
  ledger.put("TimelockedWeightCommits", {mechanism_index(netuid_, mechanism), epoch}, value);
}

}  // namespace epochwatch::devnet
