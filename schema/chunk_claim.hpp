#pragma once

#include <cstdint>

#include "schema/database.hpp"

namespace epochwatch {

/// Tells other processes that this one is indexing a chunk of blocks, until it is destroyed or the
/// connection is lost. Claims only save work: storing a block twice does no harm.
class ChunkClaim {
 public:
  ChunkClaim(Database& database, std::uint64_t chunk);
  ChunkClaim(const ChunkClaim&) = delete;
  ChunkClaim& operator=(const ChunkClaim&) = delete;
  ~ChunkClaim();

  [[nodiscard]] bool granted() const { return granted_; }

 private:
  Database& database_;
  std::uint64_t chunk_;
  bool granted_;
  std::uint64_t session_number_;
};

}  // namespace epochwatch
