#include "indexer/head/chain_check.hpp"

#include <algorithm>
#include <utility>

#include "indexer/store/same_chain.hpp"
#include "schema/history_store.hpp"

namespace epochwatch {

ChainCheck::Finding ChainCheck::check(Database& database, Chain& chain,
                                      std::span<const std::shared_ptr<const Batch>> batches,
                                      std::optional<BlockNumber> scouted_block) {
  std::string hash = last_written_.hash;
  const bool links_up = std::ranges::all_of(batches, [&](const auto& batch) {
    return batch->parent_hash == std::exchange(hash, batch->blocks.back().hash);
  });
  const std::optional<BlockId> head = pool_.status().head;
  const bool is_below = head && head != checked_head_ && to_hex(head->hash) != last_written_.hash &&
                        (last_written_.hash.empty() ? batches.empty() : head->number <= last_written_.block);
  if (links_up && !is_below && !scouted_block) return Finding::nothing_new;

  const BlockNumber up_to = scouted_block ? *scouted_block
                            : links_up    ? head->number
                                          : batches.back()->range().last;
  with_chain_lock(database, pool_.genesis_hash(), [] {});  // throws for another genesis hash
  if (is_below_all_stored(database, up_to)) return Finding::below_all_stored;
  try {
    require_same_chain(database, chain, up_to);
  } catch (const ForeignChain&) {
    checked_head_ = head;
    throw;
  }
  checked_head_ = head;
  return Finding::same_chain;
}

}  // namespace epochwatch
