#pragma once

// What one epoch does with a subnet's neurons. Who counts, and how the mechanisms' parts are added up, follow
// the chain's rules, and share no code with the predictor's. The amounts are only plausible.

#include <array>
#include <bitset>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "devnet/records.hpp"

namespace epochwatch::devnet {

struct Weight {
  Uid uid = 0;
  std::uint16_t value = 0;
};

struct Neuron {
  AccountId hotkey{};
  bool scripted = false;  // false for a stranger: a filler hotkey that is always active and emits no weights
  bool eligible = false;  // for a permit under Yuma
  bool permit = false;
  std::uint64_t stake = 0;  // in alpha
  BlockNumber registered_block = 0;
  std::optional<std::uint16_t> vtrust;                     // if a call has set it
  std::optional<Uid> uid_at_epoch;                         // a trim may have lowered its uid since
  std::array<BlockNumber, kMaxMechanisms> last_updates{};  // by mechanism
  std::map<Mechanism, std::vector<Weight>> weights;
};

/// What the chain requires of a validator, and the exemptions of the subnet owner's hotkey.
struct Requirements {
  SpecVersion spec = 0;
  std::uint64_t stake_threshold = 0;  // in alpha
  AccountId owner_hotkey{};

  [[nodiscard]] bool may_weigh_itself(const Neuron& neuron) const;
  [[nodiscard]] bool has_permit(const Neuron& neuron) const;
  [[nodiscard]] bool meets_threshold(const Neuron& neuron) const;
  [[nodiscard]] bool is_exempt(const Neuron& neuron) const;
};

struct EpochTerms {
  Subnet subnet;
  BlockNumber block = 0;
  BlockNumber cutoff_blocks = 0;
  Requirements requirements;
  Mechanism mechanisms = 1;
  std::span<const std::uint16_t> split;  // of 65,535, by mechanism; empty for equal shares
  std::bitset<kMaxMechanisms> shunned;   // the mechanisms on which strangers set no weights
  /// The block of a hotkey's oldest commit that waits, if the subnet has commit-reveal.
  std::function<std::optional<BlockNumber>(const AccountId&, Mechanism)> oldest_commit;
};

struct Payout {
  std::vector<EpochResult> results;                    // by uid
  std::vector<std::vector<std::uint16_t>> incentives;  // by mechanism and uid, of 65,535
  std::vector<std::vector<std::uint64_t>> miners_pay;  // likewise, in rao
};

/// Also gives the neurons their permits for the next epoch.
Payout pay_out(std::span<Neuron> neurons, const EpochTerms& terms);

}  // namespace epochwatch::devnet
