#include "indexer/store/same_chain.hpp"

#include <fmt/core.h>

#include "schema/history_store.hpp"

namespace epochwatch {

void require_same_chain(Database& database, Chain& chain, BlockNumber head) {
  const auto stored = read_newest_block(database, head);
  if (!stored) return;
  // A node may lack the hash for a moment, or for good after a warp sync.
  constexpr std::size_t kMaxTries = 8;
  std::size_t differences = 0;
  for (std::size_t tries = 0; differences < 2; ++tries) {
    if (tries == kMaxTries) return;
    const std::vector<BlockId> ids = chain.read_leading_ids({&stored->block, 1});
    if (ids.empty()) continue;
    if (to_hex(ids.front().hash) == stored->hash) return;
    ++differences;
  }
  throw ForeignChain(
      fmt::format("the node's finalized block {} is not the one that is stored, so nothing is indexed. If "
                  "the chain was reset, use a new database",
                  stored->block));
}

std::optional<BlockId> read_landmark(Database& database) {
  const auto newest = read_newest_block(database);
  return newest ? std::optional{BlockId{newest->block, to_hash(from_hex(newest->hash))}} : std::nullopt;
}

bool is_below_all_stored(Database& database, BlockNumber head) {
  return !read_newest_block(database, head) && read_newest_block(database);
}

}  // namespace epochwatch
