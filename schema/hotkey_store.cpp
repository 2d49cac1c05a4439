#include "schema/hotkey_store.hpp"

#include "schema/sql_rows.hpp"

namespace epochwatch {
namespace {

SqlRows watched_block_rows(const HotkeyRows& source) {
  SqlRows rows(3);
  for (const auto& [hotkey, blocks] : source.watched_blocks) rows.add(hotkey, blocks.first, blocks.last);
  return rows;
}

void write_weight_events(Database& database, const std::vector<WeightEventRow>& events) {
  SqlRows rows(10);
  for (const WeightEventRow& row : events) {
    rows.add(row.block, row.event_index, row.hotkey, row.netuid, row.registered_block, row.mechanism,
             row.commit_epoch, row.name, row.round, row.replaces_earlier);
  }
  // The first release kept no rounds, and credited a swapped key's weights to the old one.
  write_rows(database, rows, R"(
    with written as (
      insert into epochwatch.weight_events as stored
        (block, event_index, hotkey, netuid, registered_block, mechanism, commit_epoch, name, round, replaces_earlier)
      select * from unnest($1::bigint[], $2::integer[], $3::text[], $4::integer[], $5::bigint[], $6::integer[],
                           $7::bigint[], $8::text[], $9::bigint[], $10::boolean[])
      on conflict (block, event_index) do update
      set (hotkey, commit_epoch, round, replaces_earlier) =
          (excluded.hotkey, excluded.commit_epoch, excluded.round, excluded.replaces_earlier)
      where stored is distinct from excluded
      returning *
    )
    insert into epochwatch.weight_commits
      (block, event_index, hotkey, netuid, registered_block, mechanism, commit_epoch, round)
    select block, event_index, hotkey, netuid, registered_block, mechanism, commit_epoch, round
    from written where name = 'TimelockedWeightsCommitted'
    on conflict (block, event_index) do update set round = excluded.round)");
}

void write_salted_rows(Database& database, const HotkeyRows& source) {
  SqlRows commits(8);
  for (const WeightEventRow& row : source.salted_commits) {
    commits.add(row.block, row.event_index, row.hotkey, row.netuid, row.registered_block, row.mechanism,
                row.commit_epoch, row.hashes.at(0));
  }
  write_rows(database, commits, R"(
    insert into epochwatch.weight_commits
      (block, event_index, hotkey, netuid, registered_block, mechanism, commit_epoch, hash, kind)
    select *, 'salted' from unnest($1::bigint[], $2::integer[], $3::text[], $4::integer[], $5::bigint[], $6::integer[],
                                   $7::bigint[], $8::text[])
    on conflict (block, event_index) do nothing)");

  SqlRows reveals(7);
  for (const WeightEventRow& row : source.salted_reveals) {
    reveals.add(row.block, row.event_index, row.hotkey, row.netuid, row.commit_epoch, row.replaces_earlier,
                sql_array(row.hashes));
  }
  write_rows(database, reveals, R"(
    insert into epochwatch.salted_reveals (block, event_index, hotkey, netuid, commit_epoch, drops_earlier, hashes)
    select block, event_index, hotkey, netuid, commit_epoch, drops_earlier, hashes::text[]
    from unnest($1::bigint[], $2::integer[], $3::text[], $4::integer[], $5::bigint[], $6::boolean[], $7::text[])
           as _ (block, event_index, hotkey, netuid, commit_epoch, drops_earlier, hashes)
    on conflict do nothing)");
}

void write_overdue_commits(Database& database, const std::vector<OverdueCommitRow>& commits) {
  SqlRows rows(5);
  for (const OverdueCommitRow& row : commits)
    rows.add(row.commit_block, row.hotkey, row.netuid, row.mechanism, row.block);
  write_rows(database, rows, R"(
    update epochwatch.weight_commits as stored set seen_queued_block = greatest(seen_queued_block, seen_block)
    from unnest($1::bigint[], $2::text[], $3::integer[], $4::integer[], $5::bigint[])
           as seen (block, hotkey, netuid, mechanism, seen_block)
    where (stored.block, stored.hotkey, stored.netuid, stored.mechanism, stored.kind) =
          (seen.block, seen.hotkey, seen.netuid, seen.mechanism, 'timelocked'))");
}

/// A seat that was lost in unwatched blocks has an inexact row, which the exact row replaces once found.
void write_departures(Database& database, const HotkeyRows& source) {
  SqlRows departures(3);
  SqlRows swaps(6);
  SqlRows deregistrations(4);
  for (const SwapRow& row : source.swaps) {
    if (row.exact) departures.add(row.old_hotkey, row.netuid, row.block);
    swaps.add(row.block, row.event_index, row.netuid, row.old_hotkey, row.new_hotkey, row.exact);
  }
  for (const DeregistrationRow& row : source.deregistrations) {
    if (row.exact) departures.add(row.hotkey, row.netuid, row.block);
    deregistrations.add(row.hotkey, row.netuid, row.block, row.exact);
  }
  write_rows(database, departures, R"(
    delete from epochwatch.deregistrations
    where not exact and (hotkey, netuid, block) in (
      select stored.hotkey, stored.netuid, min(stored.block)
      from unnest($1::text[], $2::integer[], $3::bigint[]) as found (hotkey, netuid, block)
      join epochwatch.deregistrations as stored
        on stored.hotkey = found.hotkey and stored.netuid = coalesce(found.netuid, stored.netuid)
       and stored.block >= found.block
      group by stored.hotkey, stored.netuid, found.block))");
  write_rows(database, swaps, R"(
    with written as (
      insert into epochwatch.hotkey_swaps (block, event_index, netuid, old_hotkey, new_hotkey, exact)
      select * from unnest($1::bigint[], $2::integer[], $3::integer[], $4::text[], $5::text[], $6::boolean[])
      on conflict do nothing returning *
    )
    delete from epochwatch.hotkey_swaps as stand_in using written
    where written.exact and not stand_in.exact and stand_in.block >= written.block
      and (stand_in.old_hotkey, stand_in.new_hotkey) = (written.old_hotkey, written.new_hotkey)
      and (stand_in.netuid = written.netuid) is not false)");
  write_rows(database, deregistrations, R"(
    insert into epochwatch.deregistrations (hotkey, netuid, block, exact)
    select * from unnest($1::text[], $2::integer[], $3::bigint[], $4::boolean[])
    on conflict do nothing)");
}

void write_incidents(Database& database, const std::vector<IncidentRow>& incidents) {
  SqlRows rows(7);
  for (const IncidentRow& row : incidents)
    rows.add(row.block, row.hotkey, row.netuid, row.mechanism, row.kind, row.value, row.exact);
  write_rows(database, rows, R"(
    with written as (
      insert into epochwatch.validator_incidents as stored (block, hotkey, netuid, mechanism, kind, value, exact)
      select * from unnest($1::bigint[], $2::text[], $3::integer[], $4::integer[], $5::text[], $6::bigint[], $7::boolean[])
      on conflict (block, hotkey, netuid, mechanism, kind) do update set exact = true where excluded.exact and not stored.exact
      returning *
    )
    delete from epochwatch.validator_incidents as stand_in using written
    where written.exact and not stand_in.exact and stand_in.block > written.block
      and (stand_in.hotkey, stand_in.netuid, stand_in.kind) = (written.hotkey, written.netuid, written.kind))");
}

void write_reveal_facts(Database& database, const HotkeyRows& source) {
  SqlRows rounds(3);
  for (const DrandRow& row : source.drand) rounds.add(row.block, row.round, row.lag.count());
  write_rows(database, rounds, R"(
    insert into epochwatch.drand_rounds (block, round, lag_seconds)
    select * from unnest($1::bigint[], $2::bigint[], $3::integer[])
    on conflict do nothing)");

  SqlRows epochs(6);
  for (const RevealEpochRow& row : source.reveal_epochs)
    epochs.add(row.netuid, row.block, row.registered_block, row.commit_epoch, row.salted_commit_epoch,
               row.paused);
  write_rows(database, epochs, R"(
    insert into epochwatch.reveal_epochs as stored (netuid, block, registered_block, commit_epoch, salted_commit_epoch, paused)
    select * from unnest($1::integer[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[], $6::boolean[])
    on conflict (netuid, block) do update
    set (commit_epoch, salted_commit_epoch, paused) = (excluded.commit_epoch, excluded.salted_commit_epoch, excluded.paused)
    where stored.salted_commit_epoch is null)");
}

}  // namespace

std::vector<FollowedHotkey> read_followed_hotkeys(Database& database, const std::vector<std::string>& given) {
  std::vector<FollowedHotkey> hotkeys;
  if (given.empty()) return hotkeys;
  for (const SqlRow& row : database.query(R"(
         with recursive followed as (
           select hotkey, hotkey as given_hotkey, 0::bigint as from_block, place
           from unnest($1::text[]) with ordinality as _ (hotkey, place)
           union
           select new_hotkey, given_hotkey, block, place
           from followed join epochwatch.hotkey_swaps on old_hotkey = hotkey and block >= from_block
         )
         select hotkey, given_hotkey, from_block
         from (select distinct on (hotkey) * from followed order by hotkey, from_block, place) as earliest
         order by from_block, place, hotkey)",
                                          given)) {
    hotkeys.push_back({row.text(0), row.text(1), row.number(2)});
  }
  return hotkeys;
}

std::vector<SwapRow> read_swaps(Database& database, const std::vector<std::string>& hotkeys,
                                BlockRange blocks) {
  std::vector<SwapRow> swaps;
  for (const SqlRow& row : database.query(R"(
         select block, event_index, netuid, old_hotkey, new_hotkey, exact from epochwatch.hotkey_swaps
         where block between $2 and $3 and array[old_hotkey, new_hotkey] && $1::text[] order by 1, 2)",
                                          hotkeys, blocks)) {
    swaps.push_back({row.number(0), row.number<std::uint32_t>(1), row.optional_number<Netuid>(2), row.text(3),
                     row.text(4), row.flag(5)});
  }
  return swaps;
}

