#pragma once

// What an epoch did with a validator's weights, and what it paid.

#include <optional>
#include <span>
#include <vector>

#include "predictor/weight_rules.hpp"

namespace epochwatch {

/// What the chain stores of a subnet's latest epoch, by uid. Any vector can be too short for a uid.
struct EpochVectors {
  std::vector<bool> permits;  // the permits that this epoch gave out, for the next epoch
  std::vector<bool> active;
  std::vector<std::uint64_t> stake_weights;
  std::vector<std::uint64_t> vtrusts;
  std::vector<std::uint64_t> dividends;
  std::vector<std::uint64_t> emissions;

  Mechanism mechanisms = 1;
  // Only needed with several mechanisms.
  std::vector<std::uint64_t> emission_split;           // by mechanism; empty for equal shares
  std::vector<std::vector<std::uint64_t>> incentives;  // by mechanism, then by uid
};

/// Each is empty where the chain has no value. Shares run from 0 to 1.
struct EpochPay {
  std::optional<double> vtrust;
  std::optional<double> dividends;
  std::optional<double> stake_share;
  std::optional<std::uint64_t> emission_rao;  // the chain's figure, too low with several mechanisms
  std::optional<std::uint64_t> earned_rao;
  // Of the subnet's permit holders.
  std::optional<double> median_vtrust;
  std::optional<std::uint64_t> median_emission_rao;
  std::optional<std::uint64_t> median_earned_rao;

  /// The seat's share of the dividends over its share of the stake, where 1 is par.
  [[nodiscard]] std::optional<double> dividends_per_stake() const;

  bool operator==(const EpochPay&) const = default;
};

EpochPay find_pay(const EpochVectors& vectors, Uid uid, Consensus consensus);

/// Whether the uid had enough stake, if the vectors tell. The subnet's owner is exempt from the stake
/// threshold, and its share may round down to 0, so for the owner any `alpha` is enough.
std::optional<bool> had_stake(const EpochVectors& vectors, Uid uid, const Seat& seat, std::uint64_t alpha,
                              const EpochSetting& epoch);

/// A seat as an epoch found it.
struct SeatAtEpoch {
  Seat seat;  // after the block before, and after any reveal in the epoch's own block
  HeldWeights weights;
  std::uint64_t owner_alpha = 0;
  /// The seat's index in the epoch's vectors, which a trim in the block moves. None if the uid was lost.
  std::optional<Uid> uid_after;
};

struct EpochResult {
  Mechanism mechanisms = 1;
  BlockNumber weights_age_blocks = 0;
  // Each is empty where the chain has no value.
  std::optional<bool> active;
  std::optional<bool> permit;
  std::optional<bool> counted;  // on any mechanism
  std::vector<Mechanism> counted_mechanisms;
  std::set<Reason> reasons;  // why the other mechanisms did not count
  EpochPay pay;

  bool operator==(const EpochResult&) const = default;
};

/// Like classify_weights(), for a past epoch, where a vtrust above 0 proves that the weights were unmasked.
WeightsUse classify_used_weights(const SeatAtEpoch& held, const EpochVectors& vectors,
                                 const EpochSetting& epoch);

/// `seats` are the seats of one hotkey, one for each mechanism.
EpochResult judge_epoch(std::span<const SeatAtEpoch> seats, const EpochVectors& vectors,
                        const EpochSetting& epoch);

}  // namespace epochwatch
