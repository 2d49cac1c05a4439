#pragma once

#include <chrono>
#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "model/batch.hpp"
#include "predictor/forecast.hpp"
#include "predictor/validator.hpp"

namespace epochwatch {

/// The chain after one block, and what is to come.
struct Outlook {
  Schedule schedule;  // under the rules of the next block
  SpecVersion spec_version = 0;
  Timestamp time;
  std::chrono::milliseconds block_time{};
  std::map<Netuid, std::string> names;  // already printable
  std::vector<Seat> seats;

  std::vector<SubnetForecast> forecasts;
  std::vector<Netuid> frozen;  // those that would refuse an admin call in the next block, ascending

  /// Fills in `forecasts` and `frozen` from the schedule.
  void look_ahead(std::size_t epochs);

  [[nodiscard]] BlockNumber block() const { return schedule.block; }
  [[nodiscard]] Timestamp estimate_time(BlockNumber block) const;
  [[nodiscard]] bool is_frozen(Netuid netuid) const;
  /// Empty if the subnet has none.
  [[nodiscard]] std::string name(Netuid netuid) const;
};

}  // namespace epochwatch
