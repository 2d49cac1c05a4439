#include "schema/history_store.hpp"

#include <algorithm>
#include <set>

#include <fmt/core.h>

#include "schema/sql_rows.hpp"

namespace epochwatch {
namespace {

/// Writes a batch's rows, for only the blocks in `new_ranges`.
class BatchWriter {
 public:
  BatchWriter(Database& database, const Batch& batch, std::vector<BlockRange> new_ranges)
      : database_(database), batch_(batch), new_ranges_(std::move(new_ranges)) {}

  void write() {
    write_blocks();
    write_events();
    write_epochs();
    write_deferrals();
    write_divergences();
    write_subnets();
    repair_causes();
  }

 private:
  [[nodiscard]] bool is_new(BlockNumber block) const { return contains(new_ranges_, block); }

  void write_blocks() {
    SqlRows rows(4);
    for (const BlockRow& row : batch_.blocks) {
      if (is_new(row.block)) rows.add(row.block, row.time, row.spec_version, row.hash);
    }
    write_rows(database_, rows, R"(
      insert into epochwatch.blocks (number, time, spec_version, hash)
      select * from unnest($1::bigint[], $2::timestamptz[], $3::integer[], $4::text[]))");
  }

  void write_events() {
    SqlRows rows(5);
    for (const EventRow& row : batch_.events) {
      if (is_new(row.block)) rows.add(row.block, row.event_index, row.netuid, row.name, args_as_json(row));
    }
    write_rows(database_, rows, R"(
      insert into epochwatch.events (block, event_index, netuid, name, args)
      select * from unnest($1::bigint[], $2::integer[], $3::integer[], $4::text[], $5::jsonb[]))");
  }

  void write_epochs() {
    SqlRows rows(9);
    for (const EpochAttempt& attempt : batch_.attempts) {
      if (attempt.verdict == Verdict::deferred || !is_new(attempt.block)) continue;
      rows.add(attempt.netuid, attempt.registered_block, attempt.block, batch_.time_of(attempt.block),
               to_string(attempt.verdict), to_string(attempt.due.cause), attempt.due.block,
               attempt.epoch_index, attempt.tempo);
    }
    write_rows(database_, rows, R"(
      insert into epochwatch.epochs
        (netuid, registered_block, block, time, outcome, cause, due_block, epoch_index, tempo)
      select * from unnest($1::integer[], $2::bigint[], $3::bigint[], $4::timestamptz[], $5::text[], $6::text[],
                           $7::bigint[], $8::bigint[], $9::integer[]))");
  }

  void write_deferrals() {
    SqlRows rows(5);
    for (const EpochAttempt& attempt : batch_.attempts) {
      if (attempt.verdict != Verdict::deferred || !is_new(attempt.block)) continue;
      rows.add(attempt.netuid, attempt.registered_block, attempt.block, to_string(attempt.due.cause),
               attempt.due.block);
    }
    write_rows(database_, rows, R"(
      insert into epochwatch.deferrals (netuid, registered_block, block, cause, due_block)
      select * from unnest($1::integer[], $2::bigint[], $3::bigint[], $4::text[], $5::bigint[]))");
  }

  void write_divergences() {
    SqlRows rows(5);
    for (const Divergence& row : batch_.divergences) {
      if (is_new(row.block)) rows.add(row.block, row.netuid, row.subject, row.predicted, row.found);
    }
    write_rows(database_, rows, R"(
      insert into epochwatch.divergences (block, netuid, subject, predicted, found)
      select * from unnest($1::bigint[], $2::integer[], $3::text[], $4::text[], $5::text[]))");
  }

  void write_subnets() {
    SqlRows rows(3);
    for (const SubnetRow& row : batch_.subnets)
      rows.add(row.netuid, row.registered_block, row.dissolved_block);
    write_rows(database_, rows, R"(
      merge into epochwatch.subnets as stored
      using (select netuid, registered_block, max(dissolved_block) as dissolved_block
             from unnest($1::integer[], $2::bigint[], $3::bigint[]) as _ (netuid, registered_block, dissolved_block)
             group by 1, 2) as seen
      on (stored.netuid, stored.registered_block) = (seen.netuid, seen.registered_block)
      when matched and seen.dissolved_block is not null then update set dissolved_block = seen.dissolved_block
      when not matched then insert (netuid, registered_block, dissolved_block)
        values (seen.netuid, seen.registered_block, seen.dissolved_block))");
  }

