#pragma once

#include <cstdint>

namespace epochwatch {

constexpr std::uint64_t saturating_sub(std::uint64_t from, std::uint64_t amount) {
  return from > amount ? from - amount : 0;
}

}  // namespace epochwatch
