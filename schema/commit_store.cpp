#include "schema/commit_store.hpp"

#include <utility>

#include "predictor/drand.hpp"
#include "schema/sql_rows.hpp"

namespace epochwatch {
namespace {

// For each seat, epoch and kind of commit that is in scope, a row for each fact, in the order of their
// blocks.
constexpr const char* kReadCommitFacts = R"(
  with touched as (
    select hotkey, netuid, registered_block, mechanism, commit_epoch, kind from epochwatch.weight_commits
    where int8range(block, settled_block, '[]') && int8range($2, $3, '[]') and hotkey = any ($1::text[])
      and ($4 or netuid = any ($5::integer[]) or round <= $6)
    union
    select hotkey, netuid, registered_block, mechanism, commit_epoch, 'timelocked' from epochwatch.weight_events
    where block between $2 and $3 and name = 'TimelockedWeightsRevealed' and hotkey = any ($1::text[])
    union
    select made.hotkey, netuid, registered_block, mechanism, commit_epoch, kind
    from epochwatch.salted_reveals as reveal join epochwatch.weight_commits as made using (netuid, commit_epoch)
    where reveal.block between $2 and $3 and made.hotkey = any ($1::text[]) and hash = any (hashes)
  ), groups as materialized (
    select row_number() over () as id, touched.*, covered, first_block,
           coalesce(expiry_block, upper(covered)) as last_block,
           -- Salted commits follow a swap, and timelocked ones stay with the old key.
           array[hotkey] || array(select new_hotkey from epochwatch.hotkey_swaps
                                  where kind = 'salted' and block >= first_block
                                    and coalesce(netuid, touched.netuid) = touched.netuid) as possible_holders
    from touched
    join epochwatch.watched_hotkeys using (hotkey)
    cross join lateral (
      select min(block + 0) as first_block, max(block + 0) as last_commit_block
      from epochwatch.weight_commits
      where (hotkey, netuid, mechanism, commit_epoch, registered_block, kind) =
            (touched.hotkey, touched.netuid, touched.mechanism, touched.commit_epoch, touched.registered_block, touched.kind)
    ) as made
    left join lateral (
      select block as expiry_block from epochwatch.reveal_epochs
      where netuid = touched.netuid and block > last_commit_block
        and (commit_epoch > touched.commit_epoch and not paused or registered_block <> touched.registered_block)
      order by block limit 1
    ) as expiry on true
    where first_block is not null
  )
  select id, fact.*
  from groups, lateral (
    select 'epoch' as subject, upper(covered) - 1 as block, commit_epoch as number, null::boolean as flag,
           null::bigint as round, null::bigint as other_block, null::bigint as seen_queued_block, null as hash,
           false as paused, hotkey, null as new_hotkey
    union all
    select 'commit', block, event_index,
           (select replaces_earlier from epochwatch.weight_events where (block, event_index) = (made.block, made.event_index)),
           round, (select block + 1 from epochwatch.drand_rounds where round >= made.round order by round, block limit 1),
           seen_queued_block, hash, null, null, null
    from epochwatch.weight_commits as made
    where (hotkey, netuid, mechanism, commit_epoch, registered_block, kind) =
          (groups.hotkey, groups.netuid, groups.mechanism, groups.commit_epoch, groups.registered_block, groups.kind)
    union all
    select 'reveal', block, event_index, null, null, null, null, null, null, null, null from epochwatch.weight_events
    where kind = 'timelocked' and name = 'TimelockedWeightsRevealed'
      and (hotkey, netuid, mechanism, commit_epoch, registered_block) =
          (groups.hotkey, groups.netuid, groups.mechanism, groups.commit_epoch, groups.registered_block)
    union all
    select 'salted_reveal', reveal.block, reveal.event_index, drops_earlier, null, opened.block, null, opened_hash, null,
           reveal.hotkey, null
    from epochwatch.salted_reveals as reveal, unnest(hashes) as opened_hash, lateral (
      select min(block + 0) as block from epochwatch.weight_commits
      where hotkey = any (possible_holders) and hash = opened_hash
        and (netuid, mechanism, commit_epoch) = (groups.netuid, groups.mechanism, groups.commit_epoch)
    ) as opened
    where kind = 'salted' and (netuid, commit_epoch) = (groups.netuid, groups.commit_epoch) and opened.block is not null
    union all
    select 'epoch_start', block, case kind when 'salted' then coalesce(salted_commit_epoch, commit_epoch) else commit_epoch end,
           (select lag_seconds >= $7 from epochwatch.drand_rounds where block = epoch_start.block - 1 and kind = 'timelocked'),
           null, null, null, null, paused and kind = 'timelocked', null, null
    from epochwatch.reveal_epochs as epoch_start
    where netuid = groups.netuid and registered_block = groups.registered_block and block <= last_block
      and block >= coalesce((select max(block) from epochwatch.reveal_epochs
                             where netuid = groups.netuid and block <= first_block), first_block)
    union all
    select 'departure', block, null, null, null, null, null, null, null, hotkey, null from epochwatch.deregistrations
    where hotkey = any (possible_holders) and netuid = groups.netuid and block >= first_block and exact
    union all
    select case kind when 'salted' then 'handover' else 'departure' end, block, event_index, null, null, null, null, null,
           null, old_hotkey, new_hotkey
    from epochwatch.hotkey_swaps
    where old_hotkey = any (possible_holders) and coalesce(netuid, groups.netuid) = groups.netuid
      and block >= first_block and (exact or kind = 'salted')
    union all
    select case kind when 'mechanism_removed' then 'departure' else 'version_key' end, block, null, null, null, null, null,
           null, null, hotkey, null
    from epochwatch.validator_incidents
    where block between first_block and last_block and hotkey = any (possible_holders) and netuid = groups.netuid
      and (kind = 'version_key_changed' or (kind, mechanism) = ('mechanism_removed', groups.mechanism))
    union all
    select 'blind_spot', lower(blocks), upper(blocks), null, null, null, null, null, null, null, null
    from unnest(int8multirange(int8range(first_block, upper(covered))) - covered) as blocks
  ) as fact
  order by id, fact.block, fact.number)";

void add_fact(CommitFacts& facts, const SqlRow& row) {
  const std::string subject = row.text(1);
  const EventPlace place{row.number(2), row.number<std::uint32_t>(3)};
  if (subject == "epoch") {
    facts.newest_block = place.block;
    facts.epoch = row.number<std::int64_t>(3);
    facts.hotkey = row.text(10);
  } else if (subject == "commit") {
    facts.commits.push_back(
        {place, row.optional_number(5), row.optional_number(6), row.flag(4), row.number(7), row.text(8)});
  } else if (subject == "reveal") {
    facts.reveals.push_back(place);
  } else if (subject == "salted_reveal") {
    facts.salted_reveals.push_back({place, row.text(8), row.flag(4), row.text(10), row.number(6)});
  } else if (subject == "handover") {
    facts.handovers.push_back({place, row.text(10), row.text(11)});
  } else if (subject == "epoch_start") {
    facts.epoch_starts.push_back({place.block, std::stoll(row.text(3)), row.flag(4), row.flag(9)});
  } else if (subject == "departure") {
    facts.departures.push_back({place.block, row.text(10)});
  } else if (subject == "version_key") {
    facts.version_key_changes.push_back(place.block);
  } else {
    facts.blind_spots.push_back({place.block, row.number(3)});
  }
}

SqlRows seat_keys(std::span<const SeatStatus> seats) {
  SqlRows rows(4);
  for (const SeatStatus& status : seats)
    rows.add(status.seat.hotkey, status.seat.netuid, status.seat.registered_block, status.seat.mechanism);
  return rows;
}

}  // namespace

