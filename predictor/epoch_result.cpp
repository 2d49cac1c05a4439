#include "predictor/epoch_result.hpp"

#include <algorithm>

namespace epochwatch {
namespace {

template <typename Item>
std::optional<Item> entry_of(const std::vector<Item>& items, std::size_t uid) {
  return uid < items.size() ? std::optional<Item>{items[uid]} : std::nullopt;
}

template <typename Number>
std::optional<double> as_share(std::optional<Number> value) {
  constexpr double kWhole = 65'535;
  return value ? std::optional{static_cast<double>(*value) / kWhole} : std::nullopt;
}

std::optional<double> median_of_permit_holders(const std::vector<std::uint64_t>& values,
                                               const std::vector<bool>& permits) {
  std::vector<std::uint64_t> held;
  for (std::size_t uid = 0; uid < std::min(values.size(), permits.size()); ++uid) {
    if (permits[uid]) held.push_back(values[uid]);
  }
  if (held.empty()) return std::nullopt;
  std::ranges::sort(held);
  return static_cast<double>(held[(held.size() - 1) / 2] + held[held.size() / 2]) / 2;
}

}  // namespace

EpochResult judge_epoch(const EpochVectors& epoch, Uid uid, bool has_weights, Consensus consensus) {
  EpochResult result{.active = entry_of(epoch.active, uid),
                     .permit = entry_of(epoch.permits, uid),
                     .vtrust = as_share(entry_of(epoch.vtrusts, uid)),
                     .dividends = as_share(entry_of(epoch.dividends, uid)),
                     .emission_rao = entry_of(epoch.emissions, uid),
                     .median_vtrust = as_share(median_of_permit_holders(epoch.vtrusts, epoch.permits))};
  if (const auto median = median_of_permit_holders(epoch.emissions, epoch.permits)) {
    result.median_emission_rao = static_cast<std::uint64_t>(*median);
  }
  if (!result.active || !result.permit) return result;

  // A Null subnet uses its permit holder's weights however old they are.
  if (!*result.active && consensus == Consensus::yuma) result.reasons.emplace_back("inactive");
  if (!*result.permit) result.reasons.emplace_back("no_permit");
  if (!has_weights) result.reasons.emplace_back("no_weights");
  if (entry_of(epoch.stake_weights, uid) == 0U) result.reasons.emplace_back("no_stake");
  result.counted = result.reasons.empty();
  return result;
}

}  // namespace epochwatch
