#include "indexer/chain/seat_reader.hpp"

#include <algorithm>
#include <tuple>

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
  std::vector<std::string> addresses(hotkeys.size());
  std::ranges::transform(hotkeys, addresses.begin(), &Hotkey::address);
  return addresses;
}

std::vector<Hotkey> to_hotkeys(std::span<const std::string> addresses) {
  std::vector<Hotkey> hotkeys;
  for (const std::string& address : addresses) hotkeys.push_back({from_ss58(address), address});
  return hotkeys;
}

std::vector<Seat> read_seats(Chain& chain, const Block& block, const SeatSearch& search,
                             std::vector<Seat> guess, const Rider& rider) {
  const Runtime& runtime = *block.runtime;
  std::map<std::pair<Netuid, std::string_view>, Uid> uids;
  StorageQuery query(block.id);
  for (const auto& [netuid, hotkeys] : search) {
    for (const auto& [address, account] : hotkeys) {
      query.want(runtime.item("Uids"), {netuid, account},
                 [&uids, place = std::pair<Netuid, std::string_view>(netuid, address)](const Value& uid) {
                   uids[place] = read_bounded<Uid>(uid);
                 });
    }
  }
  if (rider) rider(query);

  // Uids and counts are asked for once. A new seat takes a second round, and its further mechanisms a third.
  const StorageItem* mechanism_counts = runtime.find_item("MechanismCountCurrent");
  for (std::map<Netuid, Mechanism> counts;; query = StorageQuery(block.id)) {
    for (Seat& seat : guess) {
      want_details(query, runtime, seat);
      const auto [count, is_new] = counts.try_emplace(seat.netuid, 1);
      if (is_new && mechanism_counts != nullptr) query.want(*mechanism_counts, {seat.netuid}, count->second);
    }
    chain.read_state({&query, 1});

    std::vector<Seat> seats;
    for (const auto& [place, uid] : uids) {
      const auto count = counts.find(place.first);
      const Mechanism mechanisms =
          count == counts.end() ? 1 : std::clamp<Mechanism>(count->second, 1, kMaxMechanisms);
      for (Mechanism mechanism = 0; mechanism < mechanisms; ++mechanism) {
        seats.push_back(
            {.hotkey = std::string(place.second), .netuid = place.first, .mechanism = mechanism, .uid = uid});
      }
    }
    if (seats.empty()) return seats;
    if (std::ranges::equal(seats, guess, {}, place_of, place_of)) return guess;
    guess = std::move(seats);
  }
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
  chain.read_state({&query, 1});
  return hints;
}

}  // namespace epochwatch
