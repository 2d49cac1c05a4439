#include "model/batch.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

#include "base/invariant.hpp"

namespace epochwatch {

BlockRange Batch::range() const {
  invariant(!blocks.empty(), "a batch has a block");
  return {blocks.front().block, blocks.back().block};
}

const BlockRow* Batch::find(BlockNumber block) const {
  const auto found = std::ranges::lower_bound(blocks, block, {}, &BlockRow::block);
  return found != blocks.end() && found->block == block ? &*found : nullptr;
}

Timestamp Batch::time_of(BlockNumber block) const {
  invariant(range().contains(block), "the block is in the batch");
  const auto after = std::ranges::lower_bound(blocks, block, {}, &BlockRow::block);
  if (after->block == block) return after->time;
  const BlockRow& before = *std::prev(after);
  return before.time + ((after->time - before.time) * static_cast<std::int64_t>(block - before.block) /
                        static_cast<std::int64_t>(after->block - before.block));
}

std::string args_as_json(const EventRow& event) {
  nlohmann::json args = nlohmann::json::object();
  for (const EventRow::Arg& arg : event.args) {
    std::visit([&](const auto& value) { args[std::string(arg.first)] = value; }, arg.second);
  }
  return args.dump();
}

}  // namespace epochwatch
