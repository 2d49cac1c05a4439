#include "indexer/head/follower.hpp"

#include <algorithm>
#include <utility>

#include <spdlog/spdlog.h>

#include "base/containers.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/head/forecast_moves.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kEpochsAhead = 3;

/// Keeps the gauges moving while a slow node is caught up with.
constexpr BlockNumber kMaxBatchBlocks = 64;

/// Replaying a longer lag takes more requests than reading the head's state afresh.
constexpr BlockNumber kMaxUnscoutedLag = 8;
/// After this long without an answer, the follower looks again at which head to go for.
constexpr Clock::duration kPatience = 10s;

/// A block that is older than this may come from a node that has fallen behind.
constexpr std::chrono::minutes kSuspectAge{2};
constexpr Clock::duration kSyncingPause = 250ms;

constexpr Clock::duration kUnsupportedRuntimePause = 10s;
constexpr Clock::duration kUnreadableHeadPause = 2s;

bool watches(const Tracker& tracker, const std::vector<std::string>& hotkeys) {
  return contains_all(addresses_of(tracker.hotkeys()), hotkeys);
}

}  // namespace

Follower::Follower(NodePool& pool, RuntimeCache& runtimes, ResumePoint resume, Listener listener,
                   const std::stop_token& stop)
    : pool_(pool),
      stop_(stop),
      chain_(pool, runtimes, Lane::head, kPatience, stop),
      resume_(std::move(resume)),
      listener_(std::move(listener)) {}

void Follower::run() {
  std::optional<BlockId> reached;
  const auto must_search = [&] { return reached && outlook_ && !has_reached(*reached); };
  for (BlockId head = pool_.wait_for_first_head(stop_);;
       head = pool_.wait_for_head(reached, stop_, must_search)) {
    if (is_syncing(head)) {
      reached.reset();
      sleep_for(kSyncingPause, stop_);
      continue;
    }
    if (is_far_behind_database(head)) {
      listener_.on_problem(fmt::format(
          "The nodes are far behind block {}, which is already stored. Waiting for one to catch up.",
          *resume_.newest_block));
      reached = head;
      continue;
    }
    if (!next_block_) next_block_ = resume_.newest_block ? *resume_.newest_block + 1 : head.number;
    if (!has_reached(head)) {
      // The head itself is never stepped over: there has to be an outlook, even if the block is stored
      // already, and a higher head that could not be read may have been false.
      next_block_ = std::clamp<BlockNumber>(*next_block_, 1, head.number);
      take_step(head);
    }
    reached = has_reached(head) ? std::optional{head} : std::nullopt;
  }
}

/// The node is asked afresh if its head jumps or is old, since its last answer may be a minute out of date.
bool Follower::is_syncing(const BlockId& head) {
  bool syncing = pool_.status().syncing;
  if (!syncing && outlook_ && !has_reached(head)) {
    const bool jumped = head.number > outlook_->block() + 1;
    if (jumped || current_time() - outlook_->time > kSuspectAge) syncing = pool_.ask_whether_syncing(stop_);
  }
  if (syncing && !was_syncing_)
    spdlog::warn("the node is syncing, so its head is out of date. Waiting for it to catch up");
  return was_syncing_ = syncing;
}

/// Following such a node would open a gap from its head up to what is stored.
bool Follower::is_far_behind_database(const BlockId& head) const {
  return !outlook_ && resume_.newest_block && head.number + kRecentBlocks < *resume_.newest_block;
}

/// False again once a swap adds a hotkey, since the head then has to be read again for the new key.
bool Follower::has_reached(const BlockId& head) const {
  if (!outlook_) return head.number == 0;
  return head.number < outlook_->block() ||
         (head.number == outlook_->block() && outlook_->has_searched(listener_.hotkeys()));
}

void Follower::take_step(const BlockId& head) {
  if (head.number - *next_block_ >= kRecentBlocks) {
    spdlog::info("{} blocks behind: jumping to the head, and filling the gap in the background",
                 head.number - *next_block_ + 1);
    next_block_ = head.number;
    scout_.reset();
  }
  try {
    if (scout_ || head.number - *next_block_ >= kMaxUnscoutedLag) look_at_present(head);
    chain_.try_each_node([&] { advance_towards(head); });
  } catch (const BadBlock& error) {
    // The blocks before the bad block are sound, so they are taken first, and a gap is left only after that.
    if (std::exchange(bad_block_, error.block()) == error.block() || error.block() <= *next_block_) {
      listener_.on_unreadable_block();
      leave_gap({*next_block_, *next_block_}, error, head);
    }
  } catch (const MissingBlock& error) {
    leave_gap({*next_block_, std::max(*next_block_, head.number - 1)}, error, head);
  } catch (const UnservedBlock& error) {
    // The forecast must not wait for one block. The gap filler has more patience.
    if (*next_block_ < head.number) {
      leave_gap({*next_block_, head.number - 1}, error, head);
    } else {
      listener_.on_problem(std::string("Waiting for the head: ") + error.what() + '.');
    }
  } catch (const NodesUnavailable& error) {
    spdlog::debug("{}", error.what());
  } catch (const UnsupportedRuntime& error) {
    listener_.on_problem(std::string("The chain cannot be followed: ") + error.what() + '.');
    sleep_for(kUnsupportedRuntimePause, stop_);
  }
}

