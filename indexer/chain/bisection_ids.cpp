#include "indexer/chain/bisection_ids.hpp"

#include <algorithm>

#include "base/containers.hpp"
#include "base/invariant.hpp"

namespace epochwatch {

void BisectionIds::fetch(const std::set<BlockNumber>& numbers) {
  std::vector<BlockNumber> unknown;
  std::ranges::copy_if(numbers, std::back_inserter(unknown),
                       [&](BlockNumber number) { return !hashes_.contains(number); });
  if (unknown.empty()) return;
  ++requests_;
  for (const BlockId& id : chain_.read_ids(unknown)) add(id);
}

std::vector<BlockId> BisectionIds::at_all(const std::set<BlockNumber>& numbers) {
  fetch(numbers);
  return transformed(numbers, [&](BlockNumber number) { return BlockId{number, known_hash(number)}; });
}

BlockId BisectionIds::between(BlockNumber early, BlockNumber late) {
  constexpr BlockNumber kParts = 256;
  invariant(early + 1 < late, "there is a block between");
  const BlockNumber width = late - early;
  const BlockNumber middle = early + (width / 2);
  for (const BlockNumber tolerance : {width / 64, width / 8}) {
    const auto near = hashes_.lower_bound(middle - tolerance);
    if (near != hashes_.end() && near->first <= middle + tolerance) return {near->first, near->second};
  }

  std::set<BlockNumber> numbers;
  for (BlockNumber part = 1; part < kParts; ++part)
    numbers.insert(std::max(early + (width * part / kParts), early + 1));
  fetch(numbers);
  return at(middle);
}

}  // namespace epochwatch
