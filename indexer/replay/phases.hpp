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
  std::uint64_t reveal_epoch = 0;  // the chain's current epoch for the block's reveals
  std::uint64_t commit_epoch = 0;  // and for its commits
};

/// Of the subnets that exist after the block, by ascending netuid.
using Phases = std::vector<Phase>;

Phases phases_of(const Schedule& before, const Schedule& after);
const Phase* find_phase(const Phases& phases, Netuid netuid);

}  // namespace epochwatch
