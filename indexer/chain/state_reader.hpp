#pragma once

// Typed reads of the state after a block. They throw what RpcClient does, and UnsupportedRuntime.

#include <map>
#include <span>
#include <string>

#include "indexer/chain/block.hpp"
#include "indexer/rpc/rpc_client.hpp"
#include "predictor/what_if.hpp"

namespace epochwatch {

inline constexpr std::size_t kMaxSubnets = 4096;

/// Finds the subnets first, which takes another request.
Schedule read_schedule(RpcClient& client, const Block& block);

/// Of those among `netuids`, which ascend, that exist.
Schedule read_schedule(RpcClient& client, const Block& block, std::span<const Netuid> netuids);

/// Already printable. A subnet without a name is left out.
std::map<Netuid, std::string> read_names(RpcClient& client, const Block& block,
                                         std::span<const Netuid> netuids);

/// The block in which the owner last set the tempo, or 0.
BlockNumber read_owner_tempo_change(RpcClient& client, const Block& block, Netuid netuid);

OwnerState read_owner_state(RpcClient& client, const Block& block, Netuid netuid);

}  // namespace epochwatch
