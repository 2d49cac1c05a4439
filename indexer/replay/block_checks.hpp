#pragma once

// Compares the scheduler's predicted step with a block's events and state, and applies its calls. No I/O.

#include <span>
#include <vector>

#include "indexer/chain/block.hpp"
#include "model/batch.hpp"
#include "predictor/step.hpp"

namespace epochwatch {

/// The subnets that the block says were skipped.
std::vector<Netuid> skipped_netuids(const Block& block);

/// The subnets whose events in the block are not exactly those that `decisions` would leave.
std::vector<Netuid> find_contradicted(const Schedule& before, std::span<const Decision> decisions,
                                      const Block& block);

inline bool events_agree(const Schedule& before, std::span<const Decision> decisions, const Block& block) {
  return find_contradicted(before, decisions, block).empty();
}

/// The subnets, except root, that the block's schedule events or its emission events name.
std::vector<Netuid> mentioned_netuids(const Block& block);

/// Whether the block dissolved the subnet, with or without registering another on its netuid.
bool is_replaced(const Subnet& subnet, const Schedule& after, const Block& block);

struct Observation {
  std::vector<Decision> decisions;
  std::vector<Divergence> divergences;
};

/// What the chain decided in a block, going by the state on either side of it, and where the rules differ.
Observation observe_decisions(const Schedule& before, const Schedule& after, const Block& block);

/// Applies the block's calls. A newly registered subnet gets only a placeholder, as no event has its state.
void apply_calls(Schedule& schedule, const Block& block);

/// Where the state that was found is not the predicted one. Subnets that `block` registers are not compared.
std::vector<Divergence> compare_state(const Schedule& predicted, const Schedule& found, const Block& block);

/// Whether the two subnets agree in all that the chain stores.
bool same_state(const Subnet& predicted, const Subnet& found);

}  // namespace epochwatch
