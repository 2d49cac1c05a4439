#pragma once

#include <map>

#include "indexer/chain/chain.hpp"

namespace epochwatch {

/// Picks the blocks that a bisection reads. Hashes come many to a request, so those of a whole bisection take
/// two or three.
class BisectionIds {
 public:
  explicit BisectionIds(Chain& chain) : chain_(chain) {}

  /// A block near the middle between two others, which are not neighbours.
  BlockId between(BlockNumber early, BlockNumber late);
  BlockId at(BlockNumber number);

  [[nodiscard]] std::size_t requests() const { return requests_; }

 private:
  void fetch(std::span<const BlockNumber> numbers);

  Chain& chain_;
  std::map<BlockNumber, Hash> hashes_;
  std::size_t requests_ = 0;
};

}  // namespace epochwatch
