#include "indexer/replay/seat_replay.hpp"

#include <algorithm>

#include "base/containers.hpp"
#include "base/invariant.hpp"
#include "base/log.hpp"
#include "base/numbers.hpp"
#include "decoder/ss58.hpp"
#include "indexer/chain/epoch_reader.hpp"
#include "indexer/chain/second_opinion.hpp"

namespace epochwatch {
namespace {

/// A seat could also appear with no known event, so each batch checks some pairs of hotkey and subnet, in
/// rotation. This *sweep* gets the part of the allowance of storage keys that the known seats leave over.
constexpr std::size_t kSeatKeysPerBatch = 1'600;
constexpr std::size_t kKeysPerSeat = 11;
constexpr std::size_t kMinSweepKeys = 128;

/// Leaves out the seats of dissolved subnets, whose keys are cleared over many blocks.
Seats place_on_subnets(Seats seats, const SubnetsInBlock& subnets) {
  std::erase_if(seats, [&](const Seat& seat) { return find_subnet(subnets, seat.netuid) == nullptr; });
  for (Seat& seat : seats) {
    seat.registered_block =
        present(find_subnet(subnets, seat.netuid), "the seat's subnet exists").registered_block;
  }
  return seats;
}

void search_everywhere(SeatSearch& search, const Hotkey& hotkey, const SubnetsInBlock& subnets) {
  for (const SubnetInBlock& subnet : subnets) search[subnet.netuid].emplace(hotkey.address, hotkey.account);
}

/// Blocks are given by their place in the batch. A segment runs from `first` up to, and not including, `end`.
class SeatReplay {
 public:
  SeatReplay(Chain& chain, Watch& watch, const ReplayedBlocks& replayed)
      : chain_(chain),
        watch_(watch),
        replayed_(replayed),
        blocks_(replayed.blocks),
        parent_subnets_(subnets_after_block(replayed.parent_schedule)) {
    for (const Hotkey& hotkey : watch.hotkeys) accounts_.emplace(hotkey.address, hotkey.account);
  }

  HotkeyRows run() && {
    const auto is_readable = [](const Block& block) { return block.runtime->events().reads_hotkeys(); };
    if (!std::ranges::all_of(blocks_, is_readable)) return skip_unreadable_runtime();

    for (const Hotkey& hotkey : watch_.hotkeys) mark_watched(hotkey, 0);
    if (const auto drand = drand_row(replayed_.parent)) rows_.drand.push_back(*drand);
    for (std::size_t first = 0, end = 0; first < blocks_.size(); first = end) {
      SeatSearch search;
      end = first + 1;
      if (!touches_seats(first, search)) {
        for (SeatSearch later; end < blocks_.size() && !touches_seats(end, later);) ++end;
      }
      follow_swaps(first, search);
      if (end == blocks_.size()) sweep(search);
      verify(first, end, search,
             read(end - 1, search, end == blocks_.size() ? replayed_.extra_keys : ExtraKeys{}));
    }
    return std::move(rows_);
  }

 private:
  [[nodiscard]] const Block& parent_of(std::size_t place) const {
    return place == 0 ? replayed_.parent : blocks_[place - 1];
  }
  [[nodiscard]] const SubnetsInBlock& subnets_before(std::size_t place) const {
    return place == 0 ? parent_subnets_ : replayed_.subnets[place - 1];
  }

  [[nodiscard]] std::span<const EpochAttempt> attempts_in(std::size_t first, std::size_t end) const {
    const auto& attempts = replayed_.attempts;
    return {std::ranges::lower_bound(attempts, blocks_[first].id.number, {}, &EpochAttempt::block),
            std::ranges::upper_bound(attempts, blocks_[end - 1].id.number, {}, &EpochAttempt::block)};
  }

  void mark_watched(const Hotkey& hotkey, std::size_t from) {
    rows_.watched_blocks.push_back({hotkey.address, {blocks_[from].id.number, blocks_.back().id.number}});
  }

  /// For a runtime whose hotkey events cannot be read. Its blocks do not count as watched, so no commit is
  /// called missed because of them.
  HotkeyRows skip_unreadable_runtime() {
    warn_once(
        "this runtime's events about hotkeys cannot be read, so --watch shows no commits or epoch results");
    SeatSearch search;
    sweep(search);
    watch_.seats = read(blocks_.size() - 1, search);
    watch_.reveal_epochs.clear();
    return {};
  }

