#pragma once

// The state that limits a subnet's owner.

#include <vector>

#include "indexer/chain/chain.hpp"
#include "indexer/chain/owner_calls.hpp"

namespace epochwatch {

// The keys under which the rate limits keep the block of an owner's last call.
std::vector<KeyPart> tempo_change_key(const AccountId& owner, Netuid netuid);  // in TransactionKeyLastBlock
std::vector<KeyPart> trigger_key(Netuid netuid);                               // in LastRateLimitedBlock

/// The block in which the owner last set the tempo, or 0.
BlockNumber read_owner_tempo_change(Chain& chain, const Block& block, Netuid netuid);

struct OwnerCalls {
  OwnerState owner;
  std::vector<CallTerms> calls;
};

/// Takes two requests. `runtime` executes the block after `block`. The caller fills in the end of safe mode.
OwnerCalls read_owner_calls(Chain& chain, const BlockId& block, const Runtime& runtime, const Subnet& subnet);

}  // namespace epochwatch
