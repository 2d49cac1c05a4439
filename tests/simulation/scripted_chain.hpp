#pragma once

#include "indexer/chain/block_reader.hpp"
#include "indexer/replay/tracker.hpp"
#include "simulation/memory_chain.hpp"

namespace epochwatch::simulation {

using Script = std::multimap<BlockNumber, devnet::Call>;

/// A chain in memory, and the state from which a command answers.
class ScriptedChain {
 public:
  explicit ScriptedChain(const devnet::ChainOptions& options)
      : truth_(options), chain_(truth_, 1, options.runtime.rules) {}

  [[nodiscard]] const devnet::Chain& truth() const { return truth_; }
  Tracker after(BlockNumber block) { return {chain_, read_id(chain_, block)}; }

 private:
  devnet::Chain truth_;
  MemoryChain chain_;
};

}  // namespace epochwatch::simulation
