#include "devnet/commits.hpp"

#include <algorithm>
#include <array>
#include <iterator>

#include "base/numbers.hpp"
#include "devnet/drand.hpp"
#include "predictor/forecast.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch::devnet {
namespace {

constexpr BlockNumber kRevealDelayBlocks = 3;

/// The chain's current epoch, asked in `block` with the subnet's state as it is. Before that block's
/// scheduling the counter is not yet raised, so the safety net does not make the subnet due.
std::uint64_t chain_epoch(const Schedule& schedule, const Subnet& subnet, BlockNumber block) {
  if (schedule.rules.cadence == Cadence::grid) return (block + subnet.netuid + 1) / (subnet.tempo + 1U);
  return subnet.epoch_index + (due_cause(schedule, subnet, block, subnet.counter) ? 1 : 0);
}

/// The block in which a client expects `epoch` to begin. The schedule's own if it has begun, or never will.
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

/// The round that comes nearest to unlocking in `block`. For that it has to be stored in the block before,
/// so the best time for it is half a slot before that one.
std::uint64_t round_unlocking_in(const Ledger& ledger, BlockNumber block) {
  const std::uint64_t slot_ms = ledger.runtime().options().slot_ms;
  const std::uint64_t block_ms = ledger.time_ms() + ((block - ledger.block()) * slot_ms);
  return round_at(saturating_sub(block_ms + (kRoundMs / 2), slot_ms + (slot_ms / 2)));
}

}  // namespace

void QueuedCommit::settle(Ledger& ledger, std::string_view status, std::string_view reason) const {
  ledger.records().settlements.push_back({id, {ledger.block(), status, reason}});
}

void Commits::add(Ledger& ledger, const Schedule& schedule, const Call& call, std::uint64_t version_key) {
  const Subnet& subnet = schedule.at(netuid_);
  // On the grid a subnet is due all through its epoch's block, whose commits belong to the next one.
  const BlockNumber block =
      ledger.block() + (schedule.rules.cadence == Cadence::grid && subnet.tempo != 0 ? 1 : 0);
  const std::uint64_t epoch = chain_epoch(schedule, subnet, block);
  if (subnet.consensus == Consensus::null) {
    drop_if(ledger, "superseded", {}, [&](const QueuedCommit& earlier) {
      return earlier.hotkey == call.hotkey && earlier.mechanism == call.mechanism && earlier.epoch == epoch;
    });
  }
  const BlockNumber delay = std::min(kRevealDelayBlocks, saturating_sub(subnet.tempo, 1)) + call.amount;
  const std::uint64_t round =
      round_unlocking_in(ledger, expected_start(schedule, subnet, epoch + reveal_period_epochs_) + delay);

  std::vector<CommitRecord>& records = ledger.records().commits;
  queue_.push_back({.id = {ledger.block(), records.size()},
                    .hotkey = call.hotkey,
                    .mechanism = call.mechanism,
                    .epoch = epoch,
                    .round = round,
                    .version_key = version_key,
                    .valid = call.on,
                    .self_weight = call.self_weight});
  records.push_back({.hotkey = call.hotkey,
                     .netuid = netuid_,
                     .mechanism = call.mechanism,
                     .block = ledger.block(),
                     .event_index = static_cast<std::uint32_t>(ledger.events().size()),
                     .epoch = epoch,
                     .round = round});

  const std::uint32_t index = mechanism_index(netuid_, call.mechanism);
  std::vector<Datum> fields{call.hotkey, index, derive_hash("commit", index, ledger.block()), round};
  if (ledger.runtime().options().odd_commit_event) std::swap(fields[0], fields[1]);
  ledger.emit("TimelockedWeightsCommitted", std::move(fields));
}

std::vector<QueuedCommit> Commits::take_unlocked(Ledger& ledger, const Schedule& schedule,
                                                 std::uint64_t stored_round) {
  const std::uint64_t epoch = chain_epoch(schedule, schedule.at(netuid_), ledger.block());
  drop_if(ledger, "missed", "expired",
          [&](const QueuedCommit& commit) { return commit.epoch + reveal_period_epochs_ < epoch; });

  const auto is_unlocked = [&](const QueuedCommit& commit) {
    return commit.epoch + reveal_period_epochs_ == epoch && commit.round <= stored_round;
  };
  std::vector<QueuedCommit> unlocked;
  std::ranges::copy_if(queue_, std::back_inserter(unlocked), is_unlocked);
  std::erase_if(queue_, is_unlocked);
  std::ranges::stable_sort(unlocked, {}, &QueuedCommit::mechanism);
  return unlocked;
}

}  // namespace epochwatch::devnet
