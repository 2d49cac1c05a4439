#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "predictor/forecast.hpp"
#include "predictor/schedule.hpp"

namespace epochwatch {

using Uid = std::uint16_t;
using Mechanism = std::uint16_t;

/// Storage and events name a subnet's mechanism by one number.
inline constexpr std::uint32_t kNetuidsPerMechanism = 4096;
inline constexpr Mechanism kMaxMechanisms = 16;

constexpr std::uint32_t mechanism_index(Netuid netuid, Mechanism mechanism) {
  return netuid + (kNetuidsPerMechanism * mechanism);
}

constexpr std::pair<Netuid, Mechanism> split_mechanism_index(std::uint64_t index) {
  return {static_cast<Netuid>(index % kNetuidsPerMechanism),
          static_cast<Mechanism>(index / kNetuidsPerMechanism)};
}

/// A hotkey's seat, which is its uid on one mechanism of one subnet, and what the chain stores about it.
struct Seat {
  std::string hotkey;  // SS58
  Netuid netuid = 0;
  BlockNumber registered_block = 0;  // of the subnet
  Mechanism mechanism = 0;
  Uid uid = 0;
  BlockNumber joined_block = 0;  // BlockAtRegistration
  BlockNumber last_update_block = 0;
  bool permit = false;
  bool is_owner = false;  // the hotkey is the SubnetOwnerHotkey
  BlockNumber immunity_period = 0;
  BlockNumber weights_rate_limit = 0;
  std::optional<std::uint64_t> cutoff_factor_milli;  // none in runtimes with a fixed cutoff
  BlockNumber fixed_cutoff = 0;
  bool commit_reveal = false;
  std::uint64_t reveal_period_epochs = 1;

  bool operator==(const Seat&) const = default;
};

/// The first block in which the seat is inactive, unless it sets or commits weights before.
BlockNumber inactive_from_block(const Seat& seat, Tempo tempo);

enum class Activity : std::uint8_t { active, near_cutoff, inactive };

/// False on a Null subnet, which uses weights of any age, and at tempo 0, where no epoch runs.
bool activity_matters(Consensus consensus, Tempo tempo);
/// A seat is near its cutoff for the last quarter of the cutoff period, but for at most 720 blocks.
BlockNumber near_cutoff_from_block(const Seat& seat, Tempo tempo);
Activity activity_at(const Seat& seat, Tempo tempo, BlockNumber block);
std::string_view to_string(Activity activity);

/// The chain reveals a timelocked commit by itself. The validator has to reveal a salted one.
enum class CommitKind : std::uint8_t { timelocked, salted };

std::string_view to_string(CommitKind kind);

/// The index of the epoch that the schedule's block lies in.
std::uint64_t current_epoch(const Schedule& schedule, const Subnet& subnet);

/// The epoch that a commit in the schedule's block belongs to: the next one if the subnet is still due.
std::uint64_t commit_epoch(const Schedule& schedule, const Subnet& subnet);

/// Like commit_epoch(), for a salted commit or its reveal. On the legacy grid it is always current_epoch().
std::uint64_t salted_epoch(const Schedule& schedule, const Subnet& subnet);

/// The epoch that the next block's reveals take as current. Reveals run before the block's scheduling raises
/// BlocksSinceLastStep, so in the block of a safety-net epoch they still see the old epoch.
std::uint64_t next_reveal_epoch(const Schedule& schedule, const Subnet& subnet);

/// Whether the reveals in this epoch's block still take the old epoch as current. See next_reveal_epoch().
bool reveals_lag_behind(const ForecastEpoch& epoch);

/// The subnets that get no reveals and no expiry in the next block, in runtimes where a deferral pauses both.
/// The chain predicts these deferrals before it raises BlocksSinceLastStep.
std::vector<Netuid> find_paused_reveals(const Schedule& schedule, std::span<const Netuid> inconsistent);

/// How many epochs a forecast needs for first_counting_block().
std::size_t epochs_to_first_counting(const Seat& seat);

/// The epoch at which weights that are sent in the block after `block` would first count.
std::optional<BlockNumber> first_counting_block(const Seat& seat, const SubnetForecast& forecast,
                                                BlockNumber block);

/// The first and the last block in which an epoch allows reveals. The window starts no earlier than the
/// schedule's block, and an end that cannot be forecast is left empty.
struct RevealWindow {
  std::optional<BlockNumber> from_block;
  std::optional<BlockNumber> to_block;

  bool operator==(const RevealWindow&) const = default;
};

/// `forecast` needs `epoch - current_epoch + 1` epochs for the window to have both ends.
RevealWindow reveal_window(const Schedule& schedule, const SubnetForecast& forecast, std::uint64_t epoch,
                           CommitKind kind);

}  // namespace epochwatch