  /// Whether an event in the block may give, take or change a seat. Adds possible new seats to `search`.
  bool touches_seats(std::size_t place, SeatSearch& search) const {
    bool touches = false;
    for (const Event& event : blocks_[place].events) {
      touches |= swaps_any_of(event, watch_.hotkeys);
      if (event.find("netuid") == nullptr) continue;
      const Netuid netuid = split_mechanism_index(event.number("netuid")).first;
      const Mechanism mechanism = split_mechanism_index(event.number("netuid")).second;
      const auto seats = seats_on(watch_.seats, netuid);
      // No event announces a new mechanism, which may be gone again by the end of the batch.
      touches |= !seats.empty() && mechanism > seats.back().mechanism;
      const auto look_for = [&](const Hotkey& hotkey) {
        search[netuid].emplace(hotkey.address, hotkey.account);
        touches = true;
      };
      switch (event.kind) {
        case EventKind::network_added: std::ranges::for_each(watch_.hotkeys, look_for); break;
        // Even a hotkey that seems to have a seat is looked for: a trim removes seats with no event.
        case EventKind::neuron_registered:
          touches |= std::ranges::count(seats, event.number("uid"), &Seat::uid) > 0;
          if (const Hotkey* hotkey = find_hotkey(watch_.hotkeys, event.account("who"))) look_for(*hotkey);
          break;
        case EventKind::weights_committed:
          if (const Hotkey* hotkey = find_hotkey(watch_.hotkeys, event.account("who"));
              hotkey != nullptr && std::ranges::count(seats, hotkey->address, &Seat::hotkey) == 0) {
            look_for(*hotkey);
          }
          break;
        case EventKind::network_removed:
        case EventKind::activity_cutoff_factor_set:
        case EventKind::immunity_period_set:
        case EventKind::commit_reveal_set:
        case EventKind::reveal_period_set: touches |= !seats.empty(); break;
        default: break;
      }
    }
    return touches;
  }

  void follow_swaps(std::size_t place, SeatSearch& search) {
    for (const SwapRow& swap : find_swaps(blocks_[place], watch_.hotkeys)) {
      const Hotkey successor{from_ss58(swap.new_hotkey), swap.new_hotkey};
      search_everywhere(search, successor, replayed_.subnets[place]);
      if (!accounts_.emplace(successor.address, successor.account).second) continue;
      watch_.hotkeys.push_back(successor);
      mark_watched(successor, place);
    }
  }

  void sweep(SeatSearch& search) const {
    const SubnetsInBlock& subnets = replayed_.subnets.back();
    const std::size_t pairs = subnets.size() * watch_.hotkeys.size();
    const std::size_t keys =
        std::max(saturating_sub(kSeatKeysPerBatch, kKeysPerSeat * watch_.seats.size()), kMinSweepKeys);
    for (std::size_t i = 0; i < std::min(keys, pairs); ++i) {
      const std::size_t pair = ((blocks_.back().id.number * keys) + i) % pairs;
      const Hotkey& hotkey = watch_.hotkeys[pair / subnets.size()];
      search[subnets[pair % subnets.size()].netuid].emplace(hotkey.address, hotkey.account);
    }
  }

  /// The known seats, and any in `search`, after a block.
  Seats read(std::size_t place, SeatSearch search, const ExtraKeys& extra_keys = {}) {
    for (const Seat& seat : watch_.seats) search[seat.netuid].emplace(seat.hotkey, accounts_.at(seat.hotkey));
    return place_on_subnets(read_seats(chain_, blocks_[place], search, watch_.seats, extra_keys),
                            replayed_.subnets[place]);
  }

  /// Whether the segment's weight calls and epochs explain how `found` differs from the known seats.
  [[nodiscard]] bool explains(std::size_t first, std::size_t end, const Seats& found) const {
    Seats predicted = watch_.seats;
    if (predicted.size() != found.size()) return false;
    for (const Block& block : blocks_.subspan(first, end - first))
      apply_weight_calls(predicted, block, watch_.hotkeys);
    for (const EpochAttempt& attempt : attempts_in(first, end)) {
      if (attempt.verdict != Verdict::ran) continue;
      for (const Seat& seat : seats_on(predicted, attempt.netuid)) {
        const std::size_t index = &seat - predicted.data();
        predicted[index].permit = found[index].permit;
      }
    }
    return predicted == found;
  }

  /// Halves the segment until each change that no event explains has its own block.
  void verify(std::size_t first, std::size_t end, const SeatSearch& search, Seats found) {
    if (explains(first, end, found)) {
      add_rows(first, end, found);
    } else if (end - first == 1) {
      const auto read_again = [&] { return read(first, search); };
      add_rows(first, end,
               confirm(chain_, blocks_[first].id.number, std::move(found), read_again,
                       [&](const Seats& other) { return explains(first, end, other); }));
    } else {
      const std::size_t middle = first + ((end - first) / 2);
      verify(first, middle, search, read(middle - 1, search));
      verify(middle, end, search, std::move(found));
    }
  }

