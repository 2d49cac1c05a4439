#pragma once

// What the replay of the schedule hands to the replay of the seats, for each block.

#include <vector>

#include "indexer/chain/block.hpp"

namespace epochwatch {

/// A subnet's settings after one block, and which epoch the chain takes for the current one within the block.
struct SubnetInBlock {
  Netuid netuid = 0;
  Tempo tempo = 0;
  Consensus consensus = Consensus::yuma;
  BlockNumber registered_block = 0;
  std::uint64_t reveal_epoch = 0;        // for the timelocked reveals, which come first
  bool reveals_paused = false;           // by a deferral
  std::uint64_t early_commit_epoch = 0;  // for the calls before any change of tempo
  std::uint64_t commit_epoch = 0;        // for the calls after a change of tempo
  std::uint64_t next_reveal_epoch =
      0;  // for the next block's reveals, in case that block dissolves the subnet
};

/// The subnets that exist after the block, by ascending netuid.
using SubnetsInBlock = std::vector<SubnetInBlock>;

/// `scheduled` is the state between the block's epochs and its calls.
SubnetsInBlock subnets_in_block(const Schedule& before, const Schedule& scheduled, const Schedule& after,
                                const Block& block);

/// For a block of which only the resulting state is known.
SubnetsInBlock subnets_after_block(const Schedule& after);

const SubnetInBlock* find_subnet(const SubnetsInBlock& subnets, Netuid netuid);

}  // namespace epochwatch
