#include "predictor/rules.hpp"

#include <algorithm>
#include <array>

#include "base/invariant.hpp"

namespace epochwatch {
namespace {

// The spec version does not select "legacy" or "draft". The other rows must stay in order of `from_spec`.
constexpr std::array kRules{
    Rules{.name = "legacy", .cadence = Cadence::grid},
    Rules{.name = "draft",
          .safety_net = SafetyNet::at_max_tempo,
          .visit_order = VisitOrder::pending_then_netuid,
          .freeze_clamps_tempo = true},
    Rules{.name = "stateful", .safety_net = SafetyNet::at_max_tempo},
    Rules{.name = "tight net", .from_spec = 438, .safety_net = SafetyNet::at_tempo},
    Rules{.name = "Null cap",
          .from_spec = 475,
          .safety_net = SafetyNet::at_tempo,
          .null_policy = NullPolicy::cap},
    Rules{.name = "Null first",
          .from_spec = 482,
          .safety_net = SafetyNet::at_tempo,
          .null_policy = NullPolicy::cap_and_first},
};
constexpr const Rules& kLegacy = kRules[0];
constexpr const Rules& kDraft = kRules[1];

}  // namespace

std::span<const Rules> all_rules() {
  return kRules;
}

const Rules& select_rules(SpecVersion spec, bool stores_anchor, RulesChoice choice) {
  if (!stores_anchor) return kLegacy;
  if (choice == RulesChoice::draft) return kDraft;
  const auto found =
      std::find_if(kRules.rbegin(), kRules.rend(), [&](const Rules& era) { return era.from_spec <= spec; });
  invariant(found != kRules.rend(), "every spec has its rules");
  return *found;
}

}  // namespace epochwatch
