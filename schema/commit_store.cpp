#include "schema/commit_store.hpp"

#include <utility>

#include "predictor/drand.hpp"
#include "schema/sql_rows.hpp"

namespace epochwatch {
namespace {

// For each seat and epoch that is in scope, a row for each fact, in the order of their blocks.
constexpr const char* kReadCommitFacts = R"(
  with touched as (
    select hotkey, netuid, registered_block, mechanism, commit_epoch from epochwatch.weight_commits
    where int8range(block, settled_block, '[]') && int8range($2, $3, '[]') and hotkey = any ($1::text[])
      and ($4 or netuid = any ($5::integer[]) or round <= $6)
    union
    select hotkey, netuid, registered_block, mechanism, commit_epoch from epochwatch.weight_events
    where block between $2 and $3 and name = 'TimelockedWeightsRevealed' and hotkey = any ($1::text[])
  ), groups as materialized (
    select row_number() over () as id, touched.*, covered, first_block, coalesce(expiry_block, upper(covered)) as last_block
    from touched
    join epochwatch.watched_hotkeys using (hotkey)
    cross join lateral (
      select min(block + 0) as first_block, max(block + 0) as last_commit_block from epochwatch.weight_commits
      where (hotkey, netuid, mechanism, commit_epoch, registered_block) =
            (touched.hotkey, touched.netuid, touched.mechanism, touched.commit_epoch, touched.registered_block)
    ) as made
    left join lateral (
      select block as expiry_block from epochwatch.reveal_epochs
      where netuid = touched.netuid and block > last_commit_block
        and (commit_epoch > touched.commit_epoch or registered_block <> touched.registered_block)
      order by block limit 1
    ) as expiry on true
    where first_block is not null
  )
  select id, kind, fact.block, fact.number, fact.round, fact.unlocked_block, fact.flag
  from groups, lateral (
    select 'epoch' as kind, upper(covered) - 1 as block, commit_epoch as number, null::bigint as round,
           null::bigint as unlocked_block, false as flag
    union all
    select name, block, event_index, round,
           (select block + 1 from epochwatch.drand_rounds where round >= event.round order by round, block limit 1),
           replaces_earlier
    from epochwatch.weight_events as event
    where (hotkey, netuid, mechanism, commit_epoch, registered_block) =
          (groups.hotkey, groups.netuid, groups.mechanism, groups.commit_epoch, groups.registered_block)
    union all
    select 'turnover', block, commit_epoch, null, null,
           (select lag_seconds >= $7 from epochwatch.drand_rounds where block = turnover.block - 1)
    from epochwatch.reveal_epochs as turnover
    where netuid = groups.netuid and registered_block = groups.registered_block and block <= last_block
      and block >= coalesce((select max(block) from epochwatch.reveal_epochs
                             where netuid = groups.netuid and block <= first_block), first_block)
    union all
    select 'departure', block, null, null, null, null from epochwatch.deregistrations
    where (hotkey, netuid) = (groups.hotkey, groups.netuid) and block >= first_block and exact
    union all
    select 'departure', block, null, null, null, null from epochwatch.hotkey_swaps
    where old_hotkey = groups.hotkey and coalesce(netuid, groups.netuid) = groups.netuid and block >= first_block
    union all
    select 'version_key', block, null, null, null, null from epochwatch.validator_incidents
    where block between first_block and last_block and (hotkey, netuid) = (groups.hotkey, groups.netuid)
      and kind = 'version_key_changed'
    union all
    select 'blind_spot', lower(blocks), upper(blocks), null, null, null
    from unnest(int8multirange(int8range(first_block, upper(covered))) - covered) as blocks
  ) as fact
  order by id, fact.block, fact.number)";

void add_fact(CommitFacts& facts, const SqlRow& row) {
  const std::string kind = row.text(1);
  const EventPlace place{row.number(2), row.number<std::uint32_t>(3)};
  if (kind == "epoch") {
    facts.newest_block = place.block;
    facts.epoch = row.number<std::int64_t>(3);
  } else if (kind == "TimelockedWeightsCommitted") {
    facts.commits.push_back({place, row.optional_number(4), row.optional_number(5), row.flag(6)});
  } else if (kind == "TimelockedWeightsRevealed") {
    facts.reveals.push_back(place);
  } else if (kind == "turnover") {
    facts.turnovers.push_back({place.block, std::stoll(row.text(3)), row.flag(6)});
  } else if (kind == "departure") {
    facts.departures.push_back(place.block);
  } else if (kind == "version_key") {
    facts.version_key_changes.push_back(place.block);
  } else {
    facts.blind_spots.push_back({place.block, row.number(3)});
  }
}

}  // namespace

