#include "indexer/replay/tracker.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/state_reader.hpp"
#include "indexer/replay/lookback.hpp"

namespace epochwatch {
namespace {

constexpr std::size_t kBlockTimeSamples = 31;
constexpr std::size_t kPaymentsKept = 256;

/// Timestamps wobble by a few milliseconds, which a forecast of 50,000 blocks would turn into minutes.
bool is_near(Timestamp::duration interval, Timestamp::duration slot) {
  return std::chrono::abs(interval - slot) <= slot / 20;
}

bool may_change_names(const Block& block, const Runtime& runtime_before) {
  return block.has(EventKind::identity_changed) || block.has(EventKind::network_added) ||
         block.runtime->spec() != runtime_before.spec();
}

std::map<Netuid, Rao> read_held_back(Chain& chain, const Checkpoint& checkpoint) {
  std::vector<Netuid> skipping;
  for (const Subnet& subnet : checkpoint.schedule.subnets) {
    if (subnet.past.skipping) skipping.push_back(subnet.netuid);
  }
  return read_pending_emission(chain, checkpoint.block, skipping);
}

}  // namespace

Tracker::Tracker(Chain& chain, const BlockId& start, std::span<const Hotkey> hotkeys,
                 const std::map<Netuid, BlockNumber>& tempo_changes, Purpose purpose)
    : chain_(chain),
      checkpoint_(read_checkpoint(chain, start, hotkeys)),
      next_runtime_(read_next_runtime(block())),
      names_(read_names(chain, block(), checkpoint_.schedule.netuids())) {
  measure_block_time();
  explain_missing_seats();
  if (purpose == Purpose::standings) {
    look_back_for_recent_skips(chain, block(), checkpoint_.watch.seats, checkpoint_.schedule);
  } else {
    safe_mode_until_block_ = read_safe_mode_end(chain, block());
    look_back_for_skips(chain, block(), checkpoint_.schedule);
    look_back_for_overdue(chain, block(), tempo_changes, checkpoint_.schedule);
    held_back_rao_ = read_held_back(chain, checkpoint_);
  }
  SeatStateUpdate update({}, {&block(), 1});
  seats_ = finish_update(update, checkpoint_);
}

std::vector<TrackedSeat> Tracker::finish_update(SeatStateUpdate& update, const Checkpoint& checkpoint) const {
  const auto& [block, schedule, watch, confirmed] = checkpoint;
  if (watch.seats.empty()) return {};
  return update.finish(chain_, watch.seats, forecast(schedule, 1),
                       {schedule, weight_rules(block.runtime->spec()), block.time, block_time()});
}

std::shared_ptr<const Runtime> Tracker::read_next_runtime(const Block& block) const {
  return block.has(EventKind::code_updated) ? chain_.read_next_runtime(block.id) : block.runtime;
}

/// The runtime names its slot duration, but a development node may seal blocks at any pace. A halt or a
/// missed slot lengthens one interval, so it takes the median of several to overrule the runtime.
void Tracker::measure_block_time() {
  constexpr BlockNumber kFirstIntervals = 5;
  const BlockTime slot = block().runtime->slot_duration();
  const BlockNumber number = block().id.number;
  block_intervals_ = {slot};
  if (number < 2) return;  // genesis has no time
  try {
    chain_.optionally([&] {
      if (is_near(block().time - read_time(chain_, block().parent()), slot)) return;
      const auto times =
          read_times(chain_, read_ids(chain_, {number - std::min(kFirstIntervals, number - 1), number}));
      if (times.size() > 2) block_intervals_.clear();
      for (std::size_t i = 1; i < times.size(); ++i) block_intervals_.push_back(times[i] - times[i - 1]);
    });
  } catch (const BlockError&) {  // NOLINT(bugprone-empty-catch): the slot duration will do
  }
}

void Tracker::explain_missing_seats() {
  std::vector<Hotkey> seatless = hotkeys();
  std::erase_if(seatless, [&](const Hotkey& hotkey) {
    return std::ranges::count(checkpoint_.watch.seats, hotkey.address, &Seat::hotkey) > 0;
  });
  hotkey_hints_ = explain_seatless(chain_, block(), seatless);
}

Tracker::BlockTime Tracker::block_time() const {
  std::vector<BlockTime> sorted(block_intervals_.begin(), block_intervals_.end());
  std::ranges::sort(sorted);
  const BlockTime median = sorted[(sorted.size() - 1) / 2];
  const BlockTime slot = next_runtime_->slot_duration();
  const bool plausible = median > BlockTime(0) && median <= std::chrono::hours(1);
  return plausible && !is_near(median, slot) ? median : slot;
}

/// An epoch empties the pending emission, so the amount paid is read from the state of the block before.
void Tracker::record_payments(const Batch& batch, std::span<const Block> blocks) {
  std::set<Netuid> skipping;
  for (const auto& [netuid, amount] : held_back_rao_) skipping.insert(netuid);
  for (const EpochAttempt& attempt : batch.attempts) {
    if (attempt.verdict == Verdict::skipped) skipping.insert(attempt.netuid);
    if (attempt.verdict != Verdict::ran || skipping.erase(attempt.netuid) == 0) continue;
    const auto before =
        std::ranges::find(blocks, attempt.block - 1, [](const Block& one) { return one.id.number; });
    const auto pending = before == blocks.end()
                             ? held_back_rao_
                             : read_pending_emission(chain_, *before, {&attempt.netuid, 1});
    if (pending.contains(attempt.netuid))
      paid_rao_[{attempt.block, attempt.netuid}] = pending.at(attempt.netuid);
    if (paid_rao_.size() > kPaymentsKept) paid_rao_.erase(paid_rao_.begin());
  }
}

Batch Tracker::advance(BlockNumber last, const std::optional<Hash>& last_hash) {
  const BlockRange range{block().id.number + 1, last};
  const auto blocks = read_following(
      chain_, checkpoint_,
      range.size() == 1 && last_hash ? std::vector{BlockId{last, *last_hash}} : read_ids(chain_, range));
  Checkpoint next = checkpoint_;
  SeatStateUpdate update(seats_, blocks);
  Batch batch = replay(chain_, next, blocks, std::bind_front(&SeatStateUpdate::want_changed, &update));
  std::vector<TrackedSeat> seats = finish_update(update, next);
  check_queues(seats, next.watch.reveal_epochs, (blocks.size() > 1 ? blocks.end()[-2] : block()).drand_round,
               batch);
  auto next_runtime = read_next_runtime(next.block);
  if (std::ranges::any_of(blocks,
                          [&](const Block& later) { return may_change_names(later, *block().runtime); })) {
    names_ = read_names(chain_, next.block, next.schedule.netuids());
  }

  if (std::ranges::any_of(blocks,
                          [](const Block& later) { return later.has(EventKind::safe_mode_changed); })) {
    safe_mode_until_block_ = read_safe_mode_end(chain_, next.block);
  }

  record_payments(batch, blocks);
  held_back_rao_ = read_held_back(chain_, next);

  Timestamp time = block().time;
  for (const Block& later : blocks) {
    block_intervals_.push_back(later.time - std::exchange(time, later.time));
    if (block_intervals_.size() > kBlockTimeSamples) block_intervals_.pop_front();
  }
  checkpoint_ = std::move(next);
  seats_ = std::move(seats);
  next_runtime_ = std::move(next_runtime);
  return batch;
}

OwnerCalls Tracker::read_owner_calls(const Subnet& subnet) const {
  OwnerCalls result = epochwatch::read_owner_calls(chain_, block().id, *next_runtime_, subnet);
  result.owner.safe_mode_until_block = safe_mode_until_block_;
  return result;
}

std::uint32_t Tracker::read_cutoff_factor(Netuid netuid) const {
  std::uint32_t factor = 0;
  StorageQuery query(block().id);
  query.want_if_readable(block().runtime->find_item("ActivityCutoffFactorMilli"), {netuid}, factor);
  chain_.read_state(query);
  return factor;
}

Outlook Tracker::outlook(std::size_t epochs) const {
  Outlook result{.schedule = checkpoint_.schedule,
                 .spec_version = block().runtime->spec(),
                 .time = block().time,
                 .block_time = block_time(),
                 .names = names_,
                 .hotkeys = addresses_of(hotkeys()),
                 .hotkey_hints = hotkey_hints_,
                 .drand = drand_row(block()),
                 .safe_mode_until_block = safe_mode_until_block_,
                 .held_back_rao = held_back_rao_,
                 .paid_rao = paid_rao_};
  for (const TrackedSeat& tracked : seats_) result.seats.push_back(tracked.state);
  upgrade(result.schedule, next_runtime_->rules(), next_runtime_->default_limits());
  result.look_ahead(epochs);
  return result;
}

}  // namespace epochwatch
