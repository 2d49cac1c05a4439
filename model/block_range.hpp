#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "predictor/schedule.hpp"

namespace epochwatch {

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

std::uint64_t count_blocks(std::span<const BlockRange> ranges);

/// Such as "block 7" or "blocks 1 to 5, 9 to 12".
std::string describe(std::span<const BlockRange> ranges);

}  // namespace epochwatch
