#include "indexer/head/monitor.hpp"

#include <algorithm>
#include <utility>

#include <spdlog/spdlog.h>

#include "indexer/store/same_chain.hpp"
#include "schema/history_store.hpp"
#include "schema/hotkey_store.hpp"

namespace epochwatch {
namespace {

using namespace std::chrono_literals;

constexpr BlockNumber kReadyLagBlocks = 10;
constexpr Milliseconds kReadyLag = 10s;
constexpr int kStalledAfterBlockTimes = 10;
constexpr Milliseconds kStalledAfterAtLeast = 30s;
constexpr Clock::duration kChainCheckPatience = 3s;

std::string describe_lag(const Snapshot& snapshot) {
  if (!snapshot.stored) return "No block has been indexed yet.";
  const Outlook& outlook = *snapshot.stored->outlook;
  const BlockNumber finalized = snapshot.finalized_block.value_or(outlook.block());
  const BlockNumber distance = std::max(finalized, outlook.block()) - std::min(finalized, outlook.block());
  if (distance <= kReadyLagBlocks || outlook.block_time * static_cast<std::int64_t>(distance) <= kReadyLag)
    return "";
  if (finalized > outlook.block())
    return fmt::format("Indexing is {} blocks behind the finalized head.", distance);
  return fmt::format(
      "The nodes are {} blocks behind the newest stored block. If the chain was reset, use a new database.",
      distance);
}

}  // namespace

Monitor::Monitor(MonitorOptions options)
    : options_(std::move(options)),
      at_start_(read_database_state(options_.writer)),
      runtimes_(options_.rules),
      pool_(options_.nodes, at_start_.genesis, at_start_.landmark),
      writer_(pool_, options_.writer, at_start_.hotkeys) {}

Monitor::DatabaseState Monitor::read_database_state(const HeadWriter::Options& options) {
  DatabaseState state{.hotkeys = options.watch.hotkeys};
  try {
    Database database(options.connection_string);
    database.check_access();
    if (const auto genesis = read_genesis_hash(database)) state.genesis = to_hash(from_hex(*genesis));
    state.landmark = read_landmark(database);
    if (const auto newest = read_newest_block(database)) state.resume.newest_block = newest->block;
    state.resume.tempo_changes = read_tempo_change_blocks(database);
    state.hotkeys = addresses_of_all(read_followed_hotkeys(database, options.watch.hotkeys));
  } catch (const DatabaseUnavailable&) {  // NOLINT(bugprone-empty-catch): the writer reports it, and waits
  }
  return state;
}

void Monitor::start(TaskGroup& tasks) {
  tasks.add([this](const std::stop_token& stop) {
    NodeChain chain(pool_, runtimes_, Lane::head, kChainCheckPatience, stop);
    writer_.run(chain, stop);
  });
  tasks.add([this](const std::stop_token& stop) {
    Follower::Listener listener{
        .on_batch = std::bind_front(&HeadWriter::submit, &writer_),
        .on_present = std::bind_front(&HeadWriter::submit_present, &writer_),
        .await_seat_check = [&] { writer_.await_seat_check(stop); },
        .hotkeys = [this] { return writer_.followed(); },
        .on_unreadable_block = [this] { ++unreadable_blocks_; },
        .on_problem = [this](const std::string& problem) { set_follower_problem(problem); }};
    Follower(pool_, runtimes_, at_start_.resume, std::move(listener), stop).run();
  });
  tasks.add([this](const std::stop_token& stop) {
    Database database(options_.writer.connection_string);
    fill_gaps(pool_, runtimes_, database,
              {.from = options_.from,
               .infer = options_.infer,
               .hotkeys = options_.writer.watch.hotkeys,
               .stored = [this] { return writer_.stored(); },
               .on_blocks_stored = [this] { writer_.refresh(); },
               .on_unreadable_block = [this] { ++unreadable_blocks_; },
               .on_progress = options_.on_history_progress,
               .on_start_found = [this](BlockNumber block) { start_block_ = block; }},
              stop);
  });
}

void Monitor::set_follower_problem(const std::string& problem) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(follower_problem_, problem) != problem && !problem.empty()) spdlog::error("{}", problem);
}

Snapshot Monitor::snapshot() {
  // The writer is read before the nodes' heads, or a block stored in between would seem ahead of them.
  Snapshot snapshot{.unreadable_blocks = unreadable_blocks_};
  writer_.describe(snapshot);
  PoolStatus pool = pool_.status();
  snapshot.nodes = std::move(pool.nodes);
  snapshot.finalized_block = pool.highest_block;
  if (options_.from)
    snapshot.unreached_start = find_unreached_start(*options_.from, start_block_, snapshot.stored.get());

  const std::string database_problem = writer_.health().database_problem();
  snapshot.database_up = database_problem.empty();
  if (snapshot.live && pool.head) {
    const Milliseconds limit =
        std::max(kStalledAfterAtLeast, kStalledAfterBlockTimes * snapshot.live->block_time);
    snapshot.finality_stalled = Clock::now() - pool.highest_moved_at > limit;
  }

  const std::scoped_lock lock(mutex_);
  snapshot.problems = {pool.head ? "" : "No node answers.",
                       pool.syncing ? "The node is syncing." : "",
                       snapshot.finality_stalled ? "Finality has stalled." : "",
                       database_problem,
                       writer_.health().chain_problem(),
                       follower_problem_,
                       describe_lag(snapshot)};
  std::erase(snapshot.problems, "");
  return snapshot;
}

}  // namespace epochwatch