  /// A deferral that crosses an edge of the new blocks may have been stored without its cause.
  void repair_causes() {
    std::set<BlockNumber> edges;
    for (const EpochAttempt& attempt : batch_.attempts) {
      for (const BlockRange& range : new_ranges_) {
        if (attempt.block == range.first && attempt.due.cause == Cause::unknown)
          edges.insert(range.first - 1);
        if (attempt.block == range.last && attempt.verdict == Verdict::deferred) edges.insert(range.last);
      }
    }
    for (const BlockNumber edge : edges) database_.query("select epochwatch.mend_causes($1)", edge);
  }

  Database& database_;
  const Batch& batch_;
  std::vector<BlockRange> new_ranges_;
};

void store_forecast_moves(Database& database, const Batch& batch) {
  SqlRows rows(5);
  for (const ForecastMove& row : batch.forecast_moves) {
    rows.add(row.netuid, row.registered_block, row.at_block, row.old_epoch_block, row.new_epoch_block);
  }
  if (rows.empty()) return;
  // A standby sees the same move, but a few blocks later if it takes several at once.
  database.query(R"(
    insert into epochwatch.forecast_move_log (netuid, registered_block, at_block, old_epoch_block, new_epoch_block)
    select * from unnest($1::integer[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[]) as seen (netuid)
    where not exists (select from epochwatch.forecast_move_log where netuid = seen.netuid and at_block >= $6))",
                 rows, batch.range().first);
}

/// Merges the batch's range with the stored ones that it touches, checks that the hashes join up, and
/// returns the parts that are new.
std::vector<BlockRange> extend_ranges(Database& database, const Batch& batch) {
  const BlockRange range = batch.range();
  // An inferred range, whether stored or in the batch, lacks most hashes. A missing hash contradicts nothing.
  const auto contradicts = [&](BlockNumber block, const std::string& stored_hash) {
    const BlockRow* row = batch.find(block);
    const std::string& ours = block < range.first ? batch.parent_hash
                              : row != nullptr    ? row->hash
                                                  : stored_hash;
    return !stored_hash.empty() && ours != stored_hash;
  };
  const auto touched = database.query(R"(
    delete from epochwatch.indexed_ranges
    where last_block >= $1::bigint - 1 and first_block <= $2::bigint + 1
    returning first_block, last_block, parent_hash,
              (select hash from epochwatch.blocks where number = least(last_block, $2)))",
                                      range);

  BlockRange merged = range;
  std::string parent_hash = batch.parent_hash;
  std::vector<BlockRange> stored;
  for (const SqlRow& row : touched) {
    const BlockRange other = stored.emplace_back(BlockRange{row.number(0), row.number(1)});
    if (other.first > range.first && contradicts(other.first - 1, row.text(2)))
      throw BrokenLink(other.first - 1);
    if (const BlockNumber shared = std::min(other.last, range.last);
        shared >= other.first && contradicts(shared, row.text(3))) {
      throw BrokenLink(std::min(shared + 1, range.last));
    }
    if (other.first < merged.first) parent_hash = row.text(2);
    merged = {std::min(merged.first, other.first), std::max(merged.last, other.last)};
  }
  database.query(
      "insert into epochwatch.indexed_ranges (first_block, last_block, parent_hash) values ($1, $2, $3)",
      merged, parent_hash);
  return subtract(range, stored);
}

/// Adds the blocks to inferred_ranges, or takes them out.
void mark_inferred(Database& database, BlockRange range, bool inferred) {
  const auto touched = to_ranges(database.query(R"(
    delete from epochwatch.inferred_ranges where last_block >= $1::bigint - 1 and first_block <= $2::bigint + 1
    returning first_block, last_block)",
                                                range));
  BlockRange merged = range;
  SqlRows rows(2);
  for (const BlockRange& other : touched) {
    merged = {std::min(merged.first, other.first), std::max(merged.last, other.last)};
    for (const BlockRange& rest : inferred ? std::vector<BlockRange>() : subtract(other, {range}))
      rows.add(rest.first, rest.last);
  }
  if (inferred) rows.add(merged.first, merged.last);
  write_rows(database, rows,
             "insert into epochwatch.inferred_ranges select * from unnest($1::bigint[], $2::bigint[])");
}

