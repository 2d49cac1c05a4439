#pragma once

#include <cstdint>
#include <vector>

#include "decoder/bytes.hpp"

namespace epochwatch {

struct BlockId {
  std::uint64_t number = 0;
  Hash hash{};

  bool operator==(const BlockId&) const = default;
};

struct Header {
  Hash parent_hash{};
  std::uint64_t number = 0;
  Hash state_root{};
  Hash extrinsics_root{};
  std::vector<Bytes> digest_logs;  // each already SCALE-encoded
};

/// The block's hash, which a node leaves out of the headers that it announces.
Hash hash_header(const Header& header);

}  // namespace epochwatch
