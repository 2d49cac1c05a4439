#include "predictor/epoch_result.hpp"

#include <algorithm>
#include <numeric>

#include "base/numbers.hpp"

namespace epochwatch {
namespace {

/// The chain stores shares as parts of this.
constexpr double kWholeShare = 65'535;

template <typename Item>
std::optional<Item> entry_of(const std::vector<Item>& items, std::size_t uid) {
  return uid < items.size() ? std::optional<Item>{items[uid]} : std::nullopt;
}

template <typename Number>
std::optional<double> as_share(std::optional<Number> value) {
  return value ? std::optional{static_cast<double>(*value) / kWholeShare} : std::nullopt;
}

std::optional<std::uint64_t> as_rao(std::optional<double> value) {
  return value ? std::optional{static_cast<std::uint64_t>(*value)} : std::nullopt;
}

double sum_of(const std::vector<std::uint64_t>& values) {
  return static_cast<double>(std::reduce(values.begin(), values.end()));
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

/// Shares fall short of the whole where no weights counted, or where a uid has been cleared since. Rounding
/// alone loses less than 0.4%.
bool adds_up(const std::vector<std::uint64_t>& shares) {
  return sum_of(shares) >= 0.992 * kWholeShare;
}

/// Half of the subnet's pay goes by dividends, and half by each mechanism's incentives.
std::vector<std::uint64_t> rebuild_earnings(const EpochVectors& vectors) {
  std::vector<double> shares(vectors.dividends.begin(), vectors.dividends.end());
  if (!adds_up(vectors.dividends)) return {};
  double squared_split = 0;
  for (Mechanism mechanism = 0; mechanism < vectors.mechanisms; ++mechanism) {
    const double part = static_cast<double>(vectors.emission_split[mechanism]) / kWholeShare;
    const std::vector<std::uint64_t>& incentives = vectors.incentives.at(mechanism);
    if (part > 0 && !adds_up(incentives)) return {};
    squared_split += part * part;
    for (std::size_t uid = 0; uid < std::min(shares.size(), incentives.size()); ++uid)
      shares[uid] += part * static_cast<double>(incentives[uid]);
  }
  if (squared_split == 0) return {};
  const double half_pay = sum_of(vectors.emissions) / squared_split / 2;
  std::vector<std::uint64_t> earnings(shares.size());
  std::ranges::transform(shares, earnings.begin(), [&](double share) {
    return static_cast<std::uint64_t>(half_pay * share / kWholeShare);
  });
  return earnings;
}

/// What each uid really earned, or empty if that cannot be known. With several mechanisms `Emission` is too
/// low: the chain multiplies each mechanism's part by that mechanism's share a second time.
std::vector<std::uint64_t> find_earnings(const EpochVectors& vectors, Consensus consensus) {
  std::vector<std::uint64_t> earnings = vectors.emissions;
  if (vectors.mechanisms == 1 || consensus == Consensus::null) return earnings;
  const std::vector<std::uint64_t>& split = vectors.emission_split;
  if (split.size() == vectors.mechanisms && std::ranges::max(split) - std::ranges::min(split) > 1)
    return rebuild_earnings(vectors);
  for (std::uint64_t& rao : earnings) rao *= vectors.mechanisms;
  return earnings;
}

}  // namespace

std::optional<double> EpochPay::dividends_per_stake() const {
  return dividends && stake_share > 0.0 ? std::optional{*dividends / *stake_share} : std::nullopt;
}

EpochPay find_pay(const EpochVectors& vectors, Uid uid, Consensus consensus) {
  const std::vector<std::uint64_t> earnings = find_earnings(vectors, consensus);
  return {.vtrust = as_share(entry_of(vectors.vtrusts, uid)),
          .dividends = as_share(entry_of(vectors.dividends, uid)),
          .stake_share = as_share(entry_of(vectors.stake_weights, uid)),
          .emission_rao = entry_of(vectors.emissions, uid),
          .earned_rao = entry_of(earnings, uid),
          .median_vtrust = as_share(median_of_permit_holders(vectors.vtrusts, vectors.permits)),
          .median_emission_rao = as_rao(median_of_permit_holders(vectors.emissions, vectors.permits)),
          .median_earned_rao = as_rao(median_of_permit_holders(earnings, vectors.permits))};
}

std::optional<bool> had_stake(const EpochVectors& vectors, Uid uid, const Seat& seat, std::uint64_t alpha,
                              const EpochSetting& epoch) {
  const auto share = entry_of(vectors.stake_weights, uid);
  // A Null subnet has no threshold, but stores 0 for a share below it all the same.
  if (!share || epoch.consensus == Consensus::null) return std::nullopt;
  if (seat.is_owner && epoch.rules.owner_always_has_permit) return *share > 0 || alpha > 0;
  // Only a uid with stake gets a permit, so a permit proves stake even if the share rounds down to 0.
  return *share > 0 || entry_of(vectors.permits, uid) == true;
}

WeightsUse classify_used_weights(const SeatAtEpoch& held, const EpochVectors& vectors,
                                 const EpochSetting& epoch) {
  const WeightsUse use = classify_weights(held.seat, held.weights, epoch);
  const bool is_proved =
      vectors.mechanisms == 1 && held.uid_after && entry_of(vectors.vtrusts, *held.uid_after) > 0U;
  return is_proved && use != WeightsUse::none ? WeightsUse::usable : use;
}

EpochResult judge_epoch(std::span<const SeatAtEpoch> seats, const EpochVectors& vectors,
                        const EpochSetting& epoch) {
  const SeatAtEpoch& first = seats.front();
  EpochResult result{.mechanisms = vectors.mechanisms};
  BlockNumber updated = 0;
  for (const SeatAtEpoch& held : seats) updated = std::max(updated, held.seat.last_update_block);
  result.weights_age_blocks = saturating_sub(epoch.block, updated);
  if (epoch.consensus == Consensus::yuma) result.permit = permit_in_force(first.seat, false, epoch);
  if (!first.uid_after) return result;

  const Uid uid = *first.uid_after;
  result.permit = permit_in_force(first.seat, entry_of(vectors.permits, uid) == true, epoch);
  result.active = entry_of(vectors.active, uid);
  result.pay = find_pay(vectors, uid, epoch.consensus);
  if (!result.active) return result;

  const bool has_stake = had_stake(vectors, uid, first.seat, first.owner_alpha, epoch).value_or(true);
  for (const SeatAtEpoch& held : seats) {
    // The chain's flag is true if the seat was active on any mechanism.
    const bool active =
        *result.active && (seats.size() == 1 || epoch.block < inactive_from_block(held.seat, epoch.tempo));
    std::set<Reason> reasons =
        find_reasons({*result.permit, has_stake, classify_used_weights(held, vectors, epoch)}, active, epoch);
    if (reasons.empty()) result.counted_mechanisms.push_back(held.seat.mechanism);
    result.reasons.merge(reasons);
  }
  result.counted = !result.counted_mechanisms.empty();
  return result;
}

}  // namespace epochwatch
