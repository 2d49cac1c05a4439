#include "indexer/replay/seat_losses.hpp"

#include <algorithm>
#include <list>
#include <set>
#include <tuple>

#include "base/numbers.hpp"
#include "decoder/ss58.hpp"
#include "indexer/chain/bisection_ids.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/replay/seat_rows.hpp"

namespace epochwatch {
namespace {

/// A prompt message matters more than an exact date. This dates about four losses after a day's outage.
constexpr std::size_t kMaxDatingRequests = 64;
/// A pruning node moves on while it is read, so the oldest of its blocks are not relied on.
constexpr BlockNumber kSafelyKeptBlocks = kRecentBlocks - 16;
/// A swap that only the state shows gets an event index from here up, after the block's real events.
constexpr std::uint32_t kFirstMadeUpEventIndex = std::uint32_t{1} << 30U;

struct Loss {
  enum Kind : std::uint8_t { none, uid, permit };

  Kind kind = none;
  KnownSeat seat;  // under its latest known holder
  SeatTrail trail;
};

/// What a hotkey had on a subnet after a block.
struct Holding {
  std::optional<Uid> uid;
  std::vector<bool> permits;  // of all uids, and only read for a lost permit
  bool subnet_exists = false;
};
using HoldingKey = std::tuple<BlockNumber, Netuid, std::string, Loss::Kind>;

/// A lost seat, and the present holder of one of its subnet's uids, who may have got the seat by a swap.
struct Candidate {
  const KnownSeat* seat = nullptr;
  Uid uid = 0;
  BlockNumber joined_block = 0;
  std::optional<AccountId> hotkey;
  AccountId coldkey{};
};

/// A swap on all subnets removes the old hotkey's owner, and a swap on one subnet starts a cooldown there.
void want_traces_of_swap(StorageQuery& query, const Runtime& runtime, const KnownSeat& seat,
                         std::set<std::string>& swapped_keys) {
  if (seat.coldkey.empty()) return;
  query.want_if_readable(runtime.find_item("Owner"), {from_ss58(seat.hotkey)}, [&](const Value& owner) {
    if (to_hash(owner.as_bytes()) == AccountId{}) swapped_keys.insert(seat.hotkey);
  });
  query.want_if_readable(runtime.find_item("LastHotkeySwapOnNetuid"), {seat.netuid, from_ss58(seat.coldkey)},
                         [&](const Value& block) {
                           if (block.as_integer() >= seat.seen_block) swapped_keys.insert(seat.hotkey);
                         });
}

class LossInquiry {
 public:
  LossInquiry(Chain& chain, std::span<const KnownSeat> known, const Outlook& outlook, HotkeyRows changes)
      : chain_(chain), known_(known), outlook_(outlook), changes_(std::move(changes)), ids_(chain) {}

  HotkeyRows explain() && {
    for (const KnownSeat& seat : known_) {
      // After a swap has been dated, the seat may have been lost by its next holder.
      for (Loss loss = find_loss(seat); loss.kind == Loss::uid && date_lost_uid(loss);)
        loss = find_loss(seat);
    }
    std::vector<KnownSeat> undated;
    for (Loss& loss : find_losses()) {
      if (loss.kind == Loss::uid) undated.push_back(std::move(loss.seat));
    }
    if (!undated.empty()) explain_from_state(undated);

    for (const Loss& loss : find_losses()) {
      if (loss.kind != Loss::permit) continue;
      const KnownSeat& seat = loss.seat;
      const auto dated = bisect(loss, outlook_.block());
      const BlockNumber block = dated.value_or(outlook_.block());
      add(&HotkeyRows::incidents, {block, loss.trail.holder_after(block), seat.netuid, 0,
                                   std::string(IncidentRow::kPermitLost), seat.uid, dated.has_value()});
    }
    return std::move(found_);
  }

 private:
  template <typename Row>
  void add(std::vector<Row> HotkeyRows::* list, const Row& row) {
    (changes_.*list).push_back(row);
    (found_.*list).push_back(row);
  }

