#include "indexer/chain/epoch_reader.hpp"

#include <algorithm>

namespace epochwatch {
namespace {

template <typename Item>
void want_vector(StorageQuery& query, const Block& block, std::string_view item, Netuid netuid,
                 std::vector<Item>& target) {
  query.want_if_readable(block.runtime->find_item(item), {netuid}, [&target](const Value& list) {
    std::vector<Item> items;
    for (const Value& value : list.items()) {
      if constexpr (std::is_same_v<Item, bool>) {
        items.push_back(value.as_bool());
      } else {
        items.push_back(read_bounded<Item>(value));
      }
    }
    target = std::move(items);
  });
}

bool weighs_another(const Value& weights, Uid own) {
  return std::ranges::any_of(weights.items(), [&](const Value& entry) {
    const std::vector<Value> pair = entry.fields();
    if (pair.size() != 2) throw DecodeError(DecodeFault::unexpected_type, 0);
    return pair[0].as_integer() != own && pair[1].as_integer() > 0;
  });
}

}  // namespace

void read_epochs(Chain& chain, std::span<EpochReading> epochs) {
  std::vector<StorageQuery> queries;
  for (EpochReading& epoch : epochs) {
    if (queries.empty() || queries.back().block() != epoch.block->id) {
      queries.emplace_back(epoch.parent->id);
      queries.emplace_back(epoch.block->id);
    }
    StorageQuery& before = queries[queries.size() - 2];
    StorageQuery& after = queries.back();
    EpochVectors& vectors = epoch.vectors;
    want_vector(before, *epoch.parent, "ValidatorPermit", epoch.netuid, vectors.permits);
    for (const auto& [mechanism, uid] : epoch.seats) {
      before.want_if_readable(epoch.parent->runtime->find_item("Weights"),
                              {mechanism_index(epoch.netuid, mechanism), uid},
                              [&epoch, own = uid](const Value& weights) {
                                if (weighs_another(weights, own)) epoch.with_weights.insert(own);
                              });
    }
    want_vector(after, *epoch.block, "ValidatorPermit", epoch.netuid, vectors.next_permits);
    want_vector(after, *epoch.block, "Active", epoch.netuid, vectors.active);
    want_vector(after, *epoch.block, "StakeWeight", epoch.netuid, vectors.stake_weights);
    want_vector(after, *epoch.block, "ValidatorTrust", epoch.netuid, vectors.vtrusts);
    want_vector(after, *epoch.block, "Dividends", epoch.netuid, vectors.dividends);
    want_vector(after, *epoch.block, "Emission", epoch.netuid, vectors.emissions);
  }
  chain.read_state(queries);
}

}  // namespace epochwatch
