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

  Tracker after(BlockNumber block) { return {chain_, read_id(chain_, block)}; }

 private:
  devnet::Chain truth_;
  MemoryChain chain_;
};

/// The message of the error that `action` throws, if it is one that ends the program with status 1.
inline std::string failure_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const std::runtime_error& error) {
    if (typeid(error) == typeid(std::runtime_error)) return error.what();
  }
  return "no plain failure";
}

}  // namespace epochwatch::simulation
