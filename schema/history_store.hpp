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
/// Includes the inferred ranges.
std::vector<BlockRange> read_indexed_ranges(Database& database);
std::vector<BlockRange> read_inferred_ranges(Database& database);
std::optional<BlockRow> read_newest_block(Database& database, BlockNumber up_to = INT64_MAX);
/// The first block whose time is not before `time`, if that block is indexed.
std::optional<BlockNumber> read_indexed_block_at(Database& database, Timestamp time,
                                                 Timestamp::duration block_time);
HistoryTotals read_history_totals(Database& database);
/// The block of each netuid's latest stored TempoSet.
std::map<Netuid, BlockNumber> read_tempo_change_blocks(Database& database);

/// Runs `body` in a transaction that is the only writer until it ends. Throws DatabaseError for another
/// genesis hash.
void with_chain_lock(Database& database, const std::string& genesis_hash, const std::function<void()>& body);

/// Stores the schedule's rows for the blocks that are not stored yet, inside with_chain_lock(). Blocks that
/// were read replace inferred blocks. Throws BrokenLink.
void store_history(Database& database, const Batch& batch);

}  // namespace epochwatch
