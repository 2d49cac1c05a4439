#include "indexer/replay/weights.hpp"

#include <algorithm>

#include "base/numbers.hpp"

namespace epochwatch {
namespace {

using Seats = std::vector<Seat>;

/// WeightsSet names a uid and no hotkey, and uids change hands. So this reads the registrations at the ends
/// of a stretch of blocks, and halves the stretch where they differ.
class Attribution {
 public:
  Attribution(BlockReader& reader, std::span<const Hotkey> hotkeys, std::span<const WeightSighting> sightings,
              Batch& batch)
      : reader_(reader), hotkeys_(hotkeys), sightings_(sightings), batch_(batch) {
    for (const SubnetRow& subnet : batch.subnets) netuids_.push_back(subnet.netuid);
    std::ranges::sort(netuids_);
    netuids_.erase(std::unique(netuids_.begin(), netuids_.end()), netuids_.end());
  }

  Seats read_seats(const Block& block, const Seats& guess) {
    return epochwatch::read_seats(reader_.client(), block, netuids_, hotkeys_, guess);
  }

  void attribute(std::span<const Block> blocks, const Seats& before, const Seats& after) {
    const bool unchanged = std::ranges::equal(before, after, [](const Seat& one, const Seat& other) {
      return same_seat(one, other) && one.reveal_period_epochs == other.reveal_period_epochs;
    });
    if (blocks.size() == 1 || (unchanged && !has_visitor(blocks, before))) {
      for (; !sightings_.empty() && sightings_.front().block <= blocks.back().id.number;
           sightings_ = sightings_.subspan(1)) {
        if (!add_row(sightings_.front(), before)) add_row(sightings_.front(), after);
      }
      return;
    }
    const auto first_half = blocks.first(blocks.size() / 2);
    const Seats between = read_seats(first_half.back(), before);
    attribute(first_half, before, between);
    attribute(blocks.subspan(first_half.size()), between, after);
  }

 private:
  [[nodiscard]] bool is_by(const Event& event, const Seat& seat) const {
    if (event.kind == EventKind::weights_set) return event.number("uid") == seat.uid;
    const auto hotkey = std::ranges::find(hotkeys_, event.account("who"), &Hotkey::account);
    return hotkey != hotkeys_.end() && hotkey->address == seat.hotkey;
  }

  [[nodiscard]] bool names_watched_hotkey(const Event& event) const {
    return event.find("who") != nullptr &&
           std::ranges::find(hotkeys_, event.account("who"), &Hotkey::account) != hotkeys_.end();
  }

  /// A hotkey that came and went within a stretch, or went and came, leaves both ends alike. Its registration
  /// gives it away, or its commits do if it got its uid by a swap.
  [[nodiscard]] bool has_visitor(std::span<const Block> blocks, const Seats& seats) const {
    for (const Block& block : blocks) {
      for (const Event& event : block.events) {
        if (event.kind == EventKind::neuron_registered && names_watched_hotkey(event)) return true;
      }
    }
    for (const WeightSighting& sighting : sightings_) {
      if (sighting.block > blocks.back().id.number) break;
      if (names_watched_hotkey(*sighting.event) && find_seat(sighting, seats) == nullptr) return true;
    }
    return false;
  }

  [[nodiscard]] const Seat* find_seat(const WeightSighting& sighting, const Seats& seats) const {
    const auto seat = std::ranges::find_if(seats, [&](const Seat& candidate) {
      return candidate.netuid == sighting.netuid && candidate.mechanism == sighting.mechanism &&
             is_by(*sighting.event, candidate);
    });
    return seat == seats.end() ? nullptr : &*seat;
  }

  bool add_row(const WeightSighting& sighting, const Seats& seats) {
    const Event& event = *sighting.event;
    const Seat* seat = find_seat(sighting, seats);
    if (seat == nullptr) return false;
    WeightEventRow& row = batch_.weight_events.emplace_back(
        WeightEventRow{sighting.block, event.index, seat->hotkey, sighting.netuid, sighting.registered_block,
                       sighting.mechanism, to_string(event.kind)});
    if (event.kind == EventKind::weights_committed) row.commit_epoch = sighting.epoch;
    if (event.kind == EventKind::weights_revealed) {
      row.commit_epoch = saturating_sub(sighting.epoch, seat->reveal_period_epochs);
    }
    return true;
  }

  BlockReader& reader_;
  std::span<const Hotkey> hotkeys_;
  std::span<const WeightSighting> sightings_;
  Batch& batch_;
  std::vector<Netuid> netuids_;
};

}  // namespace

void sight_weights(const Block& block, const Schedule& schedule, std::vector<WeightSighting>& sightings) {
  for (const Event& event : block.events) {
    const bool is_reveal = event.kind == EventKind::weights_revealed;
    if (!is_reveal && event.kind != EventKind::weights_committed && event.kind != EventKind::weights_set)
      continue;
    const auto [netuid, mechanism] = split_mechanism_index(event.number("netuid"));
    if (const Subnet* subnet = schedule.find(netuid)) {
      sightings.push_back({block.id.number, &event, netuid, mechanism, subnet->registered_block,
                           is_reveal ? reveal_epoch(schedule, *subnet) : commit_epoch(schedule, *subnet)});
    }
  }
}

std::vector<Seat> attribute_weights(BlockReader& reader, std::span<const Hotkey> hotkeys,
                                    std::span<const Block> blocks, const std::vector<Seat>& before,
                                    std::span<const WeightSighting> sightings, Batch& batch) {
  batch.watched_hotkeys = addresses_of(hotkeys);
  Attribution attribution(reader, hotkeys, sightings, batch);
  Seats after = attribution.read_seats(blocks.back(), before);
  attribution.attribute(blocks, before, after);
  return after;
}

}  // namespace epochwatch
