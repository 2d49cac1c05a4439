#include "indexer/chain/block_reader.hpp"

#include <numeric>

#include "indexer/chain/block_values.hpp"

namespace epochwatch {

std::vector<BlockId> read_ids(Chain& chain, BlockRange range) {
  std::vector<BlockNumber> numbers(range.size());
  std::iota(numbers.begin(), numbers.end(), range.first);
  return chain.read_ids(numbers);
}

BlockId read_id(Chain& chain, BlockNumber number) {
  return chain.read_ids({&number, 1}).at(0);
}

Block read_block(Chain& chain, const BlockId& id, Detail detail) {
  return std::move(chain.read_blocks({&id, 1}, detail).at(0));
}

std::vector<Timestamp> read_times(Chain& chain, std::span<const BlockId> ids) {
  std::vector<Timestamp> times(ids.size());
  std::vector<StorageQuery> queries;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    queries.emplace_back(ids[i]).want_bytes(block_keys(Detail::no_events)[kTime], [&, i](const auto& value) {
      if (!value && ids[i].number > 0) throw DecodeError(DecodeFault::truncated, 0, "Timestamp.Now");
      times[i] = decode_time(value);
    });
  }
  chain.read_states(queries);
  return times;
}

Timestamp read_time(Chain& chain, const BlockId& id) {
  return read_times(chain, {&id, 1}).at(0);
}

SpecVersion read_spec(Chain& chain, const BlockId& id) {
  SpecVersion spec = 0;
  StorageQuery query(id);
  query.want_bytes(block_keys(Detail::no_events)[kLastUpgrade],
                   [&](const auto& value) { spec = decode_spec(value); });
  chain.read_state(query);
  return spec;
}

}  // namespace epochwatch
