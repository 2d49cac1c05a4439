#include "indexer/replay/clues.hpp"

#include <algorithm>
#include <list>

#include "base/invariant.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/state_reader.hpp"

namespace epochwatch {
namespace {

/// Hashes come many to a request, so those of a whole bisection are fetched in two or three.
constexpr BlockNumber kHashesPerBisection = 255;

template <typename Map>
std::set<BlockNumber> blocks_of(const Map& by_block) {
  std::set<BlockNumber> numbers;
  for (const auto& entry : by_block) numbers.insert(entry.first);
  return numbers;
}

/// These overwrite what the subnet's earlier incidents left in the state.
bool covers_tracks(EventKind kind) {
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

/// One sighting, while it is read.
struct Clues::Look {
  BlockId id;
  std::vector<Netuid> netuids;
  std::optional<ScheduleQuery> state;
  std::map<Netuid, AccountId> assumed_owners;
  std::map<Netuid, AccountId> owners;
};

Clues::Clues(Chain& chain, const BlockId& parent, const Block& last, std::size_t max_requests,
             const Schedule* known)
    : chain_(chain),
      last_(last),
      runtime_(last.runtime.get()),
      known_(known),
      range_{parent.number + 1, last.id.number},
      max_requests_(max_requests),
      hashes_{{parent.number, parent.hash}, {last.id.number, last.id.hash}} {}

void Clues::spend(std::size_t requests) {
  if (requests_ + requests > max_requests_) throw TooCostly();
  requests_ += requests;
}

bool Clues::has_sighted(BlockNumber block, Netuid netuid) const {
  const auto sighting = sightings_.find(block);
  return sighting != sightings_.end() && sighting->second.subnets.contains(netuid);
}

void Clues::fetch_hashes(const std::set<BlockNumber>& numbers) {
  std::vector<BlockNumber> unknown;
  std::ranges::copy_if(numbers, std::back_inserter(unknown),
                       [&](BlockNumber number) { return !hashes_.contains(number); });
  if (unknown.empty()) return;
  spend(1);
  for (const BlockId& id : chain_.read_ids(unknown)) hashes_.emplace(id.number, id.hash);
}

BlockNumber Clues::pick_between(BlockNumber early, BlockNumber late) {
  invariant(early + 1 < late, "there is a block between");
  const BlockNumber width = late - early;
  const BlockNumber middle = early + (width / 2);
  const auto near = hashes_.lower_bound(middle - (width / 8));
  if (near != hashes_.end() && near->first <= middle + (width / 8)) return near->first;

  std::set<BlockNumber> numbers{middle};
  for (BlockNumber i = 1; i <= kHashesPerBisection; ++i)
    numbers.insert(early + (width * i / (kHashesPerBisection + 1)));
  fetch_hashes(numbers);
  return middle;
}

void Clues::read_blocks(std::set<BlockNumber> numbers) {
  follow_up(std::move(numbers), {});
}

void Clues::sight(NetuidsByBlock wanted) {
  follow_up({}, std::move(wanted));
}

void Clues::sight_the_end(const Schedule& before) {
  spend(2);
  const auto netuids = merge_netuids(before.netuids(), list_netuids_ever_used(chain_, last_, before));
  NetuidsByBlock wanted{{range_.last, {netuids.begin(), netuids.end()}}};
  add_block(last_, wanted);

  std::set<BlockNumber> leads{range_.first};
  fetch_sightings(std::move(wanted), leads);
  follow_up(std::move(leads), {});
}

void Clues::follow_up(std::set<BlockNumber> numbers, NetuidsByBlock wanted) {
  while (!numbers.empty() || !wanted.empty()) {
    fetch_blocks(std::exchange(numbers, {}), wanted);
    fetch_sightings(std::exchange(wanted, {}), numbers);
  }
}

void Clues::fetch_blocks(std::set<BlockNumber> numbers, NetuidsByBlock& leads) {
  std::erase_if(numbers,
                [&](BlockNumber number) { return !range_.contains(number) || blocks_.contains(number); });
  spend(numbers.size());
  fetch_hashes(numbers);
  std::vector<BlockId> ids;
  ids.reserve(numbers.size());
  for (const BlockNumber number : numbers) ids.push_back({number, hash(number)});
  for (Block& block : chain_.read_blocks(ids, Detail::events)) add_block(std::move(block), leads);
}

void Clues::add_block(Block block, NetuidsByBlock& leads) {
  const BlockNumber number = block.id.number;
  if (hashes_.try_emplace(number - 1, block.parent_hash).first->second != block.parent_hash) {
    throw BadBlock(number, "its parent hash is not the hash of the block before it");
  }
  std::erase_if(block.events, [](const Event& event) { return event.kind > EventKind::incentive_emitted; });
  for (const Event& event : block.events) {
    if (!covers_tracks(event.kind) || event.number("netuid") == 0) continue;
    const auto netuid = static_cast<Netuid>(event.number("netuid"));
    if (number > range_.first) leads[number - 1].insert(netuid);
    if (event.kind != EventKind::network_added) continue;
    leads[number].insert(netuid);
    leads[range_.last].insert(netuid);  // the new subnet may be gone by then, and so in no list of keys
  }
  times_[number] = block.time;
  blocks_.emplace(number, std::move(block));
}

void Clues::fetch_sightings(NetuidsByBlock wanted, std::set<BlockNumber>& leads) {
  for (auto entry = wanted.begin(); entry != wanted.end();) {
    std::erase_if(entry->second, [&](Netuid netuid) { return has_sighted(entry->first, netuid); });
    entry =
        entry->second.empty() && sightings_.contains(entry->first) ? wanted.erase(entry) : std::next(entry);
  }
  spend(wanted.size());
  fetch_hashes(blocks_of(wanted));

  std::list<Look> looks;
  std::vector<StorageQuery> queries;
  for (const auto& [number, netuids] : wanted) {
    Look& look = looks.emplace_back();
    look.id = {number, hash(number)};
    look.netuids.assign(netuids.begin(), netuids.end());
    std::vector<Netuid> unknown = look.netuids;
    if (known_ != nullptr && known_->block == number) {
      std::erase_if(unknown, [&](Netuid netuid) { return known_->find(netuid) != nullptr; });
    }
    StorageQuery& query = queries.emplace_back(look.id);
    look.state.emplace(query, *runtime_, unknown);
    want_last_registration(query, *runtime_, leads);
    if (runtime_->rules().cadence == Cadence::anchored) want_calls(query, look, leads);
  }
  chain_.read_state(queries);

  queries.clear();
  for (const Look& look : looks) {
    add_sighting(look, leads);
    StorageQuery query(look.id);
    for (const auto& [netuid, owner] : look.owners) {
      const auto assumed = look.assumed_owners.find(netuid);
      if (assumed == look.assumed_owners.end() || assumed->second != owner)
        want_tempo_change(query, netuid, owner, leads);
      owners_[netuid] = owner;
    }
    if (!query.keys().empty()) queries.push_back(std::move(query));
  }
  spend(queries.size());
  chain_.read_state(queries);
}

/// The rate limits name the block of an owner's last call, even of one that changed nothing.
void Clues::want_calls(StorageQuery& query, Look& look, std::set<BlockNumber>& leads) {
  for (const Netuid netuid : look.netuids) {
    query.want_if_readable(runtime_->find_item("LastRateLimitedBlock"), trigger_key(netuid),
                           [&leads](const Value& block) { leads.insert(block.as_integer()); });
    query.want_if_readable(runtime_->find_item("SubnetOwner"), {netuid}, [&look, netuid](const Value& value) {
      if (const AccountId owner = to_hash(value.as_bytes()); owner != AccountId{})
        look.owners[netuid] = owner;
    });
    if (const auto owner = owners_.find(netuid); owner != owners_.end()) {
      look.assumed_owners.insert(*owner);
      want_tempo_change(query, netuid, owner->second, leads);
    }
  }
}

void Clues::want_tempo_change(StorageQuery& query, Netuid netuid, const AccountId& owner,
                              std::set<BlockNumber>& leads) const {
  query.want_if_readable(runtime_->find_item("TransactionKeyLastBlock"), tempo_change_key(owner, netuid),
                         [&leads](const Value& block) { leads.insert(block.as_integer()); });
}

void Clues::add_sighting(const Look& look, std::set<BlockNumber>& leads) {
  const Schedule existing = look.state->schedule();
  Sighting& sighting = sightings_[look.id.number];
  sighting.limits = existing.limits;
  for (const Netuid netuid : look.netuids) {
    const Subnet* read = look.state->with_remains().find(netuid);
    const Subnet& subnet = read != nullptr ? *read : present(known_, "what was not read is known").at(netuid);
    const bool exists = read == nullptr || existing.find(netuid) != nullptr;
    sighting.subnets[netuid] = exists ? std::optional{subnet} : std::nullopt;

    const BlockNumber counted_from = std::max(subnet.last_ran_block, subnet.registered_block);
    leads.insert(subnet.registered_block);
    // Only a tempo change or a skip moves the anchor past the last epoch.
    if (subnet.anchor > counted_from) leads.insert(subnet.anchor);
    // A counter that is left behind has stopped in the block of the dissolution.
    if (!exists && subnet.counter > 0) leads.insert(counted_from + subnet.counter);
  }
}

void Clues::read_proofs(const NetuidsByBlock& wanted) {
  spend(wanted.size());
  fetch_hashes(blocks_of(wanted));
  std::vector<StorageQuery> queries;
  for (const auto& [number, netuids] : wanted) {
    StorageQuery& query = queries.emplace_back(BlockId{number, hash(number)});
    for (const Netuid netuid : netuids)
      query.want(runtime_->item("LastMechansimStepBlock"), {netuid}, proofs_[number][netuid]);
  }
  chain_.read_state(queries);
}

void Clues::read_times(const std::set<BlockNumber>& numbers) {
  spend(numbers.size());
  std::vector<BlockId> ids;
  ids.reserve(numbers.size());
  for (const BlockNumber number : numbers) ids.push_back({number, hash(number)});
  const std::vector<Timestamp> times = epochwatch::read_times(chain_, ids);
  for (std::size_t i = 0; i < ids.size(); ++i) times_[ids[i].number] = times[i];
}

}  // namespace epochwatch
