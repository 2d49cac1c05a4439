#include "indexer/chain/seat_reader.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "base/containers.hpp"
#include "decoder/ss58.hpp"

namespace epochwatch {
namespace {

auto place_of(const Seat& seat) {
  return std::tie(seat.netuid, seat.hotkey, seat.mechanism, seat.uid);
}

void want_details(StorageQuery& query, const Runtime& runtime, Seat& seat) {
  const Netuid netuid = seat.netuid;
  seat = {.hotkey = seat.hotkey, .netuid = netuid, .mechanism = seat.mechanism, .uid = seat.uid};
  query.want(runtime.item("LastUpdate"), {mechanism_index(netuid, seat.mechanism)},
             [&seat](const Value& list) {
               const auto blocks = list.items();
               if (seat.uid < blocks.size())
                 seat.last_update_block = read_bounded<BlockNumber>(blocks[seat.uid]);
             });
  query.want(runtime.item("ValidatorPermit"), {netuid}, [&seat](const Value& list) {
    const auto permits = list.items();
    seat.permit = seat.uid < permits.size() && permits[seat.uid].as_bool();
  });
  query.want_if_readable(runtime.find_item("SubnetOwnerHotkey"), {netuid}, [&seat](const Value& owner) {
    seat.is_owner = to_ss58(to_hash(owner.as_bytes())) == seat.hotkey;
  });
  query.want(runtime.item("BlockAtRegistration"), {netuid, seat.uid}, seat.joined_block);
  query.want(runtime.item("ImmunityPeriod"), {netuid}, seat.immunity_period);
  query.want(runtime.item("WeightsSetRateLimit"), {netuid}, seat.weights_rate_limit);
  if (const StorageItem* enabled = runtime.find_item("CommitRevealWeightsEnabled")) {
    query.want(*enabled, {netuid}, seat.commit_reveal);
  }
  if (const StorageItem* period = runtime.find_item("RevealPeriodEpochs")) {
    query.want(*period, {netuid}, seat.reveal_period_epochs);
  }
  if (runtime.rules().cadence == Cadence::grid) {
    query.want(runtime.item("ActivityCutoff"), {netuid}, seat.fixed_cutoff);
  } else {
    query.want(runtime.item("ActivityCutoffFactorMilli"), {netuid}, seat.cutoff_factor_milli.emplace());
  }
}

}  // namespace

std::vector<std::string> addresses_of(std::span<const Hotkey> hotkeys) {
  return transformed(hotkeys, &Hotkey::address);
}

std::vector<Hotkey> to_hotkeys(std::span<const std::string> addresses) {
  return transformed(addresses,
                     [](const std::string& address) { return Hotkey{from_ss58(address), address}; });
}

std::vector<Seat> read_seats(Chain& chain, const Block& block, const SeatSearch& search,
                             std::vector<Seat> guess, const ExtraKeys& extra_keys) {
  SeatReading reading(block.runtime, search, std::move(guess));
  StorageQuery query(block.id);
  if (extra_keys) extra_keys(query);
  for (;; query = StorageQuery(block.id)) {
    reading.want(query);
    chain.read_state(query);
    if (reading.settle()) return reading.seats();
  }
}

/// Uids and mechanism counts are asked for only once. A seat that was not guessed takes a second round, and
/// its mechanisms above 0 take a third.
void SeatReading::want(StorageQuery& query) {
  for (const auto& [netuid, hotkeys] : std::exchange(search_, {})) {
    for (const auto& [address, account] : hotkeys) {
      query.want(runtime_->item("Uids"), {netuid, account},
                 [this, place = std::pair(netuid, address)](const Value& uid) {
                   uids_[place] = read_bounded<Uid>(uid);
                 });
    }
  }
  const StorageItem* counts = runtime_->find_item("MechanismCountCurrent");
  for (Seat& seat : seats_) {
    want_details(query, *runtime_, seat);
    const auto [count, is_new] = mechanism_counts_.try_emplace(seat.netuid, 1);
    if (is_new && counts != nullptr) query.want(*counts, {seat.netuid}, count->second);
  }
}

bool SeatReading::settle() {
  std::vector<Seat> found;
  for (const auto& [place, uid] : uids_) {
    const auto count = mechanism_counts_.find(place.first);
    const Mechanism mechanisms =
        count == mechanism_counts_.end() ? 1 : std::clamp<Mechanism>(count->second, 1, kMaxMechanisms);
    for (Mechanism mechanism = 0; mechanism < mechanisms; ++mechanism)
      found.push_back({.hotkey = place.second, .netuid = place.first, .mechanism = mechanism, .uid = uid});
  }
  if (std::ranges::equal(found, seats_, {}, place_of, place_of)) return true;
  seats_ = std::move(found);
  return seats_.empty();
}

std::map<std::string, std::string> explain_seatless(Chain& chain, const Block& block,
                                                    std::span<const Hotkey> hotkeys) {
  constexpr Netuid kRoot = 0;
  std::map<std::string, std::string> hints;
  StorageQuery query(block.id);
  for (const Hotkey& hotkey : hotkeys) {
    query.want_if_readable(block.runtime->find_item("Uids"), {kRoot, hotkey.account}, [&](const Value&) {
      hints[hotkey.address] = "It is only on the root network, which runs no epochs.";
    });
    query.want_if_readable(
        block.runtime->find_item("OwnedHotkeys"), {hotkey.account}, [&](const Value& owned) {
          for (const Value& item : owned.items()) {
            const AccountId account = to_hash(item.as_bytes());
            if (account == hotkey.account) continue;
            hints.try_emplace(hotkey.address, "It is a coldkey. Watch its hotkeys instead, such as " +
                                                  to_ss58(account) + '.');
          }
        });
  }
  chain.read_state(query);
  return hints;
}

}  // namespace epochwatch