HotkeyRows read_seat_changes(Database& database, const std::vector<std::string>& hotkeys, BlockRange blocks) {
  HotkeyRows changes{.swaps = read_swaps(database, hotkeys, blocks)};
  // Setting the version key that a subnet already has is no change.
  for (const SqlRow& row : database.query(R"(
         select block, hotkey, netuid, mechanism, kind, value, exact from epochwatch.validator_incidents as incident
         where block between $2 and $3 and hotkey = any ($1::text[])
           and (kind <> 'version_key_changed' or value is distinct from (
             select value from epochwatch.validator_incidents
             where block < incident.block and (netuid, kind) = (incident.netuid, incident.kind) order by block desc limit 1))
         union all
         select block, hotkey, netuid, 0, 'deregistered', 0, exact from epochwatch.deregistrations
         where block between $2 and $3 and hotkey = any ($1::text[])
         union all
         select block, '', 0, lag_seconds, 'drand', round, true from epochwatch.drand_rounds
         where block between greatest($2, $4::bigint) and $3
         order by 1, 2, 3, 4, 5)",
                                          hotkeys, blocks, recent_blocks(blocks.last).first)) {
    const BlockNumber block = row.number(0);
    if (row.text(4) == "drand") {
      changes.drand.push_back({block, row.number(5), std::chrono::seconds(row.number(3))});
    } else if (row.text(4) == "deregistered") {
      changes.deregistrations.push_back({block, row.text(1), row.number<Netuid>(2), row.flag(6)});
    } else {
      changes.incidents.push_back({block, row.text(1), row.number<Netuid>(2), row.number<Mechanism>(3),
                                   row.text(4), row.number(5), row.flag(6)});
    }
  }
  return changes;
}

