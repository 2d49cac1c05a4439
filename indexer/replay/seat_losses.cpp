#include "indexer/replay/seat_losses.hpp"

#include <algorithm>
#include <set>
#include <tuple>

#include "base/numbers.hpp"
#include "decoder/ss58.hpp"
#include "indexer/chain/bisection_ids.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/replay/seat_rows.hpp"
#include "indexer/replay/successors.hpp"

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
  BlockNumber by_block = 0;  // the loss happened in this block or before
};

/// What a hotkey had on a subnet after a block.
struct Holding {
  std::optional<Uid> uid;
  std::vector<bool> permits;  // of all uids, and only read for a lost permit
  bool subnet_exists = false;
};
using HoldingKey = std::tuple<BlockNumber, Netuid, std::string, Loss::Kind>;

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
    std::map<BlockNumber, std::vector<KnownSeat>> undated;  // by the block by which they were lost
    for (Loss& loss : find_losses()) {
      if (loss.kind == Loss::uid) undated[loss.by_block].push_back(std::move(loss.seat));
    }
    for (const auto& [block, seats] : undated) explain_from_state(seats, block);

    for (const Loss& loss : find_losses()) {
      if (loss.kind != Loss::permit) continue;
      const KnownSeat& seat = loss.seat;
      // Before a swap without a date, it is not known whose permit to look at.
      const auto dated = std::ranges::all_of(loss.trail.swaps, &SwapRow::exact)
                             ? bisect(loss, outlook_.block())
                             : std::nullopt;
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
    // A swap on all subnets did not move a seat that the old key had already lost.
    for (const SwapRow& swap : trail.swaps) {
      const auto before = holdings_.find({swap.block - 1, seat.netuid, swap.old_hotkey, Loss::uid});
      if (!swap.exact || before == holdings_.end() || before->second.uid) continue;
      Loss earlier{Loss::uid, seat, trail, swap.block - 1};
      earlier.seat.hotkey = swap.old_hotkey;
      return earlier;
    }
    if (trail.end || seat.seen_block >= outlook_.block() ||
        std::ranges::count(outlook_.hotkeys, trail.holder) == 0)
      return {};
    const auto explains_permit = [&](const IncidentRow& row) {
      return row.kind == IncidentRow::kPermitLost && row.netuid == seat.netuid &&
             row.block > seat.seen_block && row.hotkey == trail.holder_after(row.block);
    };
    Loss loss{Loss::none, seat, trail, outlook_.block()};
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
      query.want(runtime.item("Uids"), {netuid, from_ss58(loss.trail.holder_after(id.number))}, holding.uid);
      query.want(runtime.item("NetworksAdded"), {netuid}, holding.subnet_exists);
      if (loss.kind != Loss::permit) continue;
      query.want(runtime.item("ValidatorPermit"), {netuid}, holding.permits);
    }
    ++probes_;
    chain_.read_state(query);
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
    BlockNumber lost = loss.by_block;
    if (const Seat* again = find_seat(outlook_, seat.hotkey, seat.netuid))
      lost = std::min(lost, again->joined_block);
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
      chain_.optionally([&] {
        swaps = find_swaps(read_block(chain_, ids_.at(*block), Detail::events), hotkey);
        if (!swaps.empty()) read_holdings(find_losses(), ids_.at(*block - 1));
      });
    } catch (const BlockError&) {
      return false;
    }
    const auto swap = std::ranges::find_if(swaps, [&](const SwapRow& row) {
      return row.takes_seat(holder, seat.netuid) && std::ranges::count(changes_.swaps, row) == 0;
    });
    if (swap != swaps.end()) {
      add(&HotkeyRows::swaps, *swap);
    } else {
      add(&HotkeyRows::deregistrations, {*block, holder, seat.netuid});
    }
    return true;
  }

  void explain_from_state(std::span<const KnownSeat> seats, BlockNumber block) {
    const auto successors = find_successors(chain_, head(), outlook_.schedule, seats);
    std::map<std::pair<std::string, std::string>, std::vector<Netuid>> swaps;
    for (const KnownSeat& seat : seats) {
      if (const auto successor = successors.find(&seat); successor != successors.end()) {
        swaps[{seat.hotkey, successor->second}].push_back(seat.netuid);
      } else {
        add(&HotkeyRows::deregistrations, {block, seat.hotkey, seat.netuid, /*exact=*/false});
      }
    }
    for (const auto& [keys, netuids] : swaps)
      add_undated_swap(block, keys.first, keys.second, netuids, successors);
  }

  /// One row stands for all subnets if the old key has kept no seat, and has given none to a third key.
  void add_undated_swap(BlockNumber block, const std::string& old_hotkey, const std::string& new_hotkey,
                        std::span<const Netuid> netuids,
                        const std::map<const KnownSeat*, std::string>& successors) {
    const auto is_kept = [&](const SeatState& state) { return state.seat.hotkey == old_hotkey; };
    const auto goes_elsewhere = [&](const auto& entry) {
      return entry.first->hotkey == old_hotkey && entry.second != new_hotkey;
    };
    const bool is_whole = block == outlook_.block() && std::ranges::none_of(outlook_.seats, is_kept) &&
                          std::ranges::none_of(successors, goes_elsewhere);
    for (const Netuid netuid : is_whole ? netuids.first(1) : netuids) {
      const auto index = static_cast<std::uint32_t>(kFirstMadeUpEventIndex + changes_.swaps.size());
      add(&HotkeyRows::swaps, {block, index, is_whole ? std::nullopt : std::optional{netuid}, old_hotkey,
                               new_hotkey, /*exact=*/false});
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
