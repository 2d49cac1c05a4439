#include <thread>
#include <utility>

#include <spdlog/spdlog.h>

#include "cli/checks.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "indexer/chain/node_chain.hpp"
#include "indexer/chain/state_reader.hpp"
#include "indexer/replay/tracker.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kWaitPatience = 5s;

/// Past this, reading the state afresh takes fewer requests than walking there.
constexpr BlockNumber kMaxStepBlocks = 8;
constexpr int kMaxFailuresInARow = 10;

constexpr const char* kSyncing = "the node is syncing, so its head is out of date";

/// Follows the best block, which unlike a finalized one can be replaced.
class BestBlockTracker {
 public:
  BestBlockTracker(Chain& chain, bool minds_safe_mode) : chain_(chain), minds_safe_mode_(minds_safe_mode) {}

  [[nodiscard]] BlockNumber safe_mode_until_block() const { return safe_mode_until_block_; }

  /// Nothing if that block could not be read, and another should be tried.
  std::optional<Outlook> move_to(const BlockId& head) {
    try {
      const BlockNumber number = tracker_ ? tracker_->block().id.number : 0;
      if (tracker_ && head.number > number && head.number - number <= kMaxStepBlocks) {
        tracker_->advance(head.number, head.hash);
      } else {
        tracker_.emplace(chain_, head);
      }
      if (minds_safe_mode_) safe_mode_until_block_ = read_safe_mode_end(chain_, tracker_->block());
      failures_ = 0;
      return tracker_->outlook(Waiter::kEpochsAhead);
    } catch (const BlockError& error) {
      if (++failures_ == kMaxFailuresInARow) throw;
      spdlog::debug("{}", error.what());
      tracker_.reset();
    } catch (const NodesUnavailable& error) {
      spdlog::debug("{}", error.what());
    }
    return std::nullopt;
  }

 private:
  Chain& chain_;
  bool minds_safe_mode_;
  BlockNumber safe_mode_until_block_ = 0;
  std::optional<Tracker> tracker_;
  int failures_ = 0;
};

void wait_for_goal(const WaitGoal& goal, const CommonFlags& flags, const std::stop_token& stop,
                   std::string& last_status) {
  NodePool pool(flags.nodes, std::nullopt);
  RuntimeCache runtimes(flags.rules);
  NodeChain chain(pool, runtimes, Lane::head, kWaitPatience, stop);
  BestBlockTracker tracker(chain, goal.moment == Moment::open);
  Waiter waiter(goal);
  bool warned_of_age = false;

  std::optional<BlockId> seen;
  for (BlockId head = pool.wait_for_first_head(stop);; head = pool.wait_for_head(seen, stop)) {
    if (pool.status().syncing) {
      // What it goes through on its way is long past.
      if (std::exchange(last_status, kSyncing) != kSyncing) spdlog::warn("waiting: {}", kSyncing);
      waiter = Waiter(goal);
      seen.reset();
      sleep_for(250ms, stop);
      continue;
    }
    const auto outlook = tracker.move_to(head);
    if (!outlook) continue;
    const Waiter::Status status = waiter.observe(*outlook, tracker.safe_mode_until_block());
    if (status.reached && pool.ask_whether_syncing(stop)) {
      waiter = Waiter(goal);
      continue;
    }
    seen = head;
    warned_of_age = warned_of_age || warn_of_head_age(*outlook);
    if (!status.warning.empty()) spdlog::warn("{}", status.warning);
    if (status.reached) {
      print_result(status.text + '\n');
      return;
    }
    if (status.moved) spdlog::info("waiting: {}", status.text);
    last_status = status.text;
  }
}

}  // namespace

void execute(const WaitCommand& command, const CommonFlags& flags, const std::stop_source& stop) {
  std::stop_source signalled_or_late;
  const std::stop_callback on_signal(stop.get_token(), [&] { signalled_or_late.request_stop(); });
  const std::jthread timer([&](const std::stop_token& finished) {
    try {
      if (!command.timeout) return;
      sleep_for(*command.timeout, finished);
      signalled_or_late.request_stop();
    } catch (const Stopped&) {  // NOLINT(bugprone-empty-catch): the wait ended first
    }
  });

  std::string last_status = "no block has been read from a node";
  try {
    wait_for_goal(command.goal, flags, signalled_or_late.get_token(), last_status);
  } catch (const Stopped&) {
    if (stop.stop_requested()) throw;
    throw TimedOut("timed out: " + last_status);
  }
}

}  // namespace epochwatch
