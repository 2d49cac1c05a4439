#include "indexer/store/same_chain.hpp"

#include <fmt/core.h>

#include "schema/history_store.hpp"

namespace epochwatch {

void require_same_chain(Database& database, Chain& chain, BlockNumber head) {
  const auto stored = read_newest_block(database, head);
  if (!stored) return;
  const auto differs = [&] {
    const std::vector<BlockId> ids = chain.read_leading_ids({&stored->block, 1});
    return !ids.empty() && to_hex(ids.front().hash) != stored->hash;
  };
  const bool differed = differs();
  if (!differed || !differs()) return;
  throw ForeignChain(
      fmt::format("the node's finalized block {} is not the one that is stored, so nothing is indexed. If "
                  "the chain was reset, use a new database",
                  stored->block));
}

void require_overlap(Database& database, BlockNumber head) {
  if (read_newest_block(database, head) || !read_newest_block(database, INT64_MAX)) return;
  throw ForeignChain(
      "the node's head is below all stored blocks, so nothing is indexed until it catches up. If the chain "
      "was reset, use a new database");
}

}  // namespace epochwatch