std::vector<CommitFacts> read_commit_facts(Database& database, const CommitScope& scope) {
  using std::to_string;
  std::vector<CommitFacts> groups;
  std::uint64_t group = 0;
  for (const SqlRow& row :
       database.query(kReadCommitFacts, {sql_array(scope.hotkeys), to_string(scope.blocks.first),
                                         to_string(scope.blocks.last), scope.netuids ? "false" : "true",
                                         sql_array(scope.netuids.value_or(std::vector<Netuid>())),
                                         to_string(scope.round), to_string(kDrandStallLag.count())})) {
    if (std::exchange(group, row.number(0)) != group) groups.emplace_back();
    add_fact(groups.back(), row);
  }
  return groups;
}

void store_commit_fates(Database& database, std::span<const std::pair<EventPlace, CommitFate>> fates) {
  SqlRows rows(7);
  for (const auto& [place, fate] : fates) {
    rows.add(place.block, place.index, to_string(fate.status), fate.settled_block,
             fate.reveal ? std::optional{fate.reveal->block} : std::nullopt,
             fate.reveal ? std::optional{fate.reveal->index} : std::nullopt,
             fate.reason ? std::optional{to_string(*fate.reason)} : std::nullopt);
  }
  // What the first release decided stands until all of the commit's blocks have their full record.
  write_rows(database, rows, R"(
    update epochwatch.weight_commits as stored
    set (status, settled_block, revealed_block, revealed_event_index, reason) =
        (fate.status, fate.settled_block, fate.revealed_block, fate.revealed_event_index, fate.reason)
    from unnest($1::bigint[], $2::integer[], $3::text[], $4::bigint[], $5::bigint[], $6::integer[], $7::text[])
      as fate (block, event_index, status, settled_block, revealed_block, revealed_event_index, reason)
    where (stored.block, stored.event_index) = (fate.block, fate.event_index)
      and (stored.status, stored.settled_block, stored.revealed_event_index, stored.reason) is distinct from
          (fate.status, fate.settled_block, fate.revealed_event_index, fate.reason)
      and not (stored.status in ('missed', 'void') and fate.status <> 'revealed' and (
        select covered - recorded && int8range(fate.block, fate.settled_block, '[]')
        from epochwatch.watched_hotkeys where hotkey = stored.hotkey)))");
}

void read_commits(Database& database, std::span<SeatStatus> seats, BlockNumber block) {
  SqlRows rows(4);
  for (const SeatStatus& status : seats) {
    rows.add(status.seat.hotkey, status.seat.netuid, status.seat.registered_block, status.seat.mechanism);
  }
  if (rows.empty()) return;
  // For each seat, a row for each pending commit, and one with the counts of missed ones.
  for (const SqlRow& row : database.query(R"(
         select seat.place - 1, found.*
         from unnest($1::text[], $2::integer[], $3::bigint[], $4::integer[])
           with ordinality as seat (hotkey, netuid, registered_block, mechanism, place)
         join epochwatch.watched_hotkeys as watched using (hotkey), lateral (
           select null::bigint as missed, null::bigint as stalled, block, event_index, commit_epoch, round,
                  reveal_from_block, reveal_to_block, late_since_block is not null
           from epochwatch.weight_commits
           where (hotkey, netuid, registered_block, mechanism) =
                 (seat.hotkey, seat.netuid, seat.registered_block, seat.mechanism)
             and status = 'pending' and block <= $5
           union all
           select count(*), count(*) filter (where reason = 'drand_stalled'), null, null, null, null, null, null, null
           from epochwatch.weight_commits
           where (hotkey, netuid, registered_block, mechanism) =
                 (seat.hotkey, seat.netuid, seat.registered_block, seat.mechanism)
             and status = 'missed' and block between watched.since_block and $5
         ) as found
         order by found.block, found.event_index)",
                                          rows.params({std::to_string(block)}))) {
    SeatStatus& status = seats[row.number(0)];
    if (const auto missed = row.optional_number(1)) {
      status.missed_reveals = *missed;
      status.drand_missed_reveals = row.number(2);
    } else {
      status.pending_commits.push_back({row.number(3),
                                        row.number<std::uint32_t>(4),
                                        row.number(5),
                                        row.optional_number(6),
                                        {row.optional_number(7), row.optional_number(8)},
                                        row.flag(9)});
    }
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
