#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "model/block_range.hpp"
#include "model/timestamp.hpp"
#include "predictor/step.hpp"
#include "predictor/validator.hpp"

namespace epochwatch {

struct BlockRow {
  BlockNumber block = 0;
  std::string hash;
  Timestamp time;
  SpecVersion spec_version = 0;
};

struct EventRow {
  static constexpr std::string_view kTempoSet = "TempoSet";
  static constexpr std::string_view kEpochTriggered = "EpochTriggered";

  using Arg = std::pair<std::string_view, std::variant<std::uint64_t, std::string>>;

  BlockNumber block = 0;
  std::uint32_t event_index = 0;
  std::string_view name;
  std::optional<Netuid> netuid;
  std::vector<Arg> args;
};

std::string args_as_json(const EventRow& event);

struct SubnetRow {
  Netuid netuid = 0;
  BlockNumber registered_block = 0;
  std::optional<BlockNumber> dissolved_block;
};

struct Divergence {
  BlockNumber block = 0;
  std::optional<Netuid> netuid;
  std::string_view subject;
  std::string predicted;
  std::string found;
};

struct WeightEventRow {
  BlockNumber block = 0;
  std::uint32_t event_index = 0;
  std::string hotkey;
  Netuid netuid = 0;
  BlockNumber registered_block = 0;
  Mechanism mechanism = 0;
  std::string_view name;
  std::optional<std::uint64_t> commit_epoch;
};

struct ForecastMove {
  Netuid netuid = 0;
  BlockNumber registered_block = 0;
  BlockNumber at_block = 0;
  std::optional<BlockNumber> old_epoch_block;
  std::optional<BlockNumber> new_epoch_block;
};

/// The rows of consecutive blocks, which are committed together. Each list is in the order of the blocks.
struct Batch {
  std::string parent_hash;
  std::vector<BlockRow> blocks;
  std::vector<EventRow> events;
  std::vector<Turn> turns;
  std::vector<SubnetRow> subnets;  // a subnet may stand twice, the second time as dissolved
  std::vector<Divergence> divergences;
  std::vector<std::string> watched_hotkeys;  // whose weight events are complete in this batch
  std::vector<WeightEventRow> weight_events;
  std::vector<ForecastMove> forecast_moves;

  [[nodiscard]] BlockRange range() const { return {blocks.front().block, blocks.back().block}; }
  [[nodiscard]] const BlockRow& row(BlockNumber block) const {
    return blocks.at(block - blocks.front().block);
  }
};

}  // namespace epochwatch
