#include "indexer/chain/weights_reader.hpp"

#include "base/numbers.hpp"
#include "decoder/ss58.hpp"
#include "predictor/drand.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

/// The chain's own limit on the reveal period.
constexpr std::uint64_t kMaxRevealPeriodEpochs = 100;

std::vector<Value> tuple_of(const Value& value, std::size_t size) {
  std::vector<Value> fields = value.fields();
  if (fields.size() != size) throw DecodeError(DecodeFault::unexpected_type, 0);
  return fields;
}

}  // namespace

void want_targets(StorageQuery& query, const Runtime& runtime, const Seat& seat, std::vector<Uid>& targets) {
  query.want_if_readable(runtime.find_item("Weights"),
                         {mechanism_index(seat.netuid, seat.mechanism), seat.uid},
                         [&targets](const Value& list) {
                           targets.clear();
                           for (const Value& entry : list.items()) {
                             const std::vector<Value> uid_and_weight = tuple_of(entry, 2);
                             if (uid_and_weight[1].as_integer() > 0)
                               targets.push_back(read_bounded<Uid>(uid_and_weight[0]));
                           }
                         });
}

void want_target_blocks(StorageQuery& query, const Runtime& runtime, Netuid netuid,
                        std::span<const Uid> targets, std::size_t count, HeldWeights& weights) {
  for (const Uid uid : targets.first(std::min(count, targets.size()))) {
    const auto [entry, is_new] = weights.target_joined_blocks.try_emplace(uid);
    if (is_new) query.want(runtime.item("BlockAtRegistration"), {netuid, uid}, entry->second);
  }
}

void want_commits(StorageQuery& query, const Runtime& runtime, const Seat& seat, Tempo tempo,
                  const std::set<std::uint64_t>& epochs, HeldWeights& weights) {
  const std::uint32_t index = mechanism_index(seat.netuid, seat.mechanism);
  const AccountId account = from_ss58(seat.hotkey);
  for (const std::uint64_t epoch : epochs) {
    query.want_if_readable(runtime.find_item("TimelockedWeightCommits"), {index, epoch},
                           [&weights, account, epoch](const Value& queue) {
                             for (const Value& entry : queue.items()) {
                               const std::vector<Value> fields =
                                   tuple_of(entry, 4);  // hotkey, block, ciphertext, round
                               if (to_hash(fields[0].as_bytes()) != account) continue;
                               weights.commits.insert({read_bounded<BlockNumber>(fields[1]), epoch,
                                                       std::min(fields[3].as_integer(), kMaxDrandRound)});
                             }
                           });
  }
  // A salted commit's entry starts with the hash, the epoch and the block. On the legacy grid the block
  // follows the hash, and the epoch is worked out from the block.
  const bool on_grid = runtime.rules().cadence == Cadence::grid;
  const Subnet subnet{.netuid = seat.netuid, .tempo = tempo};
  query.want_if_readable(
      runtime.find_item("WeightCommits"), {index, account}, [&weights, on_grid, subnet](const Value& queue) {
        for (const Value& entry : queue.items()) {
          const std::vector<Value> fields = tuple_of(entry, 4);
          const auto block = read_bounded<BlockNumber>(fields[on_grid ? 1 : 2]);
          weights.commits.insert(
              {block, on_grid ? grid_epoch_index(subnet, block) : read_bounded<std::uint64_t>(fields[1])});
        }
      });
}

std::set<std::uint64_t> unexpired_epochs(const Seat& seat, std::uint64_t current) {
  std::set<std::uint64_t> epochs;
  for (std::uint64_t age = 0; age <= std::min(seat.reveal_period_epochs, kMaxRevealPeriodEpochs); ++age)
    epochs.insert(saturating_sub(current, age));
  return epochs;
}

void want_owner_alpha(StorageQuery& query, const Runtime& runtime, const Seat& seat, std::uint64_t& alpha) {
  if (!seat.is_owner) return;
  query.want_if_readable(runtime.find_item("TotalHotkeyAlpha"), {from_ss58(seat.hotkey), seat.netuid},
                         [&alpha](const Value& value) { alpha = value.as_integer(); });
}

void want_epoch_vectors(StorageQuery& query, const Runtime& runtime, Netuid netuid, EpochVectors& vectors) {
  query.want_if_readable(runtime.find_item("ValidatorPermit"), {netuid}, vectors.permits);
  query.want_if_readable(runtime.find_item("Active"), {netuid}, vectors.active);
  query.want_if_readable(runtime.find_item("StakeWeight"), {netuid}, vectors.stake_weights);
  query.want_if_readable(runtime.find_item("ValidatorTrust"), {netuid}, vectors.vtrusts);
  query.want_if_readable(runtime.find_item("Dividends"), {netuid}, vectors.dividends);
  query.want_if_readable(runtime.find_item("Emission"), {netuid}, vectors.emissions);
  if (vectors.mechanisms == 1) return;
  vectors.incentives.resize(vectors.mechanisms);
  for (Mechanism mechanism = 0; mechanism < vectors.mechanisms; ++mechanism)
    query.want_if_readable(runtime.find_item("Incentive"), {mechanism_index(netuid, mechanism)},
                           vectors.incentives[mechanism]);
}

void want_emission_split(StorageQuery& query, const Runtime& runtime, Netuid netuid, EpochVectors& vectors) {
  if (vectors.mechanisms > 1)
    query.want_if_readable(runtime.find_item("MechanismEmissionSplit"), {netuid}, vectors.emission_split);
}

}  // namespace epochwatch
