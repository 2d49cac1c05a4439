#include <algorithm>

#include <spdlog/spdlog.h>

#include "cli/checks.hpp"
#include "cli/commands.hpp"
#include "cli/progress.hpp"
#include "cli/terminal.hpp"
#include "indexer/history/gap_filler.hpp"
#include "indexer/replay/tracker.hpp"
#include "indexer/store/patient_database.hpp"
#include "schema/commit_store.hpp"
#include "schema/history_store.hpp"
#include "schema/outlook_store.hpp"

namespace epochwatch {
namespace {

constexpr Clock::duration kBackfillPatience = std::chrono::minutes(5);

std::optional<Hash> open_database(Database& database, const std::stop_token& stop) {
  std::optional<std::string> genesis;
  wait_for_database(
      [&] {
        database.check_access();
        genesis = read_genesis_hash(database);
      },
      stop);
  return genesis ? std::optional{to_hash(from_hex(*genesis))} : std::nullopt;
}

BlockRange choose_range(const BackfillCommand& command, BlockNumber finalized) {
  // Genesis has no parent, and no scheduler ran in it.
  const BlockRange range{std::max<BlockNumber>(command.from, 1), command.to.value_or(finalized)};
  require_finalized(std::max(range.first, range.last), finalized);
  return range;
}

/// Gives a database that has only ever been backfilled its forecasts and its subnets' names.
void store_final_outlook(BlockReader& reader, Database& database, const std::string& genesis,
                         BlockNumber last) {
  if (const auto newest = read_newest_block(database); !newest || newest->block != last) return;
  const Outlook outlook = Tracker(reader, reader.read_id(last)).outlook(1);
  database.transaction([&] {
    lock_chain(database, genesis);
    store_outlook(database, outlook);
  });
}

/// The commits of a hotkey that `run` follows are left to it, since it has to announce the misses.
void settle_unfollowed_commits(BlockReader& reader, Database& database, const std::string& genesis,
                               std::span<const Hotkey> hotkeys) {
  const std::vector<std::string> unfollowed = read_unfollowed_hotkeys(database, addresses_of(hotkeys));
  if (unfollowed.empty()) return;
  const std::vector<BlockRange> covered = read_indexed_ranges(database, unfollowed);
  if (covered.empty()) return;
  const Outlook outlook = Tracker(reader, reader.read_id(covered.back().last), hotkeys).outlook(1);
  database.transaction([&] {
    lock_chain(database, genesis);
    settle_commits(database, unfollowed, outlook);
  });
}

void report(const Shortfall& shortfall, BlockRange range) {
  if (shortfall.empty()) return;
  for (const std::string& reason : shortfall.unreadable) spdlog::error("{}", reason);
  if (!shortfall.missing.empty()) spdlog::error("{}", explain_missing(shortfall.missing));
  throw std::runtime_error(fmt::format("the range from {} to {} is not whole", range.first, range.last));
}

}  // namespace

void execute(const BackfillCommand& command, const CommonFlags& flags, const std::stop_source& stop) {
  const std::stop_token token = stop.get_token();
  Database database(flags.connection_string);
  NodePool pool(flags.nodes, open_database(database, token));
  const BlockNumber head = pool.wait_for_first_head(token).number;
  const BlockRange range = choose_range(command, std::max(head, pool.status().highest_block.value_or(0)));

  RuntimeCache runtimes(flags.rules);
  Progress progress(range.size());
  Backfiller backfiller(pool, runtimes, database, command.hotkeys, kBackfillPatience, token);
  const Backfiller::Job job{.range = [&] { return range; },
                            .must_cover = addresses_of(command.hotkeys),
                            .on_progress = [&](std::uint64_t blocks_left) { progress.update(blocks_left); }};
  report(backfiller.fill(job), range);

  try {
    RpcClient client(pool, Lane::history, flags.nodes.request_timeout, token);
    BlockReader reader(client, runtimes);
    if (progress.new_blocks() > 0) store_final_outlook(reader, database, pool.genesis_hash(), range.last);
    if (!command.hotkeys.empty())
      settle_unfollowed_commits(reader, database, pool.genesis_hash(), command.hotkeys);
  } catch (const std::runtime_error& error) {
    spdlog::warn("the blocks are stored, but not the outlook after them: {}", error.what());
  }
  std::uint64_t requests = 0;
  for (const NodeStatus& node : pool.status().nodes) requests += node.requests;
  spdlog::info("blocks {} to {} are whole: {} added in {}, with {} requests", range.first, range.last,
               format_blocks(progress.new_blocks()), format_duration(progress.elapsed()), requests);
}

}  // namespace epochwatch
