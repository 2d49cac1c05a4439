#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "predictor/schedule.hpp"

namespace epochwatch {

inline constexpr std::size_t kMaxForecastEpochs = 100;

/// How many extra blocks a forecast searches for the slots of subnets that the cap keeps deferring.
inline constexpr BlockNumber kStarvationBlocks = 50'400;

struct ForecastEpoch {
  BlockNumber block = 0;
  Due due;
  /// Where the admin freeze before this epoch begins. It lasts up to the epoch, and is never dated before the
  /// previous epoch or the forecast's start.
  std::optional<BlockNumber> freeze_from_block;
  std::optional<std::uint64_t> epoch_index;  // after this epoch; none on the legacy grid

  bool operator==(const ForecastEpoch&) const = default;
};

struct SubnetForecast {
  Subnet subnet;
  std::vector<ForecastEpoch> epochs;  // none at tempo 0, and fewer than asked for if the cap starves it

  [[nodiscard]] const ForecastEpoch* next() const { return epochs.empty() ? nullptr : &epochs.front(); }
  [[nodiscard]] std::optional<BlockNumber> next_block() const;
};

/// Whether `only` has the netuid. An empty list selects every subnet.
bool is_selected(std::span<const Netuid> only, Netuid netuid);

/// The next `epochs` slots of the subnets in `only`, or of all if it is empty, by ascending netuid.
/// Assumes that nobody makes a call, and that a subnet whose last slot was skipped goes on being skipped.
std::vector<SubnetForecast> forecast(const Schedule& schedule, std::size_t epochs,
                                     std::span<const Netuid> only = {});

const SubnetForecast* find_forecast(std::span<const SubnetForecast> forecasts, Netuid netuid);
/// Throws BrokenInvariant if the subnet has no forecast.
const SubnetForecast& forecast_of(std::span<const SubnetForecast> forecasts, Netuid netuid);

/// The answer of the node's `get_next_epoch_start_block` when it differs from the forecast, and the reason.
struct NodeApiMismatch {
  BlockNumber block = 0;
  std::string_view reason;
};
std::optional<NodeApiMismatch> node_api_mismatch(const Rules& rules, const SubnetForecast& forecast);

}  // namespace epochwatch
