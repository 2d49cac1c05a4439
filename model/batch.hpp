#pragma once

// model/ has the plain data that the indexer, the database and the exporters pass to each other. Start with
// Batch below, the rows that indexing produces. Then read outlook.hpp, the state and forecast after one
// block, and snapshot.hpp, which `run` publishes to the exporters.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "model/block_range.hpp"
#include "model/hotkey_rows.hpp"
#include "model/timestamp.hpp"
#include "predictor/step.hpp"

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

struct ForecastMove {
  Netuid netuid = 0;
  BlockNumber registered_block = 0;
  BlockNumber at_block = 0;
  std::optional<BlockNumber> old_epoch_block;
  std::optional<BlockNumber> new_epoch_block;
};

/// The rows of consecutive blocks, stored in one transaction. Each list is in block order.
struct Batch {
  std::string parent_hash;
  std::vector<BlockRow> blocks;
  std::vector<EventRow> events;
  std::vector<EpochAttempt> attempts;
  std::vector<SubnetRow> subnets;  // a subnet may appear twice, the second time as dissolved
  std::vector<Divergence> divergences;
  HotkeyRows hotkeys;
  std::vector<ForecastMove> forecast_moves;
  bool inferred = false;  // if so, `blocks` has the first, the last and only some of those between

  [[nodiscard]] BlockRange range() const;
  /// Null if the block was not read.
  [[nodiscard]] const BlockRow* find(BlockNumber block) const;
  /// The block's time. For a block that was not read, it is interpolated from the nearest that were.
  [[nodiscard]] Timestamp time_of(BlockNumber block) const;
};

}  // namespace epochwatch
