#include "schema/message_store.hpp"

#include <algorithm>

#include "schema/sql_rows.hpp"
#include "schema/sql_text.hpp"

namespace epochwatch {
namespace {

/// From six columns: the block, the verdict, the cause, the due block, the index and the registered block.
EpochAttempt to_attempt(Netuid netuid, const SqlRow& row, std::size_t first) {
  return {.netuid = netuid,
          .registered_block = row.number(first + 5),
          .block = row.number(first),
          .verdict = parse_verdict(row.text(first + 1)),
          .due = {row.optional_number(first + 3), parse_cause(row.text(first + 2))},
          .epoch_index = row.optional_number(first + 4)};
}

void read_attempts(Database& database, BlockRange blocks, BlockNumber long_deferral_blocks,
                   RecentRows& rows) {
  for (const SqlRow& row : database.query(R"(
         select attempt.netuid, attempt.block, attempt.outcome, attempt.cause, attempt.due_block, attempt.epoch_index, attempt.registered_block,
                before.block, before.outcome, before.cause, before.due_block, before.epoch_index, before.registered_block,
                case when attempt.block - attempt.due_block + 1 >= $3 then (
                  select block from epochwatch.slot_before(attempt.netuid, attempt.registered_block, attempt.block, true)) end
         from (select netuid, block, outcome, cause, due_block, epoch_index, registered_block from epochwatch.epochs
               where block between $1 and $2
               union all
               select netuid, block, 'deferred', cause, due_block, null, registered_block from epochwatch.deferrals
               where block between $1 and $2 and block - due_block + 1 >= $3) as attempt
         left join lateral epochwatch.slot_before(attempt.netuid, attempt.registered_block, attempt.block, false) as before on true
         order by attempt.block, attempt.netuid)",
                                          blocks, long_deferral_blocks)) {
    const auto netuid = row.number<Netuid>(0);
    rows.attempts.push_back(
        {to_attempt(netuid, row, 1),
         row.optional_number(7) ? std::optional{to_attempt(netuid, row, 7)} : std::nullopt,
         row.optional_number(13)});
  }
}

}  // namespace

BlockNumber read_message_cursor(Database& database, const std::string& destination, BlockNumber origin) {
  const auto rows = database.query(
      "select through_block from epochwatch.message_cursors where destination = $1", destination);
  return rows.empty() ? origin : rows[0].number(0);
}

void store_message_cursor(Database& database, const std::string& destination, BlockNumber through_block) {
  database.query(R"(
    insert into epochwatch.message_cursors (destination, through_block) values ($1, $2)
    on conflict (destination) do update set through_block = excluded.through_block)",
                 destination, through_block);
}

Told read_told(Database& database, const std::string& destination) {
  Told told;
  for (const SqlRow& row : database.query("select hotkey, netuid, mechanism, subject, state, block from "
                                          "epochwatch.told where destination = $1",
                                          destination)) {
    told[{row.text(0), row.number<Netuid>(1), row.number<Mechanism>(2), row.text(3)}] = {row.text(4),
                                                                                         row.number(5)};
  }
  return told;
}

void store_told(Database& database, const std::string& destination, const Told& before, const Told& now) {
  SqlRows gone(5);
  for (const auto& [key, told] : before) {
    if (!now.contains(key)) gone.add(destination, key.hotkey, key.netuid, key.mechanism, key.subject);
  }
  write_rows(database, gone, R"(
    delete from epochwatch.told where (destination, hotkey, netuid, mechanism, subject) in (
      select * from unnest($1::text[], $2::text[], $3::integer[], $4::integer[], $5::text[])))");

  SqlRows changed(7);
  for (const auto& [key, told] : now) {
    if (const auto old = before.find(key); old == before.end() || old->second != told)
      changed.add(destination, key.hotkey, key.netuid, key.mechanism, key.subject, told.state, told.block);
  }
  write_rows(database, changed, R"(
    insert into epochwatch.told (destination, hotkey, netuid, mechanism, subject, state, block)
    select * from unnest($1::text[], $2::text[], $3::integer[], $4::integer[], $5::text[], $6::text[], $7::bigint[])
    on conflict (destination, hotkey, netuid, mechanism, subject) do update
    set (state, block) = (excluded.state, excluded.block))");
}

std::optional<Timestamp> read_block_time(Database& database, BlockNumber block) {
  const auto milliseconds =
      database.query_one("select (extract(epoch from epochwatch.block_time($1)) * 1000)::bigint", block)
          .optional_number(0);
  return milliseconds ? std::optional{Timestamp(Timestamp::duration(*milliseconds))} : std::nullopt;
}

RecentRows read_recent_rows(Database& database, BlockRange blocks, BlockNumber long_deferral_blocks) {
  RecentRows rows;
  read_attempts(database, blocks, long_deferral_blocks, rows);
  for (const SqlRow& row : database.query(R"(
         select block, event_index, netuid, name, args from epochwatch.events
         where block between $1 and $2 and name in ('TempoSet', 'EpochTriggered') order by 1, 2)",
                                          blocks)) {
    rows.events.push_back(
        {row.number(0), row.number<std::uint32_t>(1), row.number<Netuid>(2), row.text(3), row.text(4)});
  }
  return rows;
}

std::vector<CommitTrouble> read_commit_troubles(Database& database, const std::vector<std::string>& hotkeys,
                                                BlockRange blocks) {
  std::vector<CommitTrouble> troubles;
  for (const SqlRow& row : database.query(R"(
         select trouble.block, hotkey, netuid, mechanism, trouble.reason, kind = 'salted', commit_epoch, made.block, is_over
         from epochwatch.weight_commits as made
         join epochwatch.watched_hotkeys using (hotkey),
         lateral (select settled_block, reason, false where status = 'missed'
                  union all
                  select late_since_block, 'late', status <> 'pending') as trouble (block, reason, is_over)
         where int8range(made.block, settled_block, '[]') && int8range($1, $2, '[]') and hotkey = any ($3::text[])
           and made.block >= since_block and trouble.block between $1 and $2 and trouble.reason is not null
         order by made.block, hotkey, netuid, mechanism)",
                                          blocks, hotkeys)) {
    troubles.push_back({row.number(0), row.text(1), row.number<Netuid>(2), row.number<Mechanism>(3),
                        row.text(4), row.flag(5) ? CommitKind::salted : CommitKind::timelocked,
                        row.number<std::int64_t>(6), row.number(7), row.flag(8)});
  }
  return troubles;
}

}  // namespace epochwatch
