#pragma once

#include <set>
#include <span>
#include <vector>

#include "indexer/chain/chain.hpp"
#include "predictor/epoch_result.hpp"

namespace epochwatch {

/// One epoch that ran, and the seats that were held on its subnet then.
struct EpochReading {
  const Block* parent = nullptr;
  const Block* block = nullptr;
  Netuid netuid = 0;
  std::vector<std::pair<Mechanism, Uid>> seats;

  EpochVectors vectors;
  std::set<Uid> with_weights;  // those among them that had given some weight to another uid
};

/// Fills in the last two members. It takes two requests for each block.
void read_epochs(Chain& chain, std::span<EpochReading> epochs);

}  // namespace epochwatch
