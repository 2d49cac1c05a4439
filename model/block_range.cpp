#include "model/block_range.hpp"

#include <algorithm>

namespace epochwatch {

std::vector<BlockRange> subtract(BlockRange whole, std::vector<BlockRange> holes) {
  std::ranges::sort(holes, {}, &BlockRange::first);
  std::vector<BlockRange> left;
  for (const BlockRange& hole : holes) {
    if (hole.first > whole.last || whole.first > whole.last) break;
    if (hole.first > whole.first) left.push_back({whole.first, hole.first - 1});
    whole.first = std::max(whole.first, hole.last + 1);
  }
  if (whole.first <= whole.last) left.push_back(whole);
  return left;
}

std::uint64_t count_blocks(std::span<const BlockRange> ranges) {
  std::uint64_t count = 0;
  for (const BlockRange& range : ranges) count += range.size();
  return count;
}

std::string describe(std::span<const BlockRange> ranges) {
  constexpr std::size_t kMaxListed = 10;
  std::string text = count_blocks(ranges) == 1 ? "block " : "blocks ";
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    if (i == kMaxListed) return text + " and " + std::to_string(count_blocks(ranges.subspan(i))) + " more";
    if (i > 0) text += ", ";
    text += std::to_string(ranges[i].first);
    if (ranges[i].size() > 1) text += " to " + std::to_string(ranges[i].last);
  }
  return text;
}

}  // namespace epochwatch
