#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "predictor/schedule.hpp"

namespace epochwatch {

/// Any node but an archive keeps the state of only this many blocks.
inline constexpr BlockNumber kRecentBlocks = 256;

/// Both ends are included.
struct BlockRange {
  BlockNumber first = 0;
  BlockNumber last = 0;

  [[nodiscard]] std::uint64_t size() const { return last - first + 1; }
  [[nodiscard]] bool contains(BlockNumber block) const { return first <= block && block <= last; }

  bool operator==(const BlockRange&) const = default;
};

/// What is left of `whole` without `holes`, in ascending order. The holes may overlap, in any order.
std::vector<BlockRange> subtract(BlockRange whole, std::vector<BlockRange> holes);

std::vector<BlockRange> subtract_all(std::span<const BlockRange> ranges,
                                     const std::vector<BlockRange>& holes);

/// In ascending order, with neighbours merged.
std::vector<BlockRange> unite(std::vector<BlockRange> some, std::span<const BlockRange> more);

/// The parts of `ranges` that lie within `scope`.
std::vector<BlockRange> intersect(std::span<const BlockRange> ranges, BlockRange scope);

/// The last kRecentBlocks blocks, ending with `head`.
BlockRange recent_blocks(BlockNumber head);

bool contains(std::span<const BlockRange> ranges, BlockNumber block);
std::uint64_t count_blocks(std::span<const BlockRange> ranges);

/// Such as "block 7" or "blocks 1 to 5, 9 to 12".
std::string describe(std::span<const BlockRange> ranges);

}  // namespace epochwatch
