#include "indexer/infer/range_reads.hpp"

#include <algorithm>
#include <list>

#include "base/invariant.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/owner_reader.hpp"
#include "indexer/chain/state_reader.hpp"

namespace epochwatch {
namespace {

template <typename Map>
std::set<BlockNumber> blocks_of(const Map& by_block) {
  std::set<BlockNumber> numbers;
  for (const auto& entry : by_block) numbers.insert(entry.first);
  return numbers;
}

/// Whether the event's call overwrites the traces that earlier calls and skips left in its subnet's state.
bool overwrites_state(EventKind kind) {
  using enum EventKind;
  return kind == tempo_set || kind == epoch_triggered || kind == consensus_set || kind == network_added ||
         kind == network_removed;
}

/// A dissolution can remove all of a subnet's keys. But every state names the block of the chain's latest
/// registration, and the state before that block names the registration before.
void want_last_registration(StorageQuery& query, const Runtime& runtime, std::set<BlockNumber>& blocks) {
  const auto take = [&blocks](const Value& block) { blocks.insert(block.as_integer()); };
  if (const StorageItem* own_item = runtime.find_item("NetworkLastRegistered")) {
    query.want_if_readable(own_item, {}, take);
  } else {
    query.want_if_readable(runtime.find_item("LastRateLimitedBlock"), {KeyEnum{"NetworkLastRegistered"}},
                           take);
  }
}

}  // namespace

/// The targets of one block's StorageQuery, from which a PartialState is made.
struct RangeReads::StateRead {
  BlockId id;
  std::vector<Netuid> netuids;
  std::optional<ScheduleQuery> query;
  // The key of a subnet's last tempo change includes its owner. The query assumes the owner that was last
  // seen, and a second query follows only where the real owner differs.
  std::map<Netuid, AccountId> assumed_owners;
  std::map<Netuid, AccountId> owners;
};

RangeReads::RangeReads(Chain& chain, const BlockId& parent, const Block& last, std::size_t max_requests,
                       const Schedule* known)
    : chain_(chain),
      last_(last),
      runtime_(last.runtime.get()),
      known_(known),
      range_{parent.number + 1, last.id.number},
      max_requests_(max_requests),
      ids_(chain) {
  ids_.add(parent);
  ids_.add(last.id);
}

void RangeReads::spend(std::size_t requests) {
  if (this->requests() + requests > max_requests_) throw OverBudget();
  requests_ += requests;
}

bool RangeReads::has_state(BlockNumber block, Netuid netuid) const {
  const auto state = states_.find(block);
  return state != states_.end() && state->second.subnets.contains(netuid);
}

BlockNumber RangeReads::pick_between(BlockNumber early, BlockNumber late) {
  return ids_.between(early, late).number;
}

void RangeReads::read_blocks(std::set<BlockNumber> numbers) {
  follow_up(std::move(numbers), {});
}

void RangeReads::read_states(NetuidsByBlock wanted) {
  follow_up({}, std::move(wanted));
}

void RangeReads::read_end_state(const Schedule& before) {
  spend(2);
  const auto netuids = merge_netuids(before.netuids(), list_netuids_ever_used(chain_, last_, before));
  NetuidsByBlock wanted{{range_.last, {netuids.begin(), netuids.end()}}};
  add_block(last_, wanted);

  std::set<BlockNumber> leads{range_.first};
  fetch_states(std::move(wanted), leads);
  follow_up(std::move(leads), {});
}

void RangeReads::follow_up(std::set<BlockNumber> numbers, NetuidsByBlock wanted) {
  while (!numbers.empty() || !wanted.empty()) {
    fetch_blocks(std::exchange(numbers, {}), wanted);
    fetch_states(std::exchange(wanted, {}), numbers);
  }
}

void RangeReads::fetch_blocks(std::set<BlockNumber> numbers, NetuidsByBlock& leads) {
  std::erase_if(numbers,
                [&](BlockNumber number) { return !range_.contains(number) || blocks_.contains(number); });
  spend(numbers.size());
  const std::vector<BlockId> ids = ids_.at_all(numbers);
  for (Block& block : chain_.read_blocks(ids, Detail::events)) add_block(std::move(block), leads);
}

void RangeReads::add_block(Block block, NetuidsByBlock& leads) {
  const BlockNumber number = block.id.number;
  if (!ids_.add(block.parent())) throw WrongParent(number);
  std::erase_if(block.events, [](const Event& event) { return event.kind > EventKind::incentive_emitted; });
  for (const Event& event : block.events) {
    if (!overwrites_state(event.kind) || event.number("netuid") == 0) continue;
    const auto netuid = static_cast<Netuid>(event.number("netuid"));
    if (number > range_.first) leads[number - 1].insert(netuid);
    if (event.kind != EventKind::network_added) continue;
    leads[number].insert(netuid);
    leads[range_.last].insert(netuid);  // the new subnet may be gone by then, and so in no list of keys
  }
  times_[number] = block.time;
  blocks_.emplace(number, std::move(block));
}

void RangeReads::fetch_states(NetuidsByBlock wanted, std::set<BlockNumber>& leads) {
  for (auto entry = wanted.begin(); entry != wanted.end();) {
    std::erase_if(entry->second, [&](Netuid netuid) { return has_state(entry->first, netuid); });
    entry = entry->second.empty() && states_.contains(entry->first) ? wanted.erase(entry) : std::next(entry);
  }
  spend(wanted.size());
  ids_.fetch(blocks_of(wanted));

  std::list<StateRead> state_reads;
  std::vector<StorageQuery> queries;
  for (const auto& [number, netuids] : wanted) {
    StateRead& state_read = state_reads.emplace_back();
    state_read.id = {number, hash(number)};
    state_read.netuids.assign(netuids.begin(), netuids.end());
    std::vector<Netuid> unknown = state_read.netuids;
    if (known_ != nullptr && known_->block == number) {
      std::erase_if(unknown, [&](Netuid netuid) { return known_->find(netuid) != nullptr; });
    }
    StorageQuery& query = queries.emplace_back(state_read.id);
    state_read.query.emplace(query, *runtime_, unknown);
    want_last_registration(query, *runtime_, leads);
    if (runtime_->rules().cadence == Cadence::anchored) want_owner_calls(query, state_read, leads);
  }
  chain_.read_states(queries);

  queries.clear();
  for (const StateRead& state_read : state_reads) {
    add_state(state_read, leads);
    StorageQuery query(state_read.id);
    for (const auto& [netuid, owner] : state_read.owners) {
      const auto assumed = state_read.assumed_owners.find(netuid);
      if (assumed == state_read.assumed_owners.end() || assumed->second != owner)
        want_tempo_change(query, netuid, owner, leads);
      owners_[netuid] = owner;
    }
    if (!query.keys().empty()) queries.push_back(std::move(query));
  }
  spend(queries.size());
  chain_.read_states(queries);
}

/// The rate limits name the block of an owner's last call, even if that call changed nothing.
void RangeReads::want_owner_calls(StorageQuery& query, StateRead& state_read, std::set<BlockNumber>& leads) {
  for (const Netuid netuid : state_read.netuids) {
    query.want_if_readable(runtime_->find_item("LastRateLimitedBlock"), trigger_key(netuid),
                           [&leads](const Value& block) { leads.insert(block.as_integer()); });
    query.want_if_readable(runtime_->find_item("SubnetOwner"), {netuid},
                           [&state_read, netuid](const Value& value) {
                             if (const AccountId owner = to_hash(value.as_bytes()); owner != AccountId{})
                               state_read.owners[netuid] = owner;
                           });
    if (const auto owner = owners_.find(netuid); owner != owners_.end()) {
      state_read.assumed_owners.insert(*owner);
      want_tempo_change(query, netuid, owner->second, leads);
    }
  }
}

void RangeReads::want_tempo_change(StorageQuery& query, Netuid netuid, const AccountId& owner,
                                   std::set<BlockNumber>& leads) const {
  query.want_if_readable(runtime_->find_item("TransactionKeyLastBlock"), tempo_change_key(owner, netuid),
                         [&leads](const Value& block) { leads.insert(block.as_integer()); });
}

void RangeReads::add_state(const StateRead& state_read, std::set<BlockNumber>& leads) {
  const Schedule existing = state_read.query->schedule();
  PartialState& state = states_[state_read.id.number];
  state.limits = existing.limits;
  for (const Netuid netuid : state_read.netuids) {
    const Subnet* read = state_read.query->including_dissolved().find(netuid);
    const Subnet& subnet = read != nullptr ? *read : present(known_, "what was not read is known").at(netuid);
    const bool exists = read == nullptr || existing.find(netuid) != nullptr;
    state.subnets[netuid] = exists ? std::optional{subnet} : std::nullopt;

    const BlockNumber counted_from = std::max(subnet.last_ran_block, subnet.registered_block);
    leads.insert(subnet.registered_block);
    // Only a tempo change or a skip moves the anchor past the last epoch.
    if (subnet.anchor > counted_from) leads.insert(subnet.anchor);
    // Where a dissolved subnet's keys linger, its counter stopped in the block of the dissolution.
    if (!exists && subnet.counter > 0) leads.insert(counted_from + subnet.counter);
  }
}

void RangeReads::read_last_ran_blocks(const NetuidsByBlock& wanted) {
  spend(wanted.size());
  ids_.fetch(blocks_of(wanted));
  std::vector<StorageQuery> queries;
  for (const auto& [number, netuids] : wanted) {
    StorageQuery& query = queries.emplace_back(BlockId{number, hash(number)});
    for (const Netuid netuid : netuids)
      query.want(runtime_->item("LastMechansimStepBlock"), {netuid}, last_ran_blocks_[number][netuid]);
  }
  chain_.read_states(queries);
}

void RangeReads::read_times(const std::set<BlockNumber>& numbers) {
  spend(numbers.size());
  const std::vector<BlockId> ids = ids_.at_all(numbers);
  const std::vector<Timestamp> times = epochwatch::read_times(chain_, ids);
  for (std::size_t i = 0; i < ids.size(); ++i) times_[ids[i].number] = times[i];
}

}  // namespace epochwatch
