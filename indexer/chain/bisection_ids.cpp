#include "indexer/chain/bisection_ids.hpp"

#include "base/invariant.hpp"

namespace epochwatch {

void BisectionIds::fetch(std::span<const BlockNumber> numbers) {
  ++requests_;
  for (const BlockId& id : chain_.read_ids(numbers)) hashes_.emplace(id.number, id.hash);
}

BlockId BisectionIds::at(BlockNumber number) {
  if (!hashes_.contains(number)) fetch({&number, 1});
  return {number, hashes_.at(number)};
}

BlockId BisectionIds::between(BlockNumber early, BlockNumber late) {
  constexpr BlockNumber kParts = 256;
  invariant(early + 1 < late, "there is a block between");
  const BlockNumber width = late - early;
  const BlockNumber middle = early + (width / 2);
  const auto near = hashes_.lower_bound(middle - (width / 64));
  if (near != hashes_.end() && near->first <= middle + (width / 64)) return {near->first, near->second};

  std::vector<BlockNumber> numbers;
  const BlockNumber parts = std::min(width, kParts);
  for (BlockNumber part = 1; part < parts; ++part) numbers.push_back(early + (width * part / parts));
  fetch(numbers);
  return at(middle);
}

}  // namespace epochwatch