  /// The seat's loss of uid or permit, if the rows so far do not explain it.
  [[nodiscard]] Loss find_loss(const KnownSeat& seat) const {
    const SeatTrail trail = follow_seat(seat.hotkey, seat.netuid, seat.seen_block, changes_);
    if (trail.end || seat.seen_block >= outlook_.block() ||
        std::ranges::count(outlook_.hotkeys, trail.holder) == 0)
      return {};
    const auto explains_permit = [&](const IncidentRow& row) {
      return row.kind == IncidentRow::kPermitLost && row.netuid == seat.netuid &&
             row.block > seat.seen_block && row.hotkey == trail.holder_after(row.block);
    };
    Loss loss{Loss::none, seat, trail};
    loss.seat.hotkey = trail.holder;
    if (const Seat* now = find_same_seat(outlook_, trail, seat.netuid); now == nullptr) {
      loss.kind = Loss::uid;
    } else if (seat.permit && !now->permit && std::ranges::none_of(changes_.incidents, explains_permit)) {
      loss.kind = Loss::permit;
    }
    return loss;
  }

  [[nodiscard]] std::vector<Loss> find_losses() const {
    std::vector<Loss> losses;
    for (const KnownSeat& seat : known_) {
      if (Loss loss = find_loss(seat); loss.kind != Loss::none) losses.push_back(std::move(loss));
    }
    return losses;
  }

  const Block& head() {
    if (!head_) head_ = read_block(chain_, ids_.at(outlook_.block()), Detail::no_events);
    return *head_;
  }

  static HoldingKey key_of(const Loss& loss, BlockNumber block) {
    return {block, loss.seat.netuid, loss.trail.holder_after(block), loss.kind};
  }

  /// One request for all of the losses.
  void read_holdings(std::span<const Loss> losses, const BlockId& id) {
    const Runtime& runtime = *head().runtime;
    StorageQuery query(id);
    std::map<HoldingKey, Holding> holdings;
    for (const Loss& loss : losses) {
      const Netuid netuid = loss.seat.netuid;
      Holding& holding = holdings[key_of(loss, id.number)];
      query.want(runtime.item("Uids"), {netuid, from_ss58(loss.trail.holder_after(id.number))},
                 [&holding](const Value& value) { holding.uid = read_bounded<Uid>(value); });
      query.want(runtime.item("NetworksAdded"), {netuid}, holding.subnet_exists);
      if (loss.kind != Loss::permit) continue;
      query.want(runtime.item("ValidatorPermit"), {netuid}, [&holding](const Value& list) {
        holding.permits.clear();
        for (const Value& permit : list.items()) holding.permits.push_back(permit.as_bool());
      });
    }
    ++probes_;
    chain_.read_state({&query, 1});
    holdings_.merge(holdings);
  }

  /// Whether the seat's holder still had its uid, or its permit, after a block. Nothing is known of the
  /// permit if that key had no uid, as after a swap without a date.
  std::optional<bool> was_held(const Loss& loss, const BlockId& id, bool reads_all_losses) {
    if (!holdings_.contains(key_of(loss, id.number)))
      read_holdings(reads_all_losses ? find_losses() : std::vector{loss}, id);
    const auto& [uid, permits, subnet_exists] = holdings_.at(key_of(loss, id.number));
    if (loss.kind == Loss::uid) return uid && subnet_exists;
    return uid ? std::optional{*uid < permits.size() && permits[*uid]} : std::nullopt;
  }

  /// Bisects for the block, up to `lost`, in which the loss happened. The oldest recent block is probed
  /// first, for all losses at once: even a pruned node has that block, and can date the losses after it.
  std::optional<BlockNumber> bisect(const Loss& loss, BlockNumber lost) {
    const BlockNumber oldest_recent = saturating_sub(outlook_.block(), kSafelyKeptBlocks);
    BlockNumber held = loss.seat.seen_block;
    bool is_certain = true;  // whether the seat was seen to be held after block `held`
    while (held + 1 < lost) {
      if (probes_ + ids_.requests() >= kMaxDatingRequests) return std::nullopt;
      const bool goes_to_edge = held < oldest_recent && oldest_recent < lost;
      BlockNumber probe = goes_to_edge ? oldest_recent : held + ((lost - held) / 2);
      if (probe < oldest_recent && lacks_old_state_) return std::nullopt;
      try {
        std::optional<bool> is_held;
        chain_.optionally([&] {
          const BlockId id = goes_to_edge ? ids_.at(probe) : ids_.between(held, lost);
          probe = id.number;
          is_held = was_held(loss, id, goes_to_edge);
        });
        if (!is_held) return std::nullopt;
        (*is_held ? held : lost) = probe;
        is_certain |= *is_held;
      } catch (const BlockError&) {
        lacks_old_state_ = true;
        if (probe < oldest_recent) return std::nullopt;
        held = probe;
        is_certain = false;
      }
    }
    return is_certain && held < lost ? std::optional{lost} : std::nullopt;
  }

