#pragma once

#include <optional>
#include <variant>

#include "indexer/chain/chain.hpp"
#include "model/snapshot.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// The value of --from or --to.
using HistoryBound = std::variant<BlockNumber, Timestamp>;

/// Finds the block that --from names. A time may be older than any state that the nodes have for now, so
/// advance() is called again until the search succeeds.
class StartSearch {
 public:
  explicit StartSearch(HistoryBound start) : start_(start) {}

  /// The first block that is known to be wanted, which is never genesis. Until is_over(), that is the newest
  /// block whose state no node has.
  BlockNumber advance(Chain& chain, Database& database, const BlockId& head);

  [[nodiscard]] bool is_over() const { return std::holds_alternative<BlockNumber>(start_); }

 private:
  HistoryBound start_;
  std::optional<BlockNumber> newest_missing_;
};

/// The history that --from still asks for, or nullopt once the stored blocks reach back to `start`.
/// `found_block` is the result of StartSearch, or 0 until the search is over.
std::optional<RequestedStart> find_unreached_start(const HistoryBound& start, BlockNumber found_block,
                                                   const Stored* stored);

}  // namespace epochwatch
