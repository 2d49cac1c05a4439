#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

#include "predictor/schedule.hpp"

namespace epochwatch {

inline constexpr Limits kMainnetLimits{
    .max_epochs_per_block = 2, .freeze_window = 10, .min_tempo = 360, .max_tempo = 50'400};

inline const Rules& rules_named(std::string_view name) {
  return *std::ranges::find(all_rules(), name, &Rules::name);
}

/// A subnet whose epoch has just run in `block`.
inline Subnet just_ran(Netuid netuid, Tempo tempo, BlockNumber block, Consensus consensus = Consensus::yuma) {
  return {.netuid = netuid, .tempo = tempo, .consensus = consensus, .anchor = block, .last_ran_block = block};
}

inline Schedule make_schedule(std::string_view rules, BlockNumber block, std::vector<Subnet> subnets) {
  std::ranges::sort(subnets, {}, &Subnet::netuid);
  return {block, rules_named(rules), kMainnetLimits, std::move(subnets)};
}

}  // namespace epochwatch
