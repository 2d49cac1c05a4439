#include "indexer/replay/successors.hpp"

#include <list>
#include <set>

#include "decoder/ss58.hpp"

namespace epochwatch {
namespace {

/// A uid that may be a lost seat's, and who holds it now.
struct Candidate {
  const KnownSeat* seat = nullptr;
  Uid uid = 0;
  BlockNumber joined_block = 0;
  AccountId hotkey{};
  AccountId coldkey{};
};

class SuccessorSearch {
 public:
  SuccessorSearch(Chain& chain, const Block& head) : chain_(chain), head_(head), runtime_(*head.runtime) {}

  std::map<const KnownSeat*, std::string> run(const Schedule& schedule, std::span<const KnownSeat> seats) && {
    std::list<Candidate> own_uids;
    StorageQuery query(head_.id);
    for (const KnownSeat& seat : seats) {
      const Subnet* subnet = schedule.find(seat.netuid);
      if (subnet == nullptr || subnet->registered_block > seat.seen_block) continue;
      want_registration(query, own_uids.emplace_back(Candidate{&seat, seat.uid}));
      if (!seat.coldkey.empty()) want_traces_of_swaps(query, seat);
      query.want(runtime_.item("ValidatorPermit"), {seat.netuid},
                 [&size = sizes_[seat.netuid]](const Value& list) { size = list.items().size(); });
    }
    chain_.read_state(query);
    const std::list<Candidate> in_place = accept_same_coldkeys(own_uids);

    std::list<Candidate> lower_uids;
    query = StorageQuery(head_.id);
    for (const Candidate& own : own_uids) {
      // A registration older than the last sight of the seat can only have slid onto its uid.
      const KnownSeat& seat = *own.seat;
      const bool may_have_moved =
          has_shrunk(seat) || own.joined_block <= seat.seen_block || swapped_keys_.contains(seat.hotkey);
      for (Uid uid = 0; may_have_moved && !successors_.contains(&seat) && uid < seat.uid; ++uid)
        want_registration(query, lower_uids.emplace_back(Candidate{&seat, uid}));
    }
    chain_.read_state(query);
    accept_same_coldkeys(lower_uids);

    // The coldkey may not be known, or may have been swapped as well, which leaves it without hotkeys.
    for (const Candidate& own : in_place) {
      const KnownSeat& seat = *own.seat;
      if (!has_shrunk(seat) && !coldkeys_in_use_.contains(seat.coldkey))
        successors_.emplace(&seat, to_ss58(own.hotkey));
    }
    return std::move(successors_);
  }

 private:
  [[nodiscard]] bool has_shrunk(const KnownSeat& seat) const {
    return sizes_.at(seat.netuid) < seat.subnet_size;
  }

  /// A swap on all subnets removes the old hotkey's owner. A swap also starts a cooldown on its subnets,
  /// though in older runtimes only a swap on one subnet does.
  void want_traces_of_swaps(StorageQuery& query, const KnownSeat& seat) {
    const AccountId coldkey = from_ss58(seat.coldkey);
    query.want_if_readable(runtime_.find_item("Owner"), {from_ss58(seat.hotkey)}, [&](const Value& owner) {
      if (to_hash(owner.as_bytes()) == AccountId{}) swapped_keys_.insert(seat.hotkey);
    });
    query.want_if_readable(runtime_.find_item("LastHotkeySwapOnNetuid"), {seat.netuid, coldkey},
                           [&](const Value& block) {
                             if (block.as_integer() >= seat.seen_block) swapped_keys_.insert(seat.hotkey);
                           });
    query.want_if_readable(runtime_.find_item("OwnedHotkeys"), {coldkey}, [&](const Value& hotkeys) {
      if (!hotkeys.items().empty()) coldkeys_in_use_.insert(seat.coldkey);
    });
  }

  void want_registration(StorageQuery& query, Candidate& candidate) const {
    query.want(runtime_.item("BlockAtRegistration"), {candidate.seat->netuid, candidate.uid},
               candidate.joined_block);
  }

  /// Returns the candidates that are other hotkeys with their seat's block of registration, whatever their
  /// coldkey.
  std::list<Candidate> accept_same_coldkeys(std::list<Candidate> candidates) {
    std::erase_if(candidates, [&](const Candidate& candidate) {
      const KnownSeat& seat = *candidate.seat;
      return candidate.uid >= sizes_.at(seat.netuid) || candidate.joined_block > seat.seen_block ||
             candidate.joined_block != seat.joined_block.value_or(candidate.joined_block);
    });
    StorageQuery query(head_.id);
    for (Candidate& candidate : candidates) {
      query.want(runtime_.item("Keys"), {candidate.seat->netuid, candidate.uid}, candidate.hotkey);
    }
    chain_.read_state(query);
    std::erase_if(candidates, [](const Candidate& candidate) {
      return candidate.hotkey == AccountId{} || to_ss58(candidate.hotkey) == candidate.seat->hotkey;
    });

    query = StorageQuery(head_.id);
    for (Candidate& candidate : candidates) {
      query.want_if_readable(runtime_.find_item("Owner"), {candidate.hotkey}, candidate.coldkey);
    }
    chain_.read_state(query);
    for (const Candidate& candidate : candidates) {
      if (to_ss58(candidate.coldkey) == candidate.seat->coldkey)
        successors_[candidate.seat] = to_ss58(candidate.hotkey);
    }
    return candidates;
  }

  Chain& chain_;
  const Block& head_;
  const Runtime& runtime_;
  std::map<Netuid, std::size_t> sizes_;
  std::set<std::string> swapped_keys_;
  std::set<std::string> coldkeys_in_use_;
  std::map<const KnownSeat*, std::string> successors_;
};

}  // namespace

std::map<const KnownSeat*, std::string> find_successors(Chain& chain, const Block& head,
                                                        const Schedule& schedule,
                                                        std::span<const KnownSeat> seats) {
  return SuccessorSearch(chain, head).run(schedule, seats);
}

}  // namespace epochwatch
