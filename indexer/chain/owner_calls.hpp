#pragma once

// Which of an owner's calls uses which cooldown. The metadata names both, but does not say how they pair.

#include <cstdint>
#include <string_view>
#include <vector>

#include "indexer/chain/runtime.hpp"
#include "predictor/admission.hpp"

namespace epochwatch {

inline constexpr std::string_view kTempoCooldown = "TempoUpdate";
inline constexpr std::string_view kTriggerCooldown = "TriggerEpoch";
/// The runtime's TransactionType::TempoUpdate. It is a plain number in the key, so no metadata names it.
inline constexpr std::uint64_t kTempoUpdateTransaction = 11;

/// Where the chain keeps the block of the owner's last call, and how long the cooldown after it lasts.
struct CooldownRule {
  enum class Store : std::uint8_t {
    none,
    hyperparameter,  // LastRateLimitedBlock[OwnerHyperparamUpdate(netuid, name)]
    subnet,          // LastRateLimitedBlock[name(netuid)]
    transaction,     // TransactionKeyLastBlock[owner, netuid, transaction]
  };

  Store store = Store::none;
  std::string_view name;
  std::uint64_t transaction = 0;
  std::string_view length_item;  // the storage item with the cooldown's length, if the runtime has one
  bool in_tempos = false;
  std::uint64_t length = 0;  // used if the runtime has no `length_item`
};

struct CallRule {
  std::string_view extrinsic;
  CooldownRule cooldown;
  Checks checks = Checks::cooldown_then_freeze;
};

/// The calls that the runtime lets an owner make. A hyperparameter that no known call sets is listed last,
/// under its own name and with the usual cooldown. The result borrows strings from the runtime. Throws
/// UnsupportedRuntime if the runtime is older than the cooldowns.
std::vector<CallRule> list_owner_calls(const Runtime& runtime);

}  // namespace epochwatch