void store_seat_changes(Database& database, const HotkeyRows& changes) {
  write_departures(database, changes);
  write_incidents(database, changes.incidents);
}

std::vector<BlockRange> read_blocks_lacking_record(Database& database,
                                                   const std::vector<FollowedHotkey>& hotkeys,
                                                   BlockRange scope) {
  SqlRows rows(2);
  for (const FollowedHotkey& followed : hotkeys) rows.add(followed.hotkey, followed.from_block);
  if (rows.empty()) return {};
  return to_ranges(database.query(R"(
    select lower(blocks), upper(blocks) - 1
    from unnest((
      select range_agg(int8multirange(int8range($3, $4, '[]') * int8range(from_block, null)) - coalesce(judged, '{}'))
      from unnest($1::text[], $2::bigint[]) as _ (hotkey, from_block) left join epochwatch.watched_hotkeys using (hotkey)
    )) as blocks)",
                                  rows, scope));
}

std::vector<BlockRange> read_unwatched_ranges(Database& database, const std::vector<std::string>& given,
                                              const std::vector<std::string>& followed, BlockNumber head) {
  if (followed.empty()) return {};
  return to_ranges(database.query(R"(
    select lower(blocks), upper(blocks) - 1
    from unnest((
      select range_agg(wanted * int8multirange(int8range(greatest(since_block, lower(covered)), null)) - covered)
      from epochwatch.watched_hotkeys, lateral (
        select int8multirange(int8range($3, $4, '[]')) + case when hotkey = any ($1::text[]) then '{}' else (
          select range_agg(covered) * int8multirange(int8range(null, $4)) from epochwatch.watched_hotkeys
          where hotkey = any ($1::text[])) end
      ) as _ (wanted)
      where hotkey = any ($2::text[]) and since_block is not null
    )) as blocks)",
                                  given, followed, recent_blocks(head).first, head));
}