  /// Finds the block that took the uid, and adds its swap or deregistration. False if the block is not found.
  bool date_lost_uid(const Loss& loss) {
    const KnownSeat& seat = loss.seat;
    // The search must not meet a later registration of the hotkey, or of the netuid.
    BlockNumber lost = outlook_.block();
    if (const Seat* again = find_seat(outlook_, seat.hotkey, seat.netuid)) lost = again->joined_block;
    if (const Subnet* subnet = outlook_.schedule.find(seat.netuid);
        subnet != nullptr && subnet->registered_block > seat.seen_block)
      lost = std::min(lost, subnet->registered_block);
    const auto block = bisect(loss, lost);
    if (!block) return false;

    const std::string& holder = loss.trail.holder_after(*block - 1);
    const std::vector<Hotkey> hotkey = to_hotkeys({&holder, 1});
    std::vector<SwapRow> swaps;
    try {
      ++probes_;
      chain_.optionally(
          [&] { swaps = find_swaps(read_block(chain_, ids_.at(*block), Detail::events), hotkey); });
    } catch (const BlockError&) {
      return false;
    }
    const auto swap = std::ranges::find_if(swaps, [&](const SwapRow& row) {
      return row.old_hotkey == holder && row.netuid.value_or(seat.netuid) == seat.netuid &&
             std::ranges::count(changes_.swaps, row) == 0;
    });
    if (swap != swaps.end()) {
      add(&HotkeyRows::swaps, *swap);
    } else {
      add(&HotkeyRows::deregistrations, {*block, holder, seat.netuid});
    }
    return true;
  }

  /// The hotkey that each seat was swapped to, if any. A swap keeps BlockAtRegistration, so a new hotkey with
  /// the seat's old value was swapped in. A trim may have moved the seat to a lower uid, and a neighbour that
  /// registered in the same block to its place, so after a trim the coldkey has to match too.
  std::map<const KnownSeat*, std::string> find_successors(std::span<const KnownSeat> seats) {
    const Runtime& runtime = *head().runtime;
    std::map<Netuid, std::size_t> sizes;
    std::list<Candidate> candidates;
    std::set<const KnownSeat*> displaced;
    const auto want_holder = [&](StorageQuery& query, const KnownSeat& seat, Uid uid) {
      Candidate& candidate = candidates.emplace_back(Candidate{&seat, uid});
      query.want(runtime.item("BlockAtRegistration"), {seat.netuid, uid}, candidate.joined_block);
    };
    const auto is_same_registration = [&](const Candidate& candidate) {
      const KnownSeat& seat = *candidate.seat;
      return candidate.uid < sizes[seat.netuid] && candidate.joined_block <= seat.seen_block &&
             candidate.joined_block == seat.joined_block.value_or(candidate.joined_block);
    };
    // A subnet may have grown again. Then an older registration on the seat's own uid gives the trim away. A
    // newer one looks like a deregistration, and is doubted only if the state has some trace of a swap.
    const auto is_trimmed = [&](const KnownSeat& seat) {
      return sizes[seat.netuid] < seat.subnet_size || displaced.contains(&seat);
    };

    std::set<std::string> swapped_keys;
    StorageQuery own_uids(head().id);
    for (const KnownSeat& seat : seats) {
      const Subnet* subnet = outlook_.schedule.find(seat.netuid);
      if (subnet == nullptr || subnet->registered_block > seat.seen_block) continue;
      want_holder(own_uids, seat, seat.uid);
      want_traces_of_swap(own_uids, runtime, seat, swapped_keys);
      own_uids.want(runtime.item("ValidatorPermit"), {seat.netuid},
                    [&size = sizes[seat.netuid]](const Value& list) { size = list.items().size(); });
    }
    chain_.read_state({&own_uids, 1});

    for (const Candidate& own : candidates) {
      if (is_same_registration(own)) swapped_keys.insert(own.seat->hotkey);
    }
    for (const Candidate& own : candidates) {
      const bool is_suspect =
          own.joined_block <= own.seat->seen_block || swapped_keys.contains(own.seat->hotkey);
      if (is_suspect && !is_same_registration(own)) displaced.insert(own.seat);
    }

    StorageQuery lower_uids(head().id);
    for (const KnownSeat& seat : seats) {
      for (Uid uid = 0; sizes.contains(seat.netuid) && is_trimmed(seat) && uid < seat.uid; ++uid)
        want_holder(lower_uids, seat, uid);
    }
    chain_.read_state({&lower_uids, 1});

    std::erase_if(candidates, std::not_fn(is_same_registration));
    read_keys(candidates);

    std::map<const KnownSeat*, std::string> successors;
    for (const auto& [seat, uid, joined_block, hotkey, coldkey] : candidates) {
      if (!hotkey || *hotkey == AccountId{} || to_ss58(*hotkey) == seat->hotkey) continue;
      if (!is_trimmed(*seat) || to_ss58(coldkey) == seat->coldkey) successors[seat] = to_ss58(*hotkey);
    }
    return successors;
  }

