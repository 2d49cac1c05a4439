#pragma once

#include <span>
#include <string>
#include <vector>

#include "indexer/chain/block.hpp"
#include "indexer/rpc/rpc_client.hpp"
#include "predictor/validator.hpp"

namespace epochwatch {

inline constexpr std::size_t kMaxHotkeys = 100;

struct Hotkey {
  AccountId account{};
  std::string address;  // SS58
};

std::vector<std::string> addresses_of(std::span<const Hotkey> hotkeys);

/// Where the hotkeys are registered after a block, in the order of hotkey, netuid and mechanism.
/// It takes one request if they hold the same uids as in `guess`, and two if not.
std::vector<Seat> read_seats(RpcClient& client, const Block& block, std::span<const Netuid> netuids,
                             std::span<const Hotkey> hotkeys, std::vector<Seat> guess);

/// Whether two registrations are of the same hotkey, at the same uid of the same mechanism.
bool same_seat(const Seat& one, const Seat& other);

}  // namespace epochwatch
