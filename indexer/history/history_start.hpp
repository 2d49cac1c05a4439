#pragma once

#include <optional>
#include <variant>

#include "indexer/chain/chain.hpp"
#include "model/snapshot.hpp"
#include "schema/database.hpp"

namespace epochwatch {

/// The value of --from.
using HistoryStart = std::variant<BlockNumber, Timestamp>;

/// Finds the block that --from names. A time may lie before all the state that the nodes have for now, so the
/// search is taken up again until it succeeds.
class StartSearch {
 public:
  explicit StartSearch(HistoryStart start) : start_(start) {}

  /// The first block that is known to be wanted, which is never genesis. Until is_over(), that is the newest
  /// block whose state no node has.
  BlockNumber advance(Chain& chain, Database& database, const BlockId& head);

  [[nodiscard]] bool is_over() const { return std::holds_alternative<BlockNumber>(start_); }

 private:
  HistoryStart start_;
  std::optional<BlockNumber> newest_missing_;
};

/// Nothing once the stored blocks reach back to `start`. `found_block` is 0 until the search is over.
std::optional<HistoryWish> find_unmet_wish(const HistoryStart& start, BlockNumber found_block,
                                           const Stored* stored);

}  // namespace epochwatch
