#pragma once

// The rules that decide whether an epoch uses a validator's weights. A past epoch (epoch_result.hpp) and the
// next one (standing.hpp) are both judged by find_reasons().

#include <map>
#include <optional>
#include <set>
#include <string_view>
#include <vector>

#include "predictor/validator.hpp"

namespace epochwatch {

/// What differs between runtimes. "The owner" is the hotkey in SubnetOwnerHotkey.
struct WeightRules {
  SpecVersion from_spec = 0;
  bool owner_may_weigh_itself = false;  // which is how an owner burns the miners' share
  bool owner_always_has_permit = false;
  bool deferral_pauses_reveals = false;
};

const WeightRules& weight_rules(SpecVersion spec);

/// Why weights do not count. The last two are about the subnet, and apply only to an epoch that is to come.
enum class Reason : std::uint8_t {
  inactive,
  no_permit,
  no_weights,
  no_stake,
  masked,
  epochs_skipped,
  no_epoch,
};

std::string_view to_string(Reason reason);
std::vector<std::string_view> to_strings(const std::set<Reason>& reasons);

/// A commit in one of the chain's queues.
struct QueuedCommit {
  BlockNumber block = 0;
  std::uint64_t epoch = 0;
  std::optional<std::uint64_t> round;  // none for a salted commit

  auto operator<=>(const QueuedCommit&) const = default;
};

/// A seat's weights as the state holds them, and what can mask them.
struct HeldWeights {
  std::vector<Uid> targets;  // the uids with a weight above 0
  /// The targets' registration blocks. One unmasked target makes the weights usable, so most are never read.
  std::map<Uid, BlockNumber> target_joined_blocks;
  std::set<QueuedCommit> commits;
};

/// The subnet in the block of an epoch.
struct EpochSetting {
  WeightRules rules;
  BlockNumber block = 0;
  Tempo tempo = 0;
  Consensus consensus = Consensus::yuma;
  std::uint64_t reveal_epoch = 0;  // the current epoch, as the block's reveals see it
  std::uint64_t drand_round = 0;   // the newest round that the block's reveals can use
  bool reveals_lag = false;        // the epoch itself sees `reveal_epoch + 1` as current
};

enum class WeightsUse : std::uint8_t {
  usable,
  none,
  masked,
  unchecked,  // every target that has been read is masked, and there are more
};

WeightsUse classify_weights(const Seat& seat, const HeldWeights& weights, const EpochSetting& epoch);

/// Whether the chain will have tried to reveal the commit by the time that the epoch runs.
bool is_tried_by(const QueuedCommit& commit, const Seat& seat, const EpochSetting& epoch);

/// What an epoch checks of a seat, apart from its activity.
struct Eligibility {
  bool permit = false;
  bool has_stake = true;
  WeightsUse weights = WeightsUse::usable;
};

/// Whether the seat has a permit in this epoch. A Yuma subnet uses the permit that the epoch before gave out.
/// A Null subnet uses `elected`, which says that the seat has the highest stake.
bool permit_in_force(const Seat& seat, bool elected, const EpochSetting& epoch);

/// Empty if the weights count.
std::set<Reason> find_reasons(const Eligibility& eligibility, bool active, const EpochSetting& epoch);

}  // namespace epochwatch