  /// Reads the epochs that ran in a segment, throughout which the same seats must be held.
  std::vector<EpochReading> read_epochs_in(std::size_t first, std::size_t end) {
    std::vector<EpochReading> epochs;
    Seats seats = watch_.seats;
    for (std::size_t place = first; place < end; ++place) {
      const Block& block = blocks_[place];
      for (const EpochAttempt& attempt : attempts_in(place, place + 1)) {
        const auto held = seats_on(seats, attempt.netuid);
        if (attempt.verdict != Verdict::ran || held.empty()) continue;
        const SubnetInBlock& subnet =
            present(find_subnet(subnets_before(place), attempt.netuid), "a seat's subnet existed");
        epochs.emplace_back(
            parent_of(place), block, held,
            EpochSetting{weight_rules(block.runtime->spec()), attempt.block, attempt.tempo, subnet.consensus,
                         subnet.next_reveal_epoch, parent_of(place).drand_round,
                         attempt.epoch_index > subnet.next_reveal_epoch});
      }
      apply_weight_calls(seats, block, watch_.hotkeys);
    }
    read_epochs(chain_, epochs);
    return epochs;
  }

  void add_rows(std::size_t first, std::size_t end, const Seats& found) {
    const std::vector<EpochReading> all_epochs = read_epochs_in(first, end);
    auto next_epoch = all_epochs.begin();
    for (std::size_t place = first; place < end; ++place) {
      const Block& block = blocks_[place];
      const auto is_later = [&](const EpochReading& epoch) { return &epoch.block() != &block; };
      const std::span<const EpochReading> epochs(next_epoch,
                                                 std::find_if(next_epoch, all_epochs.end(), is_later));
      next_epoch += static_cast<std::ptrdiff_t>(epochs.size());

      Seats after = place + 1 == end ? found : carry_through(block, epochs);
      const SeatStep step{block, watch_.seats, after, subnets_before(place), replayed_.subnets[place]};
      add_seat_rows(rows_, step, watch_.hotkeys);
      for (const EpochReading& epoch : epochs) append(rows_.epochs, epoch.rows());
      add_reveal_epochs(step);
      if (const auto drand = drand_row(block)) rows_.drand.push_back(*drand);
      watch_.seats = std::move(after);
    }
  }

  [[nodiscard]] Seats carry_through(const Block& block, std::span<const EpochReading> epochs) const {
    Seats seats = watch_.seats;
    apply_weight_calls(seats, block, watch_.hotkeys);
    for (const EpochReading& epoch : epochs) {
      const std::vector<bool>& permits = epoch.next_permits();
      for (Seat& seat : seats) {
        if (seat.netuid == epoch.netuid() && seat.uid < permits.size()) seat.permit = permits[seat.uid];
      }
    }
    return seats;
  }

  /// The seats before the block take priority: a new reveal period applies only after the block's reveals.
  void add_reveal_epochs(const SeatStep& step) {
    std::map<Netuid, RevealEpochRow> latest;
    for (const Seats* seats : {&step.before, &step.after}) {
      for (const Seat& seat : *seats) {
        if (!latest.contains(seat.netuid)) latest[seat.netuid] = find_reveal_epoch(step, seat);
      }
    }
    const auto content_of = [](const RevealEpochRow& row) {
      return std::tie(row.registered_block, row.commit_epoch, row.salted_commit_epoch, row.paused);
    };
    for (const auto& [netuid, row] : latest) {
      // Each paused block gets a row, to replace any that an older release stored there.
      const auto known = watch_.reveal_epochs.find(netuid);
      if (row.paused || known == watch_.reveal_epochs.end() || content_of(known->second) != content_of(row))
        rows_.reveal_epochs.push_back(row);
    }
    watch_.reveal_epochs = std::move(latest);
  }

  Chain& chain_;
  Watch& watch_;
  const ReplayedBlocks& replayed_;
  std::span<const Block> blocks_;
  SubnetsInBlock parent_subnets_;
  std::map<std::string, AccountId> accounts_;
  HotkeyRows rows_;
};

}  // namespace

Watch start_watch(Chain& chain, const Block& block, const Schedule& schedule,
                  std::span<const Hotkey> hotkeys) {
  if (hotkeys.empty()) return {};
  const SubnetsInBlock subnets = subnets_after_block(schedule);
  SeatSearch search;
  for (const Hotkey& hotkey : hotkeys) search_everywhere(search, hotkey, subnets);
  return {{hotkeys.begin(), hotkeys.end()}, place_on_subnets(read_seats(chain, block, search, {}), subnets)};
}

HotkeyRows replay_seats(Chain& chain, Watch& watch, const ReplayedBlocks& replayed) {
  invariant(replayed.subnets.size() == replayed.blocks.size(), "each block has its subnets");
  return SeatReplay(chain, watch, replayed).run();
}

}  // namespace epochwatch