std::optional<BlockNumber> read_watch_start(Database& database, const std::vector<std::string>& hotkeys) {
  return database
      .query_one("select min(since_block) from epochwatch.watched_hotkeys where hotkey = any ($1::text[])",
                 hotkeys)
      .optional_number(0);
}

bool only_extends(Database& database, const HotkeyRows& rows) {
  return database
      .query_one(R"(
        select bool_and((upper(covered) = first_block or judged @> int8range(first_block, last_block, '[]')) is true)
        from unnest($1::text[], $2::bigint[], $3::bigint[]) as _ (hotkey, first_block, last_block)
        left join epochwatch.watched_hotkeys using (hotkey))",
                 watched_block_rows(rows))
      .flag(0);
}

void store_hotkey_rows(Database& database, const Batch& batch) {
  write_rows(database, watched_block_rows(batch.hotkeys), R"(
    insert into epochwatch.watched_hotkeys as stored (hotkey, covered, recorded, judged)
    select hotkey, blocks, blocks, blocks
    from unnest($1::text[], $2::bigint[], $3::bigint[]) as _ (hotkey, first_block, last_block),
         int8multirange(int8range(first_block, last_block, '[]')) as blocks
    on conflict (hotkey) do update
    set covered = stored.covered + excluded.covered, recorded = stored.recorded + excluded.recorded,
        judged = stored.judged + excluded.judged)");
  write_weight_events(database, batch.hotkeys.weight_events);
  write_salted_rows(database, batch.hotkeys);
  write_overdue_commits(database, batch.hotkeys.overdue_commits);
  store_validator_epochs(database, batch.hotkeys.epochs,
                         [&](BlockNumber block) { return batch.time_of(block); });
  store_seat_changes(database, batch.hotkeys);
  write_reveal_facts(database, batch.hotkeys);
}

void store_validator_epochs(Database& database, std::span<const ValidatorEpochRow> epochs,
                            const std::function<Timestamp(BlockNumber)>& time_of) {
  SqlRows rows(21);
  for (const ValidatorEpochRow& row : epochs) {
    const EpochResult& result = row.result;
    const EpochPay& pay = result.pay;
    rows.add(row.hotkey, row.netuid, row.block, time_of(row.block), row.registered_block, row.uid,
             result.weights_age_blocks, result.active, result.permit, result.counted, pay.vtrust,
             pay.dividends, pay.stake_share, pay.emission_rao, pay.earned_rao, pay.median_vtrust,
             pay.median_emission_rao, pay.median_earned_rao, result.mechanisms,
             sql_array(to_strings(result.reasons)),
             result.counted ? std::optional{sql_array(result.counted_mechanisms)} : std::nullopt);
  }
  write_rows(database, rows, R"(
    with replaced as (
      delete from epochwatch.validator_epochs
      where (hotkey, netuid, block) in (select * from unnest($1::text[], $2::integer[], $3::bigint[]))
      returning 1
    )
    insert into epochwatch.validator_epochs
      (hotkey, netuid, block, time, registered_block, uid, weights_age_blocks, active, permit, counted, vtrust, dividends,
       stake_share, emission_rao, earned_rao, median_vtrust, median_emission_rao, median_earned_rao, mechanisms, reasons,
       counted_mechanisms)
    select hotkey, netuid, block, time, registered_block, uid, age, active, permit, counted, vtrust, dividends,
           stake_share, emission, earned, median_vtrust, median_emission, median_earned, mechanisms, reasons::text[],
           counted_mechanisms::integer[]
    from unnest($1::text[], $2::integer[], $3::bigint[], $4::timestamptz[], $5::bigint[], $6::integer[], $7::bigint[],
                $8::boolean[], $9::boolean[], $10::boolean[], $11::float8[], $12::float8[], $13::float8[], $14::bigint[],
                $15::bigint[], $16::float8[], $17::bigint[], $18::bigint[], $19::integer[], $20::text[], $21::text[])
           as _ (hotkey, netuid, block, time, registered_block, uid, age, active, permit, counted, vtrust, dividends,
                 stake_share, emission, earned, median_vtrust, median_emission, median_earned, mechanisms, reasons,
                 counted_mechanisms)
    where (select count(*) from replaced) >= 0  -- makes the delete come first)");
}

void store_hotkey_names(Database& database, const std::map<std::string, std::string>& names) {
  SqlRows rows(2);
  for (const auto& [hotkey, name] : names) rows.add(hotkey, name);
  write_rows(database, rows, R"(
    update epochwatch.watched_hotkeys as stored set name = given.name
    from unnest($1::text[], $2::text[]) as given (hotkey, name)
    where stored.hotkey = given.hotkey and stored.name is distinct from given.name)");
}

}  // namespace epochwatch
