#include "indexer/replay/tracker.hpp"

#include <algorithm>

#include "indexer/chain/state_reader.hpp"
#include "indexer/replay/recall.hpp"

namespace epochwatch {
namespace {

constexpr std::size_t kBlockTimeSamples = 31;

/// Timestamps wobble by a few milliseconds, which a forecast of 50,000 blocks would turn into minutes.
bool is_near(Milliseconds interval, Milliseconds slot) {
  return std::chrono::abs(interval - slot) <= slot / 20;
}

bool may_change_names(const Block& block, const Runtime& runtime_before) {
  return block.has(EventKind::identity_changed) || block.has(EventKind::network_added) ||
         block.runtime->spec() != runtime_before.spec();
}

}  // namespace

Tracker::Tracker(BlockReader& reader, const BlockId& start, std::span<const Hotkey> hotkeys,
                 const std::map<Netuid, BlockNumber>& tempo_changes)
    : reader_(reader),
      hotkeys_(hotkeys),
      checkpoint_(read_checkpoint(reader, start, hotkeys)),
      next_runtime_(read_next_runtime(block())),
      names_(read_names(reader.client(), block(), checkpoint_.schedule.netuids())),
      block_intervals_{measure_block_time()} {
  recall_skips(reader, block(), checkpoint_.schedule);
  recall_overdue(reader, block(), tempo_changes, checkpoint_.schedule);
}

std::shared_ptr<const Runtime> Tracker::read_next_runtime(const Block& block) const {
  return block.has(EventKind::code_updated) ? reader_.read_next_runtime(block.id) : block.runtime;
}

/// The runtime names its slot duration, but a development node may seal blocks at any pace.
Milliseconds Tracker::measure_block_time() const {
  const Milliseconds slot = block().runtime->slot_duration();
  const BlockNumber number = block().id.number;
  if (number < 2) return slot;  // genesis has no time
  Milliseconds interval = slot;
  try {
    interval = block().time - reader_.read_time(block().parent());
    if (is_near(interval, slot)) return slot;
    // A missed slot lengthens the last interval, and a halt the mean. Both at once are rare.
    const BlockNumber span = std::min<BlockNumber>(kBlockTimeSamples, number - 1);
    const Milliseconds mean =
        (block().time - reader_.read_time(reader_.read_id(number - span))) / static_cast<std::int64_t>(span);
    interval = interval > Milliseconds(0) ? std::min(interval, mean) : mean;
  } catch (const BlockError&) {  // NOLINT(bugprone-empty-catch): what was measured so far will do
  }
  return interval;
}

Milliseconds Tracker::block_time() const {
  std::vector<Milliseconds> sorted(block_intervals_.begin(), block_intervals_.end());
  std::ranges::sort(sorted);
  const Milliseconds median = sorted[(sorted.size() - 1) / 2];
  const Milliseconds slot = next_runtime_->slot_duration();
  const bool plausible = median > Milliseconds(0) && median <= std::chrono::hours(1);
  return plausible && !is_near(median, slot) ? median : slot;
}

Batch Tracker::advance(BlockNumber last, const std::optional<Hash>& last_hash) {
  const BlockRange range{block().id.number + 1, last};
  const auto blocks = reader_.read_blocks(
      range.size() == 1 && last_hash ? std::vector{BlockId{last, *last_hash}} : reader_.read_ids(range));
  Checkpoint next = checkpoint_;
  Batch batch = replay(reader_, next, blocks, hotkeys_);
  auto next_runtime = read_next_runtime(next.block);
  if (std::ranges::any_of(blocks,
                          [&](const Block& later) { return may_change_names(later, *block().runtime); })) {
    names_ = read_names(reader_.client(), next.block, next.schedule.netuids());
  }

  Timestamp time = block().time;
  for (const Block& later : blocks) {
    block_intervals_.push_back(later.time - std::exchange(time, later.time));
    if (block_intervals_.size() > kBlockTimeSamples) block_intervals_.pop_front();
  }
  checkpoint_ = std::move(next);
  next_runtime_ = std::move(next_runtime);
  return batch;
}

Outlook Tracker::outlook(std::size_t epochs) const {
  Outlook result{.schedule = checkpoint_.schedule,
                 .spec_version = block().runtime->spec(),
                 .time = block().time,
                 .block_time = block_time(),
                 .names = names_,
                 .seats = checkpoint_.seats};
  upgrade(result.schedule, next_runtime_->rules(), next_runtime_->default_limits());
  result.look_ahead(epochs);
  return result;
}

}  // namespace epochwatch
