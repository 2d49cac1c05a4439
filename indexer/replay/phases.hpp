#pragma once

#include <cstdint>
#include <vector>

#include "predictor/schedule.hpp"

namespace epochwatch {

/// What the schedule's replay knows of a subnet in one block, and that of the seats needs.
struct Phase {
  Netuid netuid = 0;
  Tempo tempo = 0;
  Consensus consensus = Consensus::yuma;
  BlockNumber registered_block = 0;
  std::uint64_t reveal_epoch = 0;        // the chain's current epoch for the block's reveals
  std::uint64_t commit_epoch = 0;        // and for its commits
  std::uint64_t early_commit_epoch = 0;  // for those that come before a change of tempo in the block
  std::uint64_t next_reveal_epoch = 0;
};

/// Of the subnets that exist after the block, by ascending netuid.
using Phases = std::vector<Phase>;

/// `scheduled` is the state between the block's epochs and its calls.
Phases phases_of(const Schedule& before, const Schedule& scheduled, const Schedule& after);
/// Where only the state after a block is known.
Phases phases_of(const Schedule& after);
const Phase* find_phase(const Phases& phases, Netuid netuid);

}  // namespace epochwatch
