#pragma once

// predictor/ models Subtensor's epoch scheduler (docs/scheduler.md) and its rules for validators, without
// I/O. Start with Schedule below, the scheduler's state. step.hpp advances it by one block, calls.hpp applies
// owners' calls, and forecast.hpp looks ahead. For validators, start with standing.hpp.

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "predictor/rules.hpp"

namespace epochwatch {

using BlockNumber = std::uint64_t;
using Netuid = std::uint16_t;
using Tempo = std::uint16_t;

enum class Cause : std::uint8_t { tempo, trigger, safety_net, unknown };
enum class Verdict : std::uint8_t { ran, skipped, deferred };
enum class Consensus : std::uint8_t { yuma, null };

std::string_view to_string(Cause cause);
std::string_view to_string(Verdict verdict);
std::string_view to_string(Consensus consensus);

/// The inverses of to_string().
Cause parse_cause(std::string_view name);
Verdict parse_verdict(std::string_view name);

/// Takes the chain's name for the consensus. Anything but "Null" is scheduled as Yuma.
Consensus parse_consensus(std::string_view name);

/// When a slot first fell due, and why. An unknown cause has no block.
struct Due {
  std::optional<BlockNumber> block;
  Cause cause = Cause::unknown;

  bool operator==(const Due&) const = default;
};

/// What the chain does not store about a subnet, and only earlier blocks can tell.
struct Past {
  std::optional<Due> deferred;  // set if it was deferred in the latest block
  bool skipping = false;        // its last slot was skipped
  BlockNumber overdue_blocks = 0;

  bool operator==(const Past&) const = default;
};

struct Subnet {
  Netuid netuid = 0;
  Tempo tempo = 0;
  Consensus consensus = Consensus::yuma;
  BlockNumber anchor = 0;            // LastEpochBlock
  BlockNumber pending = 0;           // PendingEpochAt
  std::uint64_t epoch_index = 0;     // SubnetEpochIndex
  BlockNumber counter = 0;           // BlocksSinceLastStep
  BlockNumber last_ran_block = 0;    // LastMechansimStepBlock
  BlockNumber registered_block = 0;  // NetworkRegisteredAt
  Past past;

  bool operator==(const Subnet&) const = default;
};

/// The settings that all subnets share.
struct Limits {
  std::uint32_t max_epochs_per_block = 0;
  BlockNumber freeze_window = 0;
  Tempo min_tempo = 0;
  Tempo max_tempo = 0;

  bool operator==(const Limits&) const = default;
};

/// The scheduler's state after a block.
struct Schedule {
  BlockNumber block = 0;
  Rules rules;
  Limits limits;
  std::vector<Subnet> subnets;  // by ascending netuid, without root

  [[nodiscard]] const Subnet* find(Netuid netuid) const;
  [[nodiscard]] Subnet* find(Netuid netuid);
  /// Throws BrokenInvariant if there is no such subnet.
  [[nodiscard]] const Subnet& at(Netuid netuid) const;
  [[nodiscard]] Subnet& at(Netuid netuid);
  [[nodiscard]] std::vector<Netuid> netuids() const;

  bool operator==(const Schedule&) const = default;
};

/// Switches to the rules of the runtime that executes the next block, as that runtime's migration does.
/// `defaults` supplies the tempo bounds, and the per-block cap when the legacy rules end.
void upgrade(Schedule& schedule, const Rules& rules, const Limits& defaults);

}  // namespace epochwatch
