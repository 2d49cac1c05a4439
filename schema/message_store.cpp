#include "schema/message_store.hpp"

#include <algorithm>

#include "schema/hotkey_store.hpp"
#include "schema/sql_text.hpp"

namespace epochwatch {
namespace {

std::vector<std::string> params_of(BlockRange blocks, std::vector<std::string> more = {}) {
  more.insert(more.begin(), {std::to_string(blocks.first), std::to_string(blocks.last)});
  return more;
}

/// From six columns: the block, the verdict, the cause, the due block, the index and the registered block.
Turn to_turn(Netuid netuid, const SqlRow& row, std::size_t first) {
  return {.netuid = netuid,
          .registered_block = row.number(first + 5),
          .block = row.number(first),
          .verdict = parse_verdict(row.text(first + 1)),
          .due = {row.optional_number(first + 3), parse_cause(row.text(first + 2))},
          .epoch_index = row.optional_number(first + 4)};
}

void read_turns(Database& database, BlockRange blocks, BlockNumber long_deferral_blocks, RecentRows& rows) {
  for (const SqlRow& row : database.query(R"(
         select netuid, turn.block, turn.outcome, turn.cause, turn.due_block, turn.epoch_index, turn.registered_block,
                before.*,
                case when turn.block - turn.due_block + 1 >= $3 then (
                  select max(block) from epochwatch.epochs
                  where (netuid, registered_block) = (turn.netuid, turn.registered_block) and block < turn.block
                    and outcome = 'ran') end
         from (select netuid, block, outcome, cause, due_block, epoch_index, registered_block from epochwatch.epochs
               where block between $1 and $2
               union all
               select netuid, block, 'deferred', cause, due_block, null, registered_block from epochwatch.deferrals
               where block between $1 and $2 and block - due_block + 1 >= $3) as turn
         left join lateral (
           select block, outcome, cause, due_block, epoch_index, registered_block from epochwatch.epochs
           where (netuid, registered_block) = (turn.netuid, turn.registered_block)
             and block between turn.registered_block and turn.block - 1
           order by block desc limit 1
         ) as before on true
         order by turn.block, netuid)",
                                          params_of(blocks, {std::to_string(long_deferral_blocks)}))) {
    const auto netuid = row.number<Netuid>(0);
    rows.turns.push_back({to_turn(netuid, row, 1),
                          row.optional_number(7) ? std::optional{to_turn(netuid, row, 7)} : std::nullopt,
                          row.optional_number(13)});
  }
}

IncidentRow to_incident(const SqlRow& row) {
  return {row.number(0), row.text(1), row.number<Netuid>(2), row.number<Mechanism>(3), row.text(4),
          row.number(5), row.flag(6)};
}

}  // namespace

BlockNumber read_message_cursor(Database& database, const std::string& destination, BlockNumber origin) {
  const auto rows = database.query(
      "select through_block from epochwatch.message_cursors where destination = $1", {destination});
  return rows.empty() ? origin : rows[0].number(0);
}

void store_message_cursor(Database& database, const std::string& destination, BlockNumber through_block) {
  database.query(R"(
    insert into epochwatch.message_cursors (destination, through_block) values ($1, $2)
    on conflict (destination) do update set through_block = excluded.through_block)",
                 {destination, std::to_string(through_block)});
}

Timestamp read_block_time(Database& database, BlockNumber block) {
  const auto rows = database.query("select (extract(epoch from epochwatch.block_time($1)) * 1000)::bigint",
                                   {std::to_string(block)});
  return Timestamp(Timestamp::duration(rows.at(0).number(0)));
}

RecentRows read_recent_rows(Database& database, BlockRange blocks, BlockNumber long_deferral_blocks) {
  RecentRows rows;
  read_turns(database, blocks, long_deferral_blocks, rows);
  for (const SqlRow& row : database.query(R"(
         select block, event_index, netuid, name, args from epochwatch.events
         where block between $1 and $2 and name in ('TempoSet', 'EpochTriggered') order by 1, 2)",
                                          params_of(blocks))) {
    rows.events.push_back(
        {row.number(0), row.number<std::uint32_t>(1), row.number<Netuid>(2), row.text(3), row.text(4)});
  }
  return rows;
}

