#include <algorithm>
#include <thread>
#include <utility>

#include <spdlog/spdlog.h>

#include "cli/checks.hpp"
#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "indexer/chain/node_chain.hpp"
#include "indexer/replay/tracker.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kWaitPatience = 5s;

/// When the head jumps further than this, reading its state takes fewer requests than replaying the blocks.
constexpr BlockNumber kMaxStepBlocks = 8;
constexpr int kMaxFailuresInARow = 10;

constexpr const char* kSyncing = "the node is syncing, so its head is out of date";

/// A fork or a failover moves the best block back by a few blocks. A larger drop suggests a wiped node.
constexpr BlockNumber kMaxSetbackBlocks = 16;

/// Follows the best block, which unlike a finalized one can be replaced.
class BestBlockWatch {
 public:
  BestBlockWatch(WaitGoal goal, const CommonFlags& flags, const std::stop_token& stop,
                 std::string& last_status)
      : goal_(std::move(goal)),
        stop_(stop),
        last_status_(last_status),
        pool_(flags.nodes, std::nullopt),
        runtimes_(flags.rules),
        chain_(pool_, runtimes_, Lane::head, kWaitPatience, stop),
        waiter_(goal_) {}

  void run() {
    for (BlockId head = pool_.wait_for_first_head(stop_); !reaches_goal(head);)
      head = pool_.wait_for_head(seen_, stop_);
  }

 private:
  bool reaches_goal(const BlockId& head) {
    if (pool_.status().syncing) {
      // A syncing node's blocks are long past, so an epoch seen in them must not end the wait.
      hold(kSyncing);
      waiter_ = Waiter(goal_);
      return false;
    }
    if (head.number + kMaxSetbackBlocks < highest_) {
      hold(fmt::format("the node has fallen far behind block {}, which it had before", highest_));
      return false;
    }
    const auto outlook = read_outlook(head);
    if (!outlook) return false;
    const Waiter::Status status = waiter_.observe(*outlook, owner_calls_);
    if (status.reached && pool_.ask_whether_syncing(stop_)) {
      waiter_ = Waiter(goal_);
      return false;
    }
    seen_ = head;
    highest_ = std::max(highest_, head.number);
    warned_of_age_ = warned_of_age_ || warn_of_head_age(*outlook);
    if (!status.warning.empty()) spdlog::warn("{}", status.warning);
    if (status.reached) {
      print_result(status.text + '\n');
    } else if (std::exchange(is_held_, false) || status.moved) {
      spdlog::info("waiting: {}", status.text);
    }
    last_status_ = status.text;
    return status.reached;
  }

  /// Nothing if the block could not be read.
  std::optional<Outlook> read_outlook(const BlockId& head) {
    try {
      const BlockNumber number = tracker_ ? tracker_->block().id.number : 0;
      if (tracker_ && head.number > number && head.number - number <= kMaxStepBlocks) {
        tracker_->advance(head.number, head.hash);
      } else {
        tracker_.emplace(chain_, head);
      }
      Outlook outlook = tracker_.value().outlook(Waiter::kEpochsAhead);
      if (const Subnet* subnet = outlook.schedule.find(goal_.netuid); subnet != nullptr && goal_.call)
        owner_calls_ = tracker_->read_owner_calls(*subnet);
      failures_ = 0;
      return outlook;
    } catch (const MissingBlock& error) {
      if (++failures_ >= kMaxFailuresInARow) throw;
      hold(error.what());
      tracker_.reset();
      seen_ = head;  // wait for a new head, as the nodes have pruned this block
    } catch (const BlockError& error) {
      if (++failures_ >= kMaxFailuresInARow) throw;
      spdlog::debug("{}", error.what());
      tracker_.reset();
    } catch (const UnservedBlock& error) {
      hold(error.what());
    } catch (const NodesUnavailable& error) {
      last_status_ = error.what();  // not logged: the pool has warned about each node
    }
    return std::nullopt;
  }

  void hold(const std::string& reason) {
    if (!std::exchange(is_held_, true)) spdlog::warn("waiting: {}", reason);
    last_status_ = reason;
    seen_.reset();
    sleep_for(250ms, stop_);
  }

  WaitGoal goal_;
  std::stop_token stop_;
  std::string& last_status_;
  NodePool pool_;
  RuntimeCache runtimes_;
  NodeChain chain_;
  Waiter waiter_;
  std::optional<Tracker> tracker_;
  OwnerCalls owner_calls_;
  std::optional<BlockId> seen_;
  BlockNumber highest_ = 0;
  int failures_ = 0;
  bool is_held_ = false;
  bool warned_of_age_ = false;
};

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
    BestBlockWatch(command.goal, flags, signalled_or_late.get_token(), last_status).run();
  } catch (const Stopped&) {
    if (stop.stop_requested()) throw;
    throw TimedOut("timed out: " + last_status);
  }
}

}  // namespace epochwatch