/// The present comes first: the forecast and the standings must not wait until a lag has been read.
void Follower::look_at_present(const BlockId& head) {
  const auto is_current = [&] {
    return scout_ && scout_->block().id.number >= head.number && watches(*scout_, listener_.hotkeys());
  };
  try {
    while (!is_current()) {
      const std::vector<std::string> hotkeys = listener_.hotkeys();
      if (scout_ && watches(*scout_, hotkeys) &&
          head.number - scout_->block().id.number <= kMaxUnscoutedLag) {
        scout_->advance(head.number, std::nullopt);
      } else {
        scout_.emplace(chain_, read_id(chain_, head.number), to_hotkeys(hotkeys), resume_.tempo_changes);
      }
      listener_.on_present(std::make_shared<const Outlook>(scout_->outlook(kEpochsAhead)));
      listener_.await_seat_check();
    }
  } catch (const BlockError& error) {
    // Reading in order will meet the same block, and report it.
    spdlog::debug("{}", error.what());
  } catch (const UnservedBlock& error) {
    spdlog::debug("{}", error.what());
  }
}

void Follower::advance_towards(const BlockId& head) {
  // We hash an announced header ourselves. After a failure, the node is asked for the hash instead.
  const bool trusted = std::exchange(trust_announced_hash_, false);
  const std::vector<std::string> hotkeys = listener_.hotkeys();
  const bool goes_on =
      tracker_ && tracker_->block().id.number + 1 == *next_block_ && watches(*tracker_, hotkeys);
  if (!goes_on)
    tracker_.emplace(chain_, read_id(chain_, *next_block_ - 1), to_hotkeys(hotkeys), resume_.tempo_changes);

  BlockNumber last = std::min(head.number, *next_block_ + kMaxBatchBlocks - 1);
  if (bad_block_ >= next_block_) last = std::clamp(*bad_block_ - 1, *next_block_, last);
  Batch batch =
      tracker_->advance(last, trusted && last == head.number ? std::optional{head.hash} : std::nullopt);
  next_block_ = last + 1;
  trust_announced_hash_ = true;
  publish(std::move(batch), head);
  if (!goes_on) listener_.await_seat_check();
}

void Follower::leave_gap(BlockRange gap, const std::exception& reason, const BlockId& head) {
  if (std::exchange(reported_gap_, gap.first) != gap.first) {
    spdlog::warn("{}. Going on, and leaving a gap of {}", reason.what(), describe({&gap, 1}));
  }
  next_block_ = gap.last + 1;
  if (gap.last == head.number)
    pool_.changes().wait_until(pool_.changes().version(), Clock::now() + kUnreadableHeadPause, stop_);
}

void Follower::publish(Batch batch, const BlockId& head) {
  const std::shared_ptr<const Outlook> before =
      std::exchange(outlook_, std::make_shared<const Outlook>(tracker_->outlook(kEpochsAhead)));
  if (before && before->block() + 1 == batch.range().first) {
    batch.forecast_moves = find_forecast_moves(*before, batch, *outlook_);
  }
  if (!before || before->spec_version != outlook_->spec_version) {
    spdlog::info("following {} subnets at block {}: spec {}, {} rules", outlook_->forecasts.size(),
                 outlook_->block(), outlook_->spec_version, outlook_->schedule.rules.name);
  }
  for (const EventRow& event : batch.events) {
    if (event.netuid && event.name == EventRow::kTempoSet) resume_.tempo_changes[*event.netuid] = event.block;
  }
  listener_.on_problem("");
  if (scout_ && scout_->block().id.number <= outlook_->block()) scout_.reset();
  listener_.on_batch(std::move(batch), outlook_,
                     !scout_ && outlook_->block() + kMaxUnscoutedLag >= head.number);
}

}  // namespace epochwatch
