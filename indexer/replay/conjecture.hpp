#pragma once

// Steps the predictor through a range, assuming that nothing happened in the blocks that were not read, and
// holds it against all the clues. No I/O.

#include <optional>

#include "indexer/replay/clues.hpp"
#include "model/batch.hpp"

namespace epochwatch {

struct Conjecture {
  /// The first clue that the prediction does not fit. Something happened in that block or before it.
  struct Contradiction {
    BlockNumber block = 0;
    std::set<Netuid> netuids;  // none if only the limits differ
    std::optional<BlockNumber> suspect_block;
  };

  std::optional<Contradiction> contradiction;
  // Without one, what has yet to be read to prove it.
  std::set<BlockNumber> wanted_blocks;
  NetuidsByBlock wanted_sightings;
  NetuidsByBlock wanted_proofs;

  // Complete once nothing contradicts and nothing is wanted.
  Schedule schedule;
  Batch batch;  // with only its turns and its subnets
};

Conjecture conjecture(const BlockId& parent, const Schedule& start, const Clues& clues);

}  // namespace epochwatch