void erase_inferred(Database& database, BlockRange range) {
  mark_inferred(database, range, false);
  database.query(R"(
    with blocks as (delete from epochwatch.blocks where number between $1 and $2),
         events as (delete from epochwatch.events where block between $1 and $2),
         epochs as (delete from epochwatch.epochs where block between $1 and $2)
    delete from epochwatch.deferrals where block between $1 and $2)",
                 range);
}

}  // namespace

BrokenLink::BrokenLink(BlockNumber block)
    : std::runtime_error("its hashes do not link up with the blocks that are stored"), block_(block) {}

std::optional<std::string> read_genesis_hash(Database& database) {
  const auto rows = database.query("select genesis_hash from epochwatch.chain");
  return rows.empty() ? std::nullopt : rows[0].values[0];
}

std::vector<BlockRange> read_indexed_ranges(Database& database) {
  return to_ranges(
      database.query("select first_block, last_block from epochwatch.indexed_ranges order by 1"));
}

std::vector<BlockRange> read_inferred_ranges(Database& database) {
  return to_ranges(
      database.query("select first_block, last_block from epochwatch.inferred_ranges order by 1"));
}

std::optional<BlockRow> read_newest_block(Database& database, BlockNumber up_to) {
  const auto rows = database.query(
      "select number, hash from epochwatch.blocks where number <= $1 order by number desc limit 1", up_to);
  if (rows.empty()) return std::nullopt;
  return BlockRow{.block = rows[0].number(0), .hash = rows[0].text(1)};
}

std::optional<BlockNumber> read_indexed_block_at(Database& database, Timestamp time,
                                                 Timestamp::duration block_time) {
  // At the start of a range, only the time shows whether the block before is wanted too.
  const auto rows = database.query(R"(
    select block from epochwatch.indexed_ranges, epochwatch.block_at($1::timestamptz - interval '1 ms') as before,
                      lateral (select before + 1) as _ (block)
    where block between first_block and last_block
      and (block > first_block or block = 1 or epochwatch.block_time(block) < $2))",
                                   time, time + block_time);
  return rows.empty() ? std::nullopt : rows[0].optional_number(0);
}

HistoryTotals read_history_totals(Database& database) {
  const SqlRow row = database.query_one(R"(
    select (select min(first_block) from epochwatch.indexed_ranges),
           (select sum(to_block - from_block + 1) from epochwatch.gaps),
           (select sum(last_block - first_block + 1) from epochwatch.inferred_ranges),
           (select divergences from epochwatch.totals),
           (select max(block) from epochwatch.divergences))");

  return {row.optional_number(0), row.number(1), row.number(2), row.number(3), row.optional_number(4)};
}

std::map<Netuid, BlockNumber> read_tempo_change_blocks(Database& database) {
  std::map<Netuid, BlockNumber> blocks;
  for (const SqlRow& row : database.query(
           "select netuid, max(block) from epochwatch.events where name = 'TempoSet' group by netuid")) {
    blocks[row.number<Netuid>(0)] = row.number(1);
  }
  return blocks;
}

void with_chain_lock(Database& database, const std::string& genesis_hash, const std::function<void()>& body) {
  database.transaction([&] {
    const SqlRow chain = database.query_one(R"(
      insert into epochwatch.chain (genesis_hash) values ($1)
      on conflict (singleton) do update set singleton = true
      returning genesis_hash)",
                                            genesis_hash);
    if (const std::string stored = chain.text(0); stored != genesis_hash) {
      throw DatabaseError(
          fmt::format("the node is of another chain: its genesis hash is {}, and the database's is {}",
                      genesis_hash, stored));
    }
    body();
  });
}

void store_history(Database& database, const Batch& batch) {
  std::vector<BlockRange> new_ranges = extend_ranges(database, batch);
  if (batch.inferred) {
    for (const BlockRange& range : new_ranges) mark_inferred(database, range, true);
  } else if (count_blocks(new_ranges) < batch.range().size()) {
    for (const BlockRange& range : intersect(read_inferred_ranges(database), batch.range())) {
      erase_inferred(database, range);
      new_ranges.push_back(range);
    }
  }
  if (!new_ranges.empty()) BatchWriter(database, batch, std::move(new_ranges)).write();
  // Even if no block is new: the process that stored the blocks first may not have been following the head.
  store_forecast_moves(database, batch);
}

}  // namespace epochwatch
