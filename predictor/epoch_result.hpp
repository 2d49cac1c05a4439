#pragma once

// What an epoch did with a validator's weights.

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "predictor/validator.hpp"

namespace epochwatch {

/// What the chain stores of one epoch of a subnet, by uid. Any of them can be too short for a uid.
struct EpochVectors {
  std::vector<bool> permits;       // those that the epoch used, from the block before it
  std::vector<bool> next_permits;  // those that it gave out
  std::vector<bool> active;
  std::vector<std::uint64_t> stake_weights;
  std::vector<std::uint64_t> vtrusts;
  std::vector<std::uint64_t> dividends;
  std::vector<std::uint64_t> emissions;
};

/// Each is empty where the chain has no value.
struct EpochResult {
  std::optional<bool> active;
  std::optional<bool> permit;
  std::optional<bool> counted;
  std::vector<std::string_view> reasons;  // why not
  std::optional<double> vtrust;
  std::optional<double> dividends;
  std::optional<std::uint64_t> emission_rao;
  std::optional<double> median_vtrust;
  std::optional<std::uint64_t> median_emission_rao;

  bool operator==(const EpochResult&) const = default;
};

/// `has_weights` says that the uid gave some weight to another.
EpochResult judge_epoch(const EpochVectors& epoch, Uid uid, bool has_weights, Consensus consensus);

}  // namespace epochwatch
