#include "indexer/chain/seat_reader.hpp"

#include <algorithm>
#include <map>

#include "indexer/chain/storage_query.hpp"

namespace epochwatch {
namespace {

class SeatQuery {
 public:
  explicit SeatQuery(const Runtime& runtime) : runtime_(runtime) {}

  void want_seats(std::span<const Netuid> netuids, std::span<const Hotkey> hotkeys) {
    for (const Netuid netuid : netuids) {
      Mechanism& count = mechanism_counts_[netuid] = 1;
      if (has_mechanisms_) query_.want(item("MechanismCountCurrent"), {netuid}, count);
      for (const Hotkey& hotkey : hotkeys) {
        query_.want(item("Uids"), {netuid, hotkey.account}, [this, &hotkey, netuid](const Value& uid) {
          uids_[{&hotkey, netuid}] = static_cast<Uid>(StorageQuery::read_bounded(uid, 0xFFFF));
        });
      }
    }
  }

  void want_details(Seat& seat) {
    const Netuid netuid = seat.netuid;
    seat = {.hotkey = seat.hotkey, .netuid = netuid, .mechanism = seat.mechanism, .uid = seat.uid};
    query_.want(item("LastUpdate"), {mechanism_index(netuid, seat.mechanism)}, [&seat](const Value& list) {
      if (const auto blocks = list.items(); seat.uid < blocks.size()) {
        seat.last_update_block = StorageQuery::read_bounded(blocks[seat.uid], UINT64_MAX);
      }
    });
    query_.want(item("ValidatorPermit"), {netuid}, [&seat](const Value& list) {
      const auto permits = list.items();
      seat.permit = seat.uid < permits.size() && permits[seat.uid].as_bool();
    });
    query_.want(item("BlockAtRegistration"), {netuid, seat.uid}, seat.joined_block);
    query_.want(item("ImmunityPeriod"), {netuid}, seat.immunity_period);
    query_.want(item("WeightsSetRateLimit"), {netuid}, seat.weights_rate_limit);
    if (has_reveal_period_) query_.want(item("RevealPeriodEpochs"), {netuid}, seat.reveal_period_epochs);
    if (runtime_.rules().cadence == Cadence::grid) {
      query_.want(item("ActivityCutoff"), {netuid}, seat.fixed_cutoff);
    } else {
      query_.want(item("ActivityCutoffFactorMilli"), {netuid}, seat.cutoff_factor_milli.emplace());
    }
  }

  void run(RpcClient& client, const Block& block) { query_.run(client, block.id); }

  [[nodiscard]] std::vector<Seat> seats() const {
    std::vector<Seat> result;
    for (const auto& [place, uid] : uids_) {
      const auto& [hotkey, netuid] = place;
      const Mechanism count = std::clamp<Mechanism>(mechanism_counts_.at(netuid), 1, kMaxMechanisms);
      for (Mechanism mechanism = 0; mechanism < count; ++mechanism) {
        result.push_back({.hotkey = hotkey->address, .netuid = netuid, .mechanism = mechanism, .uid = uid});
      }
    }
    return result;
  }

 private:
  const StorageItem& item(std::string_view name) {
    auto found = items_.find(name);
    if (found == items_.end()) found = items_.emplace(name, runtime_.item(name)).first;
    return found->second;
  }

  const Runtime& runtime_;
  bool has_mechanisms_ = runtime_.find_item("MechanismCountCurrent").has_value();
  bool has_reveal_period_ = runtime_.find_item("RevealPeriodEpochs").has_value();
  std::map<std::string_view, StorageItem> items_;
  StorageQuery query_;
  std::map<Netuid, Mechanism> mechanism_counts_;
  std::map<std::pair<const Hotkey*, Netuid>, Uid> uids_;
};

}  // namespace

std::vector<std::string> addresses_of(std::span<const Hotkey> hotkeys) {
  std::vector<std::string> addresses(hotkeys.size());
  std::ranges::transform(hotkeys, addresses.begin(), &Hotkey::address);
  return addresses;
}

bool same_seat(const Seat& one, const Seat& other) {
  return one.hotkey == other.hotkey && one.netuid == other.netuid && one.mechanism == other.mechanism &&
         one.uid == other.uid;
}

std::vector<Seat> read_seats(RpcClient& client, const Block& block, std::span<const Netuid> netuids,
                             std::span<const Hotkey> hotkeys, std::vector<Seat> guess) {
  if (hotkeys.empty()) return {};
  SeatQuery first(*block.runtime);
  first.want_seats(netuids, hotkeys);
  for (Seat& seat : guess) first.want_details(seat);
  first.run(client, block);

  std::vector<Seat> seats = first.seats();
  if (std::ranges::equal(seats, guess, same_seat)) return guess;
  SeatQuery second(*block.runtime);
  for (Seat& seat : seats) second.want_details(seat);
  second.run(client, block);
  return seats;
}

}  // namespace epochwatch
