#pragma once

// The storage behind a seat's weights and an epoch's results. Each function adds keys to a query, and its
// last argument must outlive the read. Whatever the runtime lacks stays empty.

#include "indexer/chain/chain.hpp"
#include "predictor/epoch_result.hpp"

namespace epochwatch {

/// One unmasked target proves that weights are usable, so a few targets are tried before all are read.
inline constexpr std::size_t kSampledTargets = 8;
inline constexpr std::array<std::size_t, 2> kTargetsByRound{kSampledTargets, SIZE_MAX};

/// The uids to which the seat gives some weight.
void want_targets(StorageQuery& query, const Runtime& runtime, const Seat& seat, std::vector<Uid>& targets);

/// The registration blocks of the first `count` of `targets`, unless `weights` has them already.
void want_target_blocks(StorageQuery& query, const Runtime& runtime, Netuid netuid,
                        std::span<const Uid> targets, std::size_t count, HeldWeights& weights);

/// The seat's salted commits, and its timelocked commits of `epochs`. Each epoch's queue is one large value.
void want_commits(StorageQuery& query, const Runtime& runtime, const Seat& seat, Tempo tempo,
                  const std::set<std::uint64_t>& epochs, HeldWeights& weights);

/// The epochs whose commits the chain still keeps while `current` is its current epoch.
std::set<std::uint64_t> unexpired_epochs(const Seat& seat, std::uint64_t current);

/// The hotkey's own alpha, if it is the subnet's owner.
void want_owner_alpha(StorageQuery& query, const Runtime& runtime, const Seat& seat, std::uint64_t& alpha);

/// All vectors but the emission split, for as many mechanisms as `vectors` names.
void want_epoch_vectors(StorageQuery& query, const Runtime& runtime, Netuid netuid, EpochVectors& vectors);
void want_emission_split(StorageQuery& query, const Runtime& runtime, Netuid netuid, EpochVectors& vectors);

}  // namespace epochwatch
