#pragma once

#include <algorithm>
#include <vector>

#include "indexer/chain/chain.hpp"

namespace epochwatch {

/// Double-checks a surprising reading. Reads again, from other nodes if there are any, until a reading is as
/// expected or two readings agree. Throws BadBlock if neither happens.
template <typename Reading, typename Read, typename IsExpected>
Reading confirm(Chain& chain, BlockNumber block, Reading first, const Read& read,
                const IsExpected& is_expected) {
  constexpr std::size_t kMaxOpinions = 4;
  std::vector<Reading> opinions{std::move(first)};
  while (opinions.size() < kMaxOpinions) {
    Reading next;
    chain.on_another_node(opinions.size(), [&] { next = read(); });
    if (is_expected(next) || std::ranges::find(opinions, next) != opinions.end()) return next;
    opinions.push_back(std::move(next));
  }
  throw BadBlock(block, "its state comes out differently each time that it is read");
}

}  // namespace epochwatch