void read_recent_hotkey_rows(Database& database, const std::vector<std::string>& hotkeys, BlockRange blocks,
                             BlockRange recent, RecentRows& rows) {
  for (const SqlRow& row : database.query(R"(
         select trouble.block, hotkey, netuid, mechanism, trouble.reason, count(*), min(made.block), kind = 'salted'
         from epochwatch.weight_commits as made
         join epochwatch.watched_hotkeys using (hotkey),
         lateral (select settled_block, reason where status = 'missed'
                  union all
                  select late_since_block, 'late' where status = 'pending') as trouble (block, reason)
         where int8range(made.block, settled_block, '[]') && int8range($1, $2, '[]') and hotkey = any ($3::text[])
           and made.block >= since_block and trouble.block between $1 and $2 and trouble.reason is not null
         group by 1, 2, 3, 4, 5, commit_epoch, kind order by 7, 2, 3, 4)",
                                          params_of(recent, {sql_array(hotkeys)}))) {
    rows.commit_troubles.push_back({row.number(0), row.text(1), row.number<Netuid>(2),
                                    row.number<Mechanism>(3), row.text(4), row.number(5), row.number(6),
                                    row.flag(7) ? CommitKind::salted : CommitKind::timelocked});
  }

  const std::vector<std::string> params = params_of(blocks, {sql_array(hotkeys)});
  for (const SqlRow& row : database.query(R"(
         select block, hotkey, netuid, mechanism, kind, value, exact from epochwatch.validator_incidents as incident
         where block between $1 and $2 and hotkey = any ($3::text[]) and exact and kind <> 'mechanism_removed'
           and (kind <> 'version_key_changed' or value is distinct from (
             select value from epochwatch.validator_incidents
             where block < incident.block and (netuid, kind) = (incident.netuid, incident.kind) order by block desc limit 1))
         order by 1, 2, 3, 4, 5)",
                                          params)) {
    rows.incidents.push_back(to_incident(row));
  }
  std::ranges::move(read_swaps(database, hotkeys, blocks), std::back_inserter(rows.swaps));
  for (const SqlRow& row : database.query(R"(
         select block, hotkey, netuid from epochwatch.deregistrations
         where block between $1 and $2 and hotkey = any ($3::text[]) and exact order by 1, 2, 3)",
                                          params)) {
    rows.deregistrations.push_back({row.number(0), row.text(1), row.number<Netuid>(2)});
  }
  for (const SqlRow& row : database.query("select block, round, lag_seconds from epochwatch.drand_rounds "
                                          "where block between $1::bigint - 1 and $2 order by 1",
                                          params_of(blocks))) {
    rows.drand.push_back({row.number(0), row.number(1), std::chrono::seconds(row.number(2))});
  }
}

void read_lasting_hotkey_rows(Database& database, const std::vector<std::string>& hotkeys, BlockRange blocks,
                              RecentRows& rows) {
  const std::vector<std::string> params = params_of(blocks, {sql_array(hotkeys)});
  // The present state tells of inactivity even if the block in which it began was never read.
  for (const SqlRow& row : database.query(R"(
         with latest as (
           select distinct on (1, 2, 3, 4) hotkey, netuid, mechanism, kind, block, exact from epochwatch.validator_incidents
           where block >= $1 and kind in ('inactive', 'permit_lost') order by 1, 2, 3, 4, block desc
         )
         select began, hotkey, netuid, mechanism, state.kind, case when permit then inactive_from_block else uid end,
                exact is not false
         from epochwatch.validators
         join epochwatch.watched_hotkeys using (hotkey)
         cross join lateral (select case when permit then 'inactive' else 'permit_lost' end) as state (kind)
         left join latest using (hotkey, netuid, mechanism, kind),
         lateral (select case when not permit or block > last_update_block then block else inactive_from_block end) as _ (began)
         where hotkey = any ($3::text[]) and began between greatest($1, since_block + 1) and $2
           and (not permit or inactive_from_block <= validators.at_block)
         order by 1, 2, 3, 4)",
                                          params)) {
    rows.incidents.push_back(to_incident(row));
  }
  std::ranges::move(read_swaps(database, hotkeys, blocks), std::back_inserter(rows.swaps));
  for (const SqlRow& row : database.query(R"(
         select distinct on (hotkey, netuid) block, hotkey, netuid, exact
         from epochwatch.deregistrations as gone join epochwatch.watched_hotkeys using (hotkey)
         where block between greatest($1, since_block + 1) and $2 and hotkey = any ($3::text[])
           and not exists (select from epochwatch.validators where (hotkey, netuid) = (gone.hotkey, gone.netuid))
         order by hotkey, netuid, block desc)",
                                          params)) {
    rows.deregistrations.push_back({row.number(0), row.text(1), row.number<Netuid>(2), row.flag(3)});
  }
}

}  // namespace epochwatch
