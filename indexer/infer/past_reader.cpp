#include "indexer/infer/past_reader.hpp"

#include <algorithm>
#include <deque>

#include "base/log.hpp"
#include "decoder/ss58.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/block_values.hpp"
#include "indexer/chain/epoch_reader.hpp"
#include "predictor/subnet.hpp"

namespace epochwatch {
namespace {

/// The epoch index that the chain takes as current when it reveals commits in the epoch's own block.
std::uint64_t reveal_epoch_at(const PastEpoch& epoch) {
  if (!epoch.epoch_index)
    return grid_epoch_index({.netuid = epoch.netuid, .tempo = epoch.tempo}, epoch.block);
  return *epoch.epoch_index - (reveals_lag_behind({.block = epoch.block, .due = epoch.due}) ? 1 : 0);
}

/// Adds the keys that make up a Block to a query of that block's state, which saves a request. The block's
/// runtime must be known already.
class BlockRider {
 public:
  void want(StorageQuery& query, bool with_events) {
    const std::span<const Bytes> keys = block_keys(Detail::events_and_drand);
    values_.assign(keys.size(), std::nullopt);
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (i == kEvents && !with_events) continue;
      query.want_bytes(keys[i], [this, i](const std::optional<Bytes>& value) {
        if (!value && i == kEvents) throw DecodeError(DecodeFault::truncated, 0, "System.Events");
        values_[i] = value;
      });
    }
  }

  void fill_in(Block& block) const {
    const FindRuntime known_runtime = [&](SpecVersion spec, const Block&) {
      if (spec != block.runtime->spec()) throw BadBlock(block.id.number, "its spec is not the stored one");
      return block.runtime;
    };
    try {
      block = decode_block(block.id, values_, known_runtime);
    } catch (const DecodeError& error) {
      throw BadBlock(block.id.number, error.what());
    }
  }

 private:
  std::vector<std::optional<Bytes>> values_;
};

}  // namespace

/// Reads the results of one block's epochs, in steps: ask_before() and settle() until the seats are
/// confirmed, then ask_after() and conclude(). The queries write into this object, so it must not move.
class PastReader::EpochBlock {
 public:
  EpochBlock(PastReader& reader, Block parent, Block block, std::span<const PastEpoch> epochs)
      : parent_(std::move(parent)), block_(std::move(block)) {
    std::vector<Netuid> netuids;
    for (const PastEpoch& epoch : epochs) {
      subnets_[epoch.netuid].epoch = epoch;
      netuids.push_back(epoch.netuid);
    }
    seats_.emplace(parent_.runtime, reader.search_on(netuids), reader.guess_on(netuids));
  }
  EpochBlock(const EpochBlock&) = delete;
  EpochBlock& operator=(const EpochBlock&) = delete;
  ~EpochBlock() = default;

  [[nodiscard]] const Seats& seats() const { return seats_->seats(); }

  /// Asks the parent block for the seats, and for the epochs' inputs in case the guessed seats are right.
  StorageQuery ask_before() {
    StorageQuery query(parent_.id);
    for (auto& [netuid, subnet] : subnets_) {
      subnet.reading.reset();
      const auto guessed = seats_on(seats(), netuid);
      if (guessed.empty()) continue;
      // Whether a seat is the owner's is not known yet, so what an owner needs is asked for anyway.
      Seats as_owners(guessed.begin(), guessed.end());
      for (Seat& seat : as_owners) seat.is_owner = true;
      subnet.reading.emplace(parent_, block_, as_owners, EpochSetting{}).want_before(query);
      if (const StorageItem* item = parent_.runtime->find_item("SubnetEpochConsensus")) {
        query.want(*item, {netuid}, subnet.consensus);
      }
    }
    seats_->want(query);
    rider_.want(query, /*with_events=*/false);
    return query;
  }

  /// Whether the answer to ask_before() has confirmed the seats. If not, ask_before() has to be sent again.
  bool settle() {
    rider_.fill_in(parent_);
    return seats_->settle();
  }

  /// Empty if no seat was held.
  StorageQuery ask_after() {
    StorageQuery query(block_.id);
    if (seats().empty()) return query;
    for (auto& [netuid, subnet] : subnets_) {
      if (!subnet.reading) continue;
      const PastEpoch& epoch = subnet.epoch;
      subnet.reading->take_details(
          seats_on(seats(), netuid),
          {weight_rules(block_.runtime->spec()), epoch.block, epoch.tempo, subnet.consensus,
           reveal_epoch_at(epoch), parent_.drand_round, epoch.epoch_index > reveal_epoch_at(epoch)});
      subnet.reading->want_after(query);
      query.want(block_.runtime->item("LastMechansimStepBlock"), {netuid}, subnet.last_ran_block);
    }
    rider_.want(query, /*with_events=*/true);
    return query;
  }

  /// Hands over the readings of only those epochs that really ran, since an inferred epoch can be wrong.
  void conclude(std::vector<EpochReading>& readings) {
    if (seats().empty()) return;
    rider_.fill_in(block_);
    if (block_.parent() != parent_.id) throw WrongParent(block_.id.number);
    for (auto& [netuid, subnet] : subnets_) {
      const bool ran =
          subnet.last_ran_block == block_.id.number || block_.has(EventKind::network_removed, netuid);
      if (subnet.reading && ran) readings.push_back(std::move(*subnet.reading));
    }
  }