std::vector<CommitFacts> read_commit_facts(Database& database, const CommitScope& scope) {
  std::vector<CommitFacts> groups;
  std::uint64_t group = 0;
  for (const SqlRow& row :
       database.query(kReadCommitFacts, scope.hotkeys, scope.blocks, !scope.netuids,
                      scope.netuids.value_or(std::vector<Netuid>()), scope.round, kDrandStallLag.count())) {
    if (std::exchange(group, row.number(0)) != row.number(0)) groups.emplace_back();
    add_fact(groups.back(), row);
  }
  return groups;
}

void store_commit_fates(Database& database, std::span<const std::pair<EventPlace, CommitFate>> fates) {
  SqlRows rows(8);
  for (const auto& [place, fate] : fates) {
    rows.add(place.block, place.index, to_string(fate.status), fate.settled_block,
             fate.reveal ? std::optional{fate.reveal->block} : std::nullopt,
             fate.reveal ? std::optional{fate.reveal->index} : std::nullopt,
             fate.reason ? std::optional{to_string(*fate.reason)} : std::nullopt, fate.holder);
  }
  // A miss or a void that was decided under schema 5 stands, unless a reveal is found, until all of the
  // commit's blocks have been read again in full.
  write_rows(database, rows, R"(
    with changed as (
      update epochwatch.weight_commits as stored
      set (status, settled_block, revealed_block, revealed_event_index, reason, holder) =
          (fate.status, fate.settled_block, fate.revealed_block, fate.revealed_event_index, fate.reason, fate.holder)
      from unnest($1::bigint[], $2::integer[], $3::text[], $4::bigint[], $5::bigint[], $6::integer[], $7::text[], $8::text[])
             as fate (block, event_index, status, settled_block, revealed_block, revealed_event_index, reason, holder)
      join epochwatch.weight_commits as before using (block, event_index)
      where (stored.block, stored.event_index) = (fate.block, fate.event_index)
        and (stored.status, stored.settled_block, stored.revealed_event_index, stored.reason, stored.holder) is distinct from
            (fate.status, fate.settled_block, fate.revealed_event_index, fate.reason, fate.holder)
        and not (stored.status in ('missed', 'void') and fate.status <> 'revealed' and (
          select covered - recorded && int8range(fate.block, fate.settled_block, '[]')
          from epochwatch.watched_hotkeys where hotkey = stored.hotkey))
      returning array[stored.hotkey, before.holder, stored.holder] as hotkeys, stored.netuid, stored.mechanism,
                'missed' in (before.status, stored.status) as is_counted
    )
    delete from epochwatch.miss_counts
    where (hotkey, netuid, mechanism) in (select unnest(hotkeys), netuid, mechanism from changed where is_counted))");
}

