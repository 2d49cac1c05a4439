#pragma once

#include <chrono>
#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "model/batch.hpp"
#include "predictor/drand.hpp"
#include "predictor/forecast.hpp"
#include "predictor/standing.hpp"

namespace epochwatch {

/// A billionth of a subnet's alpha.
using Rao = std::uint64_t;

/// Such as "12.35 alpha".
std::string format_alpha(Rao amount);

/// The chain's state after one block, and the forecast from there.
struct Outlook {
  Schedule schedule;  // under the rules of the next block
  SpecVersion spec_version = 0;
  Timestamp time;
  std::chrono::milliseconds block_time{};
  std::map<Netuid, std::string> names;  // already printable
  std::vector<std::string> hotkeys;     // the addresses whose seats were looked up
  std::vector<SeatState> seats;
  std::map<std::string, std::string> hotkey_hints;  // why a watched address has no seat, where that is known
  std::optional<DrandRow> drand;
  BlockNumber safe_mode_until_block = 0;  // the last block in which owners' calls are refused
  std::map<Netuid, Rao> held_back_rao;    // the unpaid emission of each subnet that is skipping
  /// The held-back emission that an epoch paid out after a run of skips, by that epoch's block and netuid.
  /// Holds only the latest payments that this process has seen.
  std::map<std::pair<BlockNumber, Netuid>, Rao> paid_rao;

  std::vector<SubnetForecast> forecasts;
  std::vector<Netuid> frozen;  // subnets that would refuse an admin call in the next block, ascending

  /// Fills in `forecasts` and `frozen` from the schedule.
  void look_ahead(std::size_t epochs);

  [[nodiscard]] BlockNumber block() const { return schedule.block; }
  [[nodiscard]] StandingContext standing_context() const {
    return {schedule, weight_rules(spec_version), time, block_time};
  }
  [[nodiscard]] Timestamp estimate_time(BlockNumber block) const;
  [[nodiscard]] bool is_drand_stalled() const { return drand && drand->lag >= kDrandStallLag; }
  [[nodiscard]] bool is_frozen(Netuid netuid) const;
  [[nodiscard]] std::optional<Rao> held_back(Netuid netuid) const;
  [[nodiscard]] bool has_searched(std::span<const std::string> addresses) const;
  /// Empty if the subnet has no name.
  [[nodiscard]] std::string name(Netuid netuid) const;
  [[nodiscard]] std::string hotkey_hint(const std::string& hotkey) const;
};

}  // namespace epochwatch
