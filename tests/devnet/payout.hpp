#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "devnet/records.hpp"

namespace epochwatch::devnet {

struct Neuron {
  AccountId hotkey{};
  bool scripted = false;  // or else a stranger, which sets its weights out of sight and never lapses
  bool eligible = false;  // for a permit under Yuma
  bool permit = false;
  std::uint64_t stake = 0;                                 // in alpha
  std::optional<std::uint16_t> vtrust;                     // if a call has set it
  std::array<BlockNumber, kMaxMechanisms> last_updates{};  // by mechanism
  std::bitset<kMaxMechanisms> weighs_others;               // likewise
};

/// One epoch's results, by uid. Who is active and who counts follow the chain's rules; the amounts are only
/// plausible. `cutoff` is the activity cutoff in blocks.
std::vector<EpochResult> pay_out(std::span<const Neuron> neurons, const Subnet& subnet, BlockNumber block,
                                 BlockNumber cutoff);

/// Gives out the permits for the next epoch.
void renew_permits(std::span<Neuron> neurons, Consensus consensus);

}  // namespace epochwatch::devnet