std::vector<std::vector<PendingCommit>> read_pending_commits(Database& database,
                                                             std::span<const SeatStatus> seats,
                                                             BlockNumber block) {
  std::vector<std::vector<PendingCommit>> commits(seats.size());
  if (seats.empty()) return commits;
  for (const SqlRow& row : database.query(R"(
         select seat.place - 1, found.*
         from unnest($1::text[], $2::integer[], $3::bigint[], $4::integer[])
                with ordinality as seat (hotkey, netuid, registered_block, mechanism, place), lateral (
           select block, event_index, kind = 'salted', commit_epoch, round, reveal_from_block, reveal_to_block,
                  late_since_block is not null
           from epochwatch.weight_commits
           where (hotkey = seat.hotkey and holder is null or holder = seat.hotkey)
             and (netuid, registered_block, mechanism) = (seat.netuid, seat.registered_block, seat.mechanism)
             and status = 'pending' and block <= $5
           offset 0  -- keeps the planner from turning this into a scan of the whole table
         ) as found
         order by found.block, found.event_index)",
                                          seat_keys(seats), block)) {
    commits[row.number(0)].push_back({row.number(1),
                                      row.number<std::uint32_t>(2),
                                      row.flag(3) ? CommitKind::salted : CommitKind::timelocked,
                                      row.number(4),
                                      row.optional_number(5),
                                      {row.optional_number(6), row.optional_number(7)},
                                      row.flag(8)});
  }
  return commits;
}

void count_missed_reveals(Database& database, std::span<SeatStatus> seats,
                          const std::vector<std::string>& locked_hotkeys) {
  if (seats.empty()) return;
  for (const SqlRow& row : database.query(R"(
         with seat as (
           select * from unnest($1::text[], $2::integer[], $3::bigint[], $4::integer[])
                           with ordinality as _ (hotkey, netuid, registered_block, mechanism, place)
           left join epochwatch.miss_counts using (hotkey, netuid, registered_block, mechanism)
         ), counted as (
           select hotkey, netuid, registered_block, mechanism, found.*
           from seat join epochwatch.watched_hotkeys using (hotkey), lateral (
             select count(*) as missed, count(*) filter (where reason = 'drand_stalled') as drand_stalled
             from epochwatch.weight_commits
             where (hotkey = seat.hotkey and holder is null or holder = seat.hotkey)
               and (netuid, registered_block, mechanism) = (seat.netuid, seat.registered_block, seat.mechanism)
               and status = 'missed' and block >= since_block
           ) as found
           where seat.missed is null and since_block is not null
         ), cached as (
           insert into epochwatch.miss_counts select * from counted where hotkey = any ($5::text[])
         )
         select place - 1, coalesce(seat.missed, counted.missed), coalesce(seat.drand_stalled, counted.drand_stalled)
         from seat left join counted using (hotkey, netuid, registered_block, mechanism))",
                                          seat_keys(seats), locked_hotkeys)) {
    seats[row.number(0)].missed_reveals = row.number(1);
    seats[row.number(0)].drand_missed_reveals = row.number(2);
  }
}

void store_reveal_forecasts(Database& database, std::span<const PendingCommit> commits, BlockNumber block) {
  SqlRows rows(5);
  for (const PendingCommit& commit : commits) {
    rows.add(commit.block, commit.event_index, commit.window.from_block, commit.window.to_block,
             commit.late ? std::optional{block} : std::nullopt);
  }
  write_rows(database, rows, R"(
    update epochwatch.weight_commits as stored
    set reveal_from_block = from_block, reveal_to_block = to_block, late_since_block = coalesce(late_since_block, late_block)
    from unnest($1::bigint[], $2::integer[], $3::bigint[], $4::bigint[], $5::bigint[])
      as seen (block, event_index, from_block, to_block, late_block)
    where (stored.block, stored.event_index) = (seen.block, seen.event_index))");
}

}  // namespace epochwatch
