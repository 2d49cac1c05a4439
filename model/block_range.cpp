#include "model/block_range.hpp"

#include <algorithm>
#include <iterator>

#include "base/containers.hpp"
#include "base/numbers.hpp"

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

std::vector<BlockRange> subtract_all(std::span<const BlockRange> ranges,
                                     const std::vector<BlockRange>& holes) {
  std::vector<BlockRange> left;
  for (const BlockRange& range : ranges) append(left, subtract(range, holes));
  return left;
}

std::vector<BlockRange> unite(std::vector<BlockRange> some, std::span<const BlockRange> more) {
  some.insert(some.end(), more.begin(), more.end());
  std::ranges::sort(some, {}, &BlockRange::first);
  std::vector<BlockRange> united;
  for (const BlockRange& range : some) {
    if (united.empty() || range.first > united.back().last + 1) united.push_back(range);
    united.back().last = std::max(united.back().last, range.last);
  }
  return united;
}

std::vector<BlockRange> intersect(std::span<const BlockRange> ranges, BlockRange scope) {
  std::vector<BlockRange> parts;
  for (const BlockRange& range : ranges) {
    const BlockRange part{std::max(range.first, scope.first), std::min(range.last, scope.last)};
    if (part.first <= part.last) parts.push_back(part);
  }
  return parts;
}

BlockRange recent_blocks(BlockNumber head) {
  return {saturating_sub(head, kRecentBlocks) + 1, head};
}

bool contains(std::span<const BlockRange> ranges, BlockNumber block) {
  return std::ranges::any_of(ranges, [&](BlockRange range) { return range.contains(block); });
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
