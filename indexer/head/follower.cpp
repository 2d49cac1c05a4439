#include "indexer/head/follower.hpp"

#include <algorithm>
#include <utility>

#include <spdlog/spdlog.h>

#include "indexer/head/forecast_moves.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kEpochsAhead = 3;

/// Keeps the gauges moving while a slow node is caught up with.
constexpr BlockNumber kMaxBatchBlocks = 64;

/// After this long without an answer, the follower looks again at which head to go for.
constexpr Clock::duration kPatience = 10s;

constexpr Clock::duration kUnsupportedRuntimePause = 10s;
constexpr Clock::duration kUnreadableHeadPause = 2s;

}  // namespace

Follower::Follower(NodePool& pool, RuntimeCache& runtimes, std::span<const Hotkey> hotkeys,
                   ResumePoint resume, Listener listener, const std::stop_token& stop)
    : pool_(pool),
      stop_(stop),
      client_(pool, Lane::head, kPatience, stop),
      reader_(client_, runtimes),
      hotkeys_(hotkeys),
      resume_(std::move(resume)),
      listener_(std::move(listener)) {}

void Follower::run() {
  std::optional<BlockId> reached;
  for (BlockId head = pool_.wait_for_first_head(stop_);; head = pool_.wait_for_head(reached, stop_)) {
    if (is_far_behind_database(head)) {
      listener_.on_problem(fmt::format(
          "The nodes are far behind block {}, which is already stored. Waiting for one to catch up.",
          resume_.newest_block->number));
      reached = head;
      continue;
    }
    if (!next_block_) next_block_ = resume_.newest_block ? resume_.newest_block->number + 1 : head.number;
    if (!has_reached(head)) {
      // The head itself is never stepped over: there has to be an outlook, even if the block is stored
      // already, and a higher head that could not be read may have been false.
      next_block_ = std::clamp<BlockNumber>(*next_block_, 1, head.number);
      take_step(head);
    }
    reached = has_reached(head) ? std::optional{head} : std::nullopt;
  }
}

/// Following a node that is still syncing would open a gap from its head up to what is stored.
bool Follower::is_far_behind_database(const BlockId& head) const {
  return !outlook_ && resume_.newest_block && head.number + kLiteNodeBlocks < resume_.newest_block->number;
}

bool Follower::has_reached(const BlockId& head) const {
  return head.number <= (outlook_ ? outlook_->block() : 0);
}

void Follower::take_step(const BlockId& head) {
  if (head.number - *next_block_ >= kLiteNodeBlocks) {
    spdlog::info("{} blocks behind, so the head comes first and the gap is filled behind it",
                 head.number - *next_block_ + 1);
    next_block_ = head.number;
  }
  try {
    client_.try_each_node([&] { advance_towards(head); });
  } catch (const BadBlock& error) {
    // What comes before the bad block is sound, and is taken first.
    if (std::exchange(bad_block_, error.block()) == error.block() || error.block() <= *next_block_) {
      listener_.on_unreadable_block();
      leave_gap(error, head);
    }
  } catch (const MissingBlock& error) {
    leave_gap(error, head);
  } catch (const NodesUnavailable& error) {
    spdlog::debug("{}", error.what());
  } catch (const UnsupportedRuntime& error) {
    listener_.on_problem(std::string("The chain cannot be followed: ") + error.what() + '.');
    sleep_for(kUnsupportedRuntimePause, stop_);
  }
}

void Follower::advance_towards(const BlockId& head) {
  // The announced hash is ours, worked out from the header. After a failure, the node is asked for its own.
  const bool trusted = std::exchange(trust_announced_hash_, false);
  if (!tracker_ || tracker_->block().id.number + 1 != *next_block_) start_tracker();

  BlockNumber last = std::min(head.number, *next_block_ + kMaxBatchBlocks - 1);
  if (bad_block_ >= next_block_) last = std::clamp(*bad_block_ - 1, *next_block_, last);
  Batch batch =
      tracker_->advance(last, trusted && last == head.number ? std::optional{head.hash} : std::nullopt);
  next_block_ = last + 1;
  trust_announced_hash_ = true;
  publish(std::move(batch));
}

void Follower::start_tracker() {
  const BlockId base = reader_.read_id(*next_block_ - 1);
  if (resume_.newest_block && resume_.newest_block->number == base.number && resume_.newest_block != base) {
    throw BadBlock(*next_block_, "its parent is not the block that is stored");
  }
  tracker_.emplace(reader_, base, hotkeys_, resume_.tempo_changes);
}

void Follower::leave_gap(const BlockError& error, const BlockId& head) {
  const bool pruned = dynamic_cast<const MissingBlock*>(&error) != nullptr && *next_block_ < head.number;
  const BlockRange gap{*next_block_, pruned ? head.number - 1 : *next_block_};
  if (std::exchange(reported_gap_, gap.first) != gap.first)
    spdlog::warn("{}. Going on, and leaving a gap of {}", error.what(), describe({&gap, 1}));
  next_block_ = gap.last + 1;
  if (gap.last == head.number)
    pool_.changes().wait_until(pool_.changes().version(), Clock::now() + kUnreadableHeadPause, stop_);
}

void Follower::publish(Batch batch) {
  const std::shared_ptr<const Outlook> before =
      std::exchange(outlook_, std::make_shared<const Outlook>(tracker_->outlook(kEpochsAhead)));
  if (before && before->block() + 1 == batch.range().first) {
    batch.forecast_moves = find_forecast_moves(*before, batch, *outlook_);
  }
  if (!before || before->spec_version != outlook_->spec_version) {
    spdlog::info("following {} subnets at block {}: spec {}, {} rules", outlook_->forecasts.size(),
                 outlook_->block(), outlook_->spec_version, outlook_->schedule.rules.name);
  }
  warn_of_absent_hotkeys(before.get());
  for (const EventRow& event : batch.events) {
    if (event.netuid && event.name == EventRow::kTempoSet) resume_.tempo_changes[*event.netuid] = event.block;
  }
  listener_.on_problem("");
  listener_.on_batch(std::move(batch), outlook_);
}

void Follower::warn_of_absent_hotkeys(const Outlook* before) const {
  for (const Hotkey& hotkey : hotkeys_) {
    const auto is_in = [&](const Outlook& outlook) {
      return std::ranges::find(outlook.seats, hotkey.address, &Seat::hotkey) != outlook.seats.end();
    };
    if (!is_in(*outlook_) && (before == nullptr || is_in(*before))) {
      spdlog::warn("the hotkey {} is not registered on any subnet", hotkey.address);
    }
  }
}

}  // namespace epochwatch
