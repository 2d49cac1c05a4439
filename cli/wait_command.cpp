#include <thread>

#include <spdlog/spdlog.h>

#include "cli/commands.hpp"
#include "cli/terminal.hpp"
#include "indexer/replay/tracker.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kWaitPatience = 5s;

/// Past this, reading the state afresh takes fewer requests than walking there.
constexpr BlockNumber kMaxStepBlocks = 8;
constexpr int kMaxFailuresInARow = 10;

/// Follows the best block, which unlike a finalized one can be replaced.
class BestBlockTracker {
 public:
  explicit BestBlockTracker(BlockReader& reader) : reader_(reader) {}

  /// Nothing if that block could not be read, and another should be tried.
  std::optional<Outlook> move_to(const BlockId& head) {
    try {
      const BlockNumber number = tracker_ ? tracker_->block().id.number : 0;
      if (tracker_ && head.number > number && head.number - number <= kMaxStepBlocks) {
        tracker_->advance(head.number, head.hash);
      } else {
        tracker_.emplace(reader_, head);
      }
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
  BlockReader& reader_;
  std::optional<Tracker> tracker_;
  int failures_ = 0;
};

void wait_for_goal(const WaitGoal& goal, const CommonFlags& flags, const std::stop_token& stop,
                   std::string& last_status) {
  NodePool pool(flags.nodes, std::nullopt);
  RpcClient client(pool, Lane::head, kWaitPatience, stop);
  RuntimeCache runtimes(flags.rules);
  BlockReader reader(client, runtimes);
  BestBlockTracker tracker(reader);
  Waiter waiter(goal);

  std::optional<BlockId> seen;
  for (BlockId head = pool.wait_for_first_head(stop);; head = pool.wait_for_head(seen, stop)) {
    const auto outlook = tracker.move_to(head);
    if (!outlook) continue;
    seen = head;
    const Waiter::Status status = waiter.observe(*outlook);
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
