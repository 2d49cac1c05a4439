#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "predictor/schedule.hpp"

namespace epochwatch {

inline constexpr std::size_t kMaxForecastEpochs = 100;

/// How much further than the longest tempo needs a forecast looks for subnets that the cap keeps deferring.
inline constexpr BlockNumber kStarvationBlocks = 50'400;

struct ForecastEpoch {
  BlockNumber block = 0;
  Due due;
  /// The first block since the epoch before, or since the forecast's start, that refuses admin calls.
  /// Every block from there up to this epoch does.
  std::optional<BlockNumber> freeze_from_block;
  std::optional<std::uint64_t> epoch_index;  // after it; none on the legacy grid

  bool operator==(const ForecastEpoch&) const = default;
};

struct SubnetForecast {
  Subnet subnet;
  std::vector<ForecastEpoch> epochs;  // none at tempo 0, and fewer than asked for if the cap starves it

  [[nodiscard]] const ForecastEpoch* next() const { return epochs.empty() ? nullptr : &epochs.front(); }
  [[nodiscard]] std::optional<BlockNumber> next_block() const;
};

/// Whether a filter lets a subnet through. An empty one lets all.
bool is_selected(std::span<const Netuid> only, Netuid netuid);

/// The next `epochs` slots of the subnets in `only`, or of all if it is empty, by ascending netuid.
/// Assumes that nobody makes a call, and that a subnet whose last slot was skipped goes on being skipped.
std::vector<SubnetForecast> forecast(const Schedule& schedule, std::size_t epochs,
                                     std::span<const Netuid> only = {});

const SubnetForecast* find_forecast(std::span<const SubnetForecast> forecasts, Netuid netuid);
/// For a subnet that has to be there.
const SubnetForecast& forecast_of(std::span<const SubnetForecast> forecasts, Netuid netuid);

/// What the node's `get_next_epoch_start_block` answers, where that is not the forecast.
struct NodeApiError {
  BlockNumber block = 0;
  std::string_view reason;
};
std::optional<NodeApiError> node_api_error(const Rules& rules, const SubnetForecast& forecast);

}  // namespace epochwatch
