#pragma once

#include <span>
#include <vector>

#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/seat_reader.hpp"

namespace epochwatch {

/// Anybody's weight event, with what only the replay knows about its block.
struct WeightSighting {
  BlockNumber block = 0;
  const Event* event = nullptr;
  Netuid netuid = 0;
  Mechanism mechanism = 0;
  BlockNumber registered_block = 0;
  std::uint64_t epoch = 0;
};

/// `schedule` is the state after the block. The sightings borrow its events.
void sight_weights(const Block& block, const Schedule& schedule, std::vector<WeightSighting>& sightings);

/// Adds the watched hotkeys' weight events to `run`, and returns their registrations after the last block.
/// `before` are those before the first.
std::vector<Seat> attribute_weights(BlockReader& reader, std::span<const Hotkey> hotkeys,
                                    std::span<const Block> blocks, const std::vector<Seat>& before,
                                    std::span<const WeightSighting> sightings, Batch& batch);

}  // namespace epochwatch