  void read_keys(std::list<Candidate>& candidates) {
    const Runtime& runtime = *head().runtime;
    StorageQuery hotkeys(head().id);
    for (Candidate& candidate : candidates) {
      hotkeys.want(runtime.item("Keys"), {candidate.seat->netuid, candidate.uid},
                   [&candidate](const Value& value) { candidate.hotkey = to_hash(value.as_bytes()); });
    }
    chain_.read_state({&hotkeys, 1});

    StorageQuery coldkeys(head().id);
    for (Candidate& candidate : candidates) {
      coldkeys.want_if_readable(
          runtime.find_item("Owner"), {candidate.hotkey.value_or(AccountId{})},
          [&candidate](const Value& value) { candidate.coldkey = to_hash(value.as_bytes()); });
    }
    chain_.read_state({&coldkeys, 1});
  }

  void explain_from_state(std::span<const KnownSeat> seats) {
    const auto successors = find_successors(seats);
    std::map<std::pair<std::string, std::string>, std::vector<Netuid>> swaps;
    for (const KnownSeat& seat : seats) {
      if (const auto successor = successors.find(&seat); successor != successors.end()) {
        swaps[{seat.hotkey, successor->second}].push_back(seat.netuid);
      } else {
        add(&HotkeyRows::deregistrations, {outlook_.block(), seat.hotkey, seat.netuid, /*exact=*/false});
      }
    }
    for (const auto& [keys, netuids] : swaps) add_undated_swap(keys.first, keys.second, netuids, successors);
  }

  /// One row stands for all subnets if the old key has kept no seat, and has given none to a third key.
  void add_undated_swap(const std::string& old_hotkey, const std::string& new_hotkey,
                        std::span<const Netuid> netuids,
                        const std::map<const KnownSeat*, std::string>& successors) {
    const auto is_kept = [&](const SeatState& state) { return state.seat.hotkey == old_hotkey; };
    const auto goes_elsewhere = [&](const auto& entry) {
      return entry.first->hotkey == old_hotkey && entry.second != new_hotkey;
    };
    const bool is_whole =
        std::ranges::none_of(outlook_.seats, is_kept) && std::ranges::none_of(successors, goes_elsewhere);
    for (const Netuid netuid : is_whole ? netuids.first(1) : netuids) {
      const auto index = static_cast<std::uint32_t>(kFirstMadeUpEventIndex + changes_.swaps.size());
      add(&HotkeyRows::swaps, {outlook_.block(), index, is_whole ? std::nullopt : std::optional{netuid},
                               old_hotkey, new_hotkey, /*exact=*/false});
    }
  }

  Chain& chain_;
  std::span<const KnownSeat> known_;
  const Outlook& outlook_;
  HotkeyRows changes_;  // the given rows and those found
  HotkeyRows found_;
  BisectionIds ids_;
  std::optional<Block> head_;
  std::map<HoldingKey, Holding> holdings_;
  std::size_t probes_ = 0;
  bool lacks_old_state_ = false;
};

}  // namespace

HotkeyRows explain_losses(Chain& chain, std::span<const KnownSeat> known, const Outlook& outlook,
                          HotkeyRows changes) {
  return LossInquiry(chain, known, outlook, std::move(changes)).explain();
}

}  // namespace epochwatch
