#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "model/batch.hpp"
#include "model/snapshot.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// A batch's hashes do not join up with the blocks that are stored.
class BrokenLink : public std::runtime_error {
 public:
  explicit BrokenLink(BlockNumber block);

  [[nodiscard]] BlockNumber block() const { return block_; }

 private:
  BlockNumber block_;
};

std::optional<std::string> read_genesis_hash(Database& database);
/// Only those that hold the weight events of all of `hotkeys` too.
std::vector<BlockRange> read_indexed_ranges(Database& database, const std::vector<std::string>& hotkeys);
std::optional<BlockRow> read_newest_block(Database& database);
HistoryTotals read_history_totals(Database& database);
/// The block of each netuid's latest stored TempoSet.
std::map<Netuid, BlockNumber> read_tempo_change_blocks(Database& database);

/// Makes this transaction the only writer until it ends. Throws DatabaseError if the chain is another.
void lock_chain(Database& database, const std::string& genesis_hash);

/// Stores the blocks of a batch that are not there yet, after lock_chain(). Throws BrokenLink.
void store_batch(Database& database, const Batch& batch);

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
  std::string chunk_;
  bool granted_;
  std::uint64_t session_number_;
};

}  // namespace epochwatch
