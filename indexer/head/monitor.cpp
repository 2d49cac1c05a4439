#include "indexer/head/monitor.hpp"

#include <algorithm>
#include <utility>

#include <spdlog/spdlog.h>

#include "base/numbers.hpp"
#include "indexer/history/gap_filler.hpp"
#include "schema/history_store.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr BlockNumber kReadyLagBlocks = 10;
constexpr Milliseconds kReadyLag = 10s;
constexpr int kStalledAfterBlockTimes = 10;
constexpr Milliseconds kStalledAfterAtLeast = 30s;
constexpr Clock::duration kHistoryPatience = 30s;

std::string describe_lag(const Snapshot& snapshot) {
  if (!snapshot.stored) return "No block has been indexed yet.";
  const Outlook& outlook = *snapshot.stored->outlook;
  const BlockNumber lag = saturating_sub(snapshot.finalized_block.value_or(0), outlook.block());
  if (lag <= kReadyLagBlocks || outlook.block_time * static_cast<std::int64_t>(lag) <= kReadyLag) return "";
  return fmt::format("Indexing is {} blocks behind the finalized head.", lag);
}

}  // namespace

Monitor::Monitor(MonitorOptions options)
    : options_(std::move(options)),
      at_start_(read_database_state(options_.connection_string)),
      runtimes_(options_.rules),
      pool_(options_.nodes, at_start_.genesis),
      writer_(options_.connection_string, addresses_of(options_.hotkeys), options_.announce) {}

Monitor::DatabaseState Monitor::read_database_state(const std::string& connection_string) {
  DatabaseState state;
  try {
    Database database(connection_string);
    database.check_access();
    if (const auto genesis = read_genesis_hash(database)) state.genesis = to_hash(from_hex(*genesis));
    if (const auto newest = read_newest_block(database)) {
      state.resume.newest_block = BlockId{newest->block, to_hash(from_hex(newest->hash))};
    }
    state.resume.tempo_changes = read_tempo_change_blocks(database);
  } catch (const DatabaseUnavailable&) {  // NOLINT(bugprone-empty-catch): the writer reports it, and waits
  }
  return state;
}

void Monitor::start(TaskGroup& tasks) {
  const auto count_unreadable = [this] { ++unreadable_blocks_; };
  tasks.add(
      [this](const std::stop_token& stop) { writer_.run([this] { return pool_.genesis_hash(); }, stop); });
  tasks.add([this, count_unreadable](const std::stop_token& stop) {
    Follower::Listener listener{
        .on_batch =
            [this](Batch batch, std::shared_ptr<const Outlook> outlook) {
              writer_.submit(std::move(batch), std::move(outlook));
            },
        .on_unreadable_block = count_unreadable,
        .on_problem = [this](const std::string& problem) { set_follower_problem(problem); }};
    Follower(pool_, runtimes_, options_.hotkeys, at_start_.resume, std::move(listener), stop).run();
  });
  tasks.add([this, count_unreadable](const std::stop_token& stop) {
    Database database(options_.connection_string);
    Backfiller backfiller(pool_, runtimes_, database, options_.hotkeys, kHistoryPatience, stop);
    const HeadView head{[this] { return writer_.stored(); }, [this] { writer_.refresh(); }};
    fill_gaps(backfiller, head, options_.from, count_unreadable, stop);
  });
}

void Monitor::set_follower_problem(const std::string& problem) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(follower_problem_, problem) != problem && !problem.empty()) spdlog::error("{}", problem);
}

Snapshot Monitor::snapshot() {
  // Read in this order, no block is ahead of the one that leads to it.
  Snapshot snapshot{.stored = writer_.stored(), .unreadable_blocks = unreadable_blocks_};
  snapshot.live = writer_.live();
  PoolStatus pool = pool_.status();
  snapshot.nodes = std::move(pool.nodes);
  snapshot.finalized_block = pool.highest_block;

  const std::string database_problem = writer_.database_problem();
  snapshot.database_up = database_problem.empty();
  if (snapshot.live && pool.head) {
    const Milliseconds limit =
        std::max(kStalledAfterAtLeast, kStalledAfterBlockTimes * snapshot.live->block_time);
    snapshot.finality_stalled = Clock::now() - pool.highest_moved_at > limit;
  }

  const std::scoped_lock lock(mutex_);
  snapshot.problems = {pool.head ? "" : "No node answers.", database_problem, follower_problem_,
                       describe_lag(snapshot)};
  std::erase(snapshot.problems, "");
  return snapshot;
}

}  // namespace epochwatch