 private:
  struct SubnetReading {
    PastEpoch epoch;
    Consensus consensus = Consensus::yuma;
    BlockNumber last_ran_block = 0;
    std::optional<EpochReading> reading;  // none without a seat
  };

  Block parent_;
  Block block_;
  std::map<Netuid, SubnetReading> subnets_;
  std::optional<SeatReading> seats_;
  BlockRider rider_;
};

SeatSearch PastReader::search_on(std::span<const Netuid> netuids) const {
  SeatSearch search;
  for (const Netuid netuid : netuids) {
    for (const Hotkey& hotkey : hotkeys_) search[netuid].emplace(hotkey.address, hotkey.account);
  }
  return search;
}

Seats PastReader::guess_on(std::span<const Netuid> netuids) const {
  Seats guess;
  for (const auto& [netuid, seats] : seen_seats_) {
    if (std::ranges::count(netuids, netuid) > 0) guess.insert(guess.end(), seats.begin(), seats.end());
  }
  return guess;
}

void PastReader::remember(const Seats& seats) {
  for (const Seat& seat : seats) seen_seats_.erase(seat.netuid);
  for (const Seat& seat : seats) seen_seats_[seat.netuid].push_back(seat);
}

Block PastReader::outline_block(const BlockId& id, std::optional<SpecVersion> spec) {
  if (!runtime_ || runtime_->spec() != spec) runtime_ = read_block(chain_, id, Detail::no_events).runtime;
  return {.id = id, .runtime = runtime_};
}

Census PastReader::take_census(BlockNumber block, std::span<const Netuid> netuids) {
  Census census{read_id(chain_, block)};
  const auto read_with_known_runtime = [&] {
    SpecVersion spec = 0;
    SeatReading reading(runtime_, search_on(netuids), {});
    StorageQuery query(census.block);
    query.want_bytes(block_keys(Detail::no_events)[kLastUpgrade],
                     [&](const auto& value) { spec = decode_spec(value); });
    reading.want(query);
    chain_.read_state(query);
    reading.settle();
    census.seats = reading.seats();
    return spec == runtime_->spec();
  };
  if (!runtime_ || !read_with_known_runtime()) {
    runtime_ = read_block(chain_, census.block, Detail::no_events).runtime;
    read_with_known_runtime();
  }
  for (const Seat& seat : census.seats) {
    if (!seen_seats_.contains(seat.netuid)) {
      const auto found = seats_on(census.seats, seat.netuid);
      seen_seats_[seat.netuid].assign(found.begin(), found.end());
    }
  }
  return census;
}

std::vector<SwapRow> PastReader::read_swaps_at_loss(const std::string& hotkey, Netuid netuid,
                                                    BlockRange blocks) {
  const auto is_held = [&](const BlockId& id) {
    bool held = false;
    StorageQuery query(id);
    query.want(runtime_->item("Uids"), {netuid, from_ss58(hotkey)}, [&](const Value&) { held = true; });
    chain_.read_state(query);
    return held;
  };
  // A dissolution always begins a stretch, so the first block is tried before bisecting.
  const std::vector<BlockId> ids = read_ids(chain_, blocks);
  const auto loss =
      is_held(ids.front()) ? std::partition_point(ids.begin(), ids.end() - 1, is_held) : ids.begin();
  return find_swaps(read_block(chain_, *loss, Detail::events), hotkeys_);
}

PastResults PastReader::read_results(std::span<const PastEpoch> epochs) {
  std::vector<BlockNumber> numbers;
  for (const PastEpoch& epoch : epochs) {
    if (numbers.empty() || numbers.back() != epoch.block)
      numbers.insert(numbers.end(), {epoch.block - 1, epoch.block});
  }
  const std::vector<BlockId> ids = chain_.read_ids(numbers);

  std::deque<EpochBlock> blocks;
  std::vector<EpochBlock*> unsettled;
  for (std::size_t i = 0; i < ids.size(); i += 2) {
    const auto in_block =
        std::ranges::equal_range(epochs, ids[i + 1].number, std::greater{}, &PastEpoch::block);
    Block block = outline_block(ids[i + 1], in_block.front().spec);
    if (!block.runtime->events().reads_hotkeys()) {
      warn_once("an old runtime's events about hotkeys cannot be read, so its epochs get no results");
      continue;
    }
    unsettled.push_back(&blocks.emplace_back(*this, outline_block(ids[i], in_block.front().spec),
                                             std::move(block), in_block));
  }

  std::vector<StorageQuery> queries;
  for (; !unsettled.empty(); queries.clear()) {
    for (EpochBlock* block : unsettled) queries.push_back(block->ask_before());
    chain_.read_states(queries);
    std::erase_if(unsettled, [](EpochBlock* block) { return block->settle(); });
  }
  for (EpochBlock& block : blocks) queries.push_back(block.ask_after());
  chain_.read_states(queries);

  std::vector<EpochReading> readings;
  for (EpochBlock& block : blocks) {
    block.conclude(readings);
    remember(block.seats());
  }
  finish_epochs(chain_, readings);

  PastResults results;
  for (const EpochReading& reading : readings) {
    const auto epoch = std::ranges::find_if(epochs, [&](const PastEpoch& other) {
      return other.block == reading.block().id.number && other.netuid == reading.netuid();
    });
    results.times[epoch->block] = reading.block().time;
    for (ValidatorEpochRow& row : reading.rows()) {
      row.registered_block = epoch->registered_block;
      results.rows.push_back(std::move(row));
    }
  }
  return results;
}

}  // namespace epochwatch
