#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace epochwatch {

using SpecVersion = std::uint32_t;

enum class Cadence : std::uint8_t {
  grid,      // fixed by the block number and the netuid; no cap, trigger or epoch index
  anchored,  // counted from the subnet's anchor
};

enum class SafetyNet : std::uint8_t { none, at_max_tempo, at_tempo };

enum class NullPolicy : std::uint8_t {
  none,
  cap,            // a due Null subnet lowers the block's cap to 1
  cap_and_first,  // the same, and the Null subnet is visited first
};

enum class VisitOrder : std::uint8_t { storage, pending_then_netuid };

/// One era of the scheduler. docs/scheduler.md describes each.
struct Rules {
  std::string_view name;
  SpecVersion from_spec = 0;
  Cadence cadence = Cadence::anchored;
  SafetyNet safety_net = SafetyNet::none;
  NullPolicy null_policy = NullPolicy::none;
  VisitOrder visit_order = VisitOrder::storage;
  bool freeze_clamps_tempo = false;

  bool operator==(const Rules&) const = default;
};

/// The value of `--rules`.
enum class RulesChoice : std::uint8_t { automatic, draft };

/// Within the legacy era: when the freeze window came, and when inconsistent subnets began to be skipped.
inline constexpr SpecVersion kFirstSpecWithFreeze = 320;
inline constexpr SpecVersion kFirstSpecWithSkips = 334;

std::span<const Rules> all_rules();

/// `stores_anchor` says whether the runtime has LastEpochBlock. An unknown, newer spec gets the newest rules.
const Rules& select_rules(SpecVersion spec, bool stores_anchor, RulesChoice choice = RulesChoice::automatic);

}  // namespace epochwatch
