#pragma once

#include <map>
#include <set>

#include "indexer/chain/chain.hpp"

namespace epochwatch {

/// The hashes that a search has fetched. They come many to a request, so those of a whole bisection take two
/// or three.
class BisectionIds {
 public:
  explicit BisectionIds(Chain& chain) : chain_(chain) {}

  /// Returns false if the block is known under another hash.
  bool add(const BlockId& id) { return hashes_.try_emplace(id.number, id.hash).first->second == id.hash; }
  /// Takes one request for those that are not known yet.
  void fetch(const std::set<BlockNumber>& numbers);

  BlockId at(BlockNumber number) { return at_all({number}).front(); }
  std::vector<BlockId> at_all(const std::set<BlockNumber>& numbers);
  /// A block near the middle between two others, which are not neighbours.
  BlockId between(BlockNumber early, BlockNumber late);

  [[nodiscard]] const Hash& known_hash(BlockNumber number) const { return hashes_.at(number); }
  [[nodiscard]] std::size_t requests() const { return requests_; }

 private:
  Chain& chain_;
  std::map<BlockNumber, Hash> hashes_;
  std::size_t requests_ = 0;
};

}  // namespace epochwatch
