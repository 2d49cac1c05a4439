#include <algorithm>

#include <spdlog/spdlog.h>

#include "cli/checks.hpp"
#include "cli/commands.hpp"
#include "cli/progress.hpp"
#include "cli/terminal.hpp"
#include "indexer/chain/block_reader.hpp"
#include "indexer/chain/time_search.hpp"
#include "indexer/history/backfiller.hpp"
#include "indexer/history/history_start.hpp"
#include "indexer/history/past_filler.hpp"
#include "indexer/replay/tracker.hpp"
#include "indexer/store/patient_database.hpp"
#include "indexer/store/same_chain.hpp"
#include "schema/history_store.hpp"
#include "schema/hotkey_store.hpp"
#include "schema/outlook_store.hpp"

namespace epochwatch {
namespace {

constexpr Clock::duration kBackfillPatience = std::chrono::minutes(5);

NodePool connect_to_stored_chain(const NodeOptions& nodes, Database& database, const std::stop_token& stop) {
  std::optional<Hash> genesis;
  std::optional<BlockId> landmark;
  wait_for_database(
      [&] {
        database.check_access();
        if (const auto stored = read_genesis_hash(database)) genesis = to_hash(from_hex(*stored));
        landmark = read_landmark(database);
      },
      stop);
  return {nodes, genesis, landmark};
}

/// The value of --to, if it is of that kind.
template <typename Kind>
std::optional<Kind> end_as(const BackfillCommand& command) {
  const Kind* end = command.to ? std::get_if<Kind>(&*command.to) : nullptr;
  return end != nullptr ? std::optional{*end} : std::nullopt;
}

BlockRange choose_range(const BackfillCommand& command, BlockNumber first, Chain& chain, const BlockId& head,
                        BlockNumber finalized) {
  BlockRange range{first, end_as<BlockNumber>(command).value_or(finalized)};
  if (const auto time = end_as<Timestamp>(command))
    range.last = find_block_at(chain, *time + Timestamp::duration(1), head) - 1;
  require_finalized(std::max(range.first, range.last), finalized);
  if (range.first > range.last) {
    throw std::runtime_error(fmt::format("no block lies in that range: it would begin at {} and end at {}",
                                         range.first, range.last));
  }
  return range;
}

/// The blocks of `range` that are still to be fetched. With --infer, any stored block counts as done. A full
/// read also replaces inferred blocks, and reads again the blocks that were stored without a watched hotkey.
std::vector<BlockRange> read_lacking(Database& database, const BackfillCommand& command, BlockRange range) {
  std::vector<BlockRange> lacking = subtract(range, read_indexed_ranges(database));
  if (command.infer) return lacking;
  lacking = unite(std::move(lacking), intersect(read_inferred_ranges(database), range));
  return unite(
      std::move(lacking),
      read_blocks_lacking_record(database, read_followed_hotkeys(database, command.watch.hotkeys), range));
}

/// Stores the forecasts and subnet names, which a database would otherwise lack until `run` is used on it.
void store_final_outlook(Chain& chain, Database& database, const std::string& genesis, BlockNumber last) {
  if (const auto newest = read_newest_block(database); !newest || newest->block != last) return;
  const Outlook outlook = Tracker(chain, read_id(chain, last)).outlook(1);
  with_chain_lock(database, genesis, [&] { store_outlook(database, outlook); });
}

[[noreturn]] void fail_with(const Shortfall& shortfall, BlockRange range, NodePool& pool) {
  for (const std::string& reason : shortfall.unreadable) spdlog::error("{}", reason);
  for (const std::string& reason : shortfall.unserved) spdlog::error("{}", reason);
  if (!shortfall.missing.empty())
    spdlog::error("{}", explain_missing(shortfall.missing, pool.status().nodes));
  throw std::runtime_error(fmt::format("the range from {} to {} is not complete", range.first, range.last));
}

}  // namespace

void execute(const BackfillCommand& command, const CommonFlags& flags, const std::stop_source& stop) {
  const std::stop_token token = stop.get_token();
  Database database(flags.connection_string);
  NodePool pool = connect_to_stored_chain(flags.nodes, database, token);
  const BlockId head = pool.wait_for_first_head(token);
  RuntimeCache runtimes(flags.rules);
  Backfiller backfiller(pool, runtimes, database, command.watch.hotkeys, kBackfillPatience, token);
  StartSearch start(command.from);
  const auto seek_start = [&] {
    BlockNumber first = 0;
    wait_for_database([&] { first = start.advance(backfiller.chain(), database, head); }, token);
    return start.is_over() ? first : std::min(first, end_as<BlockNumber>(command).value_or(first));
  };
  BlockRange range = choose_range(command, seek_start(), backfiller.chain(), head,
                                  std::max(head.number, pool.status().highest_block.value_or(0)));

  Progress progress(stderr_is_terminal() ? Progress::Style::bar : Progress::Style::log_lines);
  const Clock::time_point began = Clock::now();
  std::uint64_t new_blocks = 0;
  const Backfiller::Job job{.wanted = [&] { return read_lacking(database, command, range); },
                            .infer_through = [&] { return command.infer ? range.last : 0; },
                            .on_progress =
                                [&](const FillProgress& report) {
                                  new_blocks += report.new_blocks;
                                  progress.update(report);
                                }};
  Shortfall shortfall = backfiller.fill(job);
  if (!shortfall.empty() || !start.is_over()) {  // a node may have recovered meanwhile
    range.first = seek_start();
    shortfall = backfiller.fill(job);
  }
  if (!shortfall.empty()) fail_with(shortfall, range, pool);
  if (!start.is_over()) {
    throw std::runtime_error(
        fmt::format("the blocks from {} on are stored, but not those back to {}. For them, add an archive "
                    "node with --archive URL",
                    range.first, format_time(std::get<Timestamp>(command.from))));
  }

  try {
    NodeChain chain(pool, runtimes, Lane::history, flags.nodes.request_timeout, token);
    if (new_blocks > 0) store_final_outlook(chain, database, pool.genesis_hash(), range.last);
  } catch (const std::runtime_error& error) {
    spdlog::warn("the blocks are stored, but not the forecast after them: {}", error.what());
  }
  std::vector<std::string> problems;
  if (command.infer) {
    NodeChain chain(pool, runtimes, Lane::history, kBackfillPatience, token);
    problems =
        fill_past_results(pool, chain, database,
                          {.hotkeys = command.watch.hotkeys,
                           .scope = range,
                           .on_progress = [&](const FillProgress& report) { progress.update(report); }},
                          token);
  }
  wait_for_database([&] { store_hotkey_names(database, command.watch.names); }, token);
  for (const std::string& problem : problems) spdlog::error("{}", problem);
  if (!problems.empty())
    throw std::runtime_error("the schedule is stored, but not all of the hotkeys' results");

  std::uint64_t requests = 0;
  for (const NodeStatus& node : pool.status().nodes) requests += node.requests;
  spdlog::info("blocks {} to {} are complete: {} added in {}, with {} requests", range.first, range.last,
               format_blocks(new_blocks),
               format_duration(std::chrono::ceil<Milliseconds>(Clock::now() - began)), requests);
}

}  // namespace epochwatch
