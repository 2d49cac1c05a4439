#include "schema/commit_store.hpp"

#include <algorithm>

#include "base/numbers.hpp"
#include "schema/sql_text.hpp"

namespace epochwatch {
namespace {

using std::to_string;

// A reveal does not name its commit, so those of one epoch are paired in order.
constexpr const char* kPairReveals = R"(
  with open as (
    select *, row_number() over (partition by hotkey, netuid, registered_block, mechanism, commit_epoch
                                 order by block, event_index) as place
    from epochwatch.weight_commits
    where status in ('pending', 'unobserved') and hotkey = any ($1::text[])
  )
  update epochwatch.weight_commits as stored
  set status = 'revealed', revealed_block = reveal.block, revealed_event_index = reveal.event_index
  from open, lateral (
    select block, event_index from epochwatch.weight_events as event
    where (hotkey, netuid, registered_block, mechanism, commit_epoch) =
          (open.hotkey, open.netuid, open.registered_block, open.mechanism, open.commit_epoch)
      and name = 'TimelockedWeightsRevealed'
      and not exists (select from epochwatch.weight_commits
                      where (revealed_block, revealed_event_index) = (event.block, event.event_index))
    order by block, event_index offset open.place - 1 limit 1
  ) as reveal
  where (stored.block, stored.event_index) = (open.block, open.event_index))";

// A failed reveal emits nothing, so a miss is only certain if no block since the commit went unseen.
// A miss is news if its epoch is the latest to end, or if the head has passed through it: one write can cover
// many epochs. A commit that the head has seen is newer than the last write, or has had its reveal forecast.
constexpr const char* kExpireCommits = R"(
  with verdict as (
    select open.block, open.event_index,
           open.commit_epoch = seat.oldest_open_epoch - 1 or open.status = 'pending' and
             (open.block > watched.at_block or open.reveal_from_block is not null) as is_news,
           case when open.commit_epoch >= seat.oldest_open_epoch then 'pending'
                when not watched.covered @> int8range(open.block, $8, '[]') then 'unobserved'
                when seat.hotkey is null or open.block < seat.joined_block then 'void'
                else 'missed' end as status
    from epochwatch.weight_commits as open
    join epochwatch.watched_hotkeys as watched using (hotkey)
    left join unnest($1::text[], $2::integer[], $3::bigint[], $4::integer[], $5::bigint[], $6::bigint[])
      as seat (hotkey, netuid, registered_block, mechanism, joined_block, oldest_open_epoch)
      using (hotkey, netuid, registered_block, mechanism)
    where open.status in ('pending', 'unobserved') and open.hotkey = any ($7::text[]) and open.block <= $8
      and coalesce(watched.at_block, 0) <= $8
  ), changed as (
    update epochwatch.weight_commits as stored set status = verdict.status
    from verdict
    where (stored.block, stored.event_index) = (verdict.block, verdict.event_index)
      and stored.status <> verdict.status
    returning stored.*, verdict.is_news
  )
  select hotkey, netuid, mechanism, count(*), min(block)
  from changed join epochwatch.watched_hotkeys using (hotkey)
  where status = 'missed' and is_news and block >= since_block
  group by 1, 2, 3, commit_epoch order by 5, 1, 2, 3)";

// For each seat, a row for each pending commit, and one with the count of missed ones.
constexpr const char* kReadCommits = R"(
  select seat.place - 1, found.*
  from unnest($1::text[], $2::integer[], $3::bigint[], $4::integer[])
    with ordinality as seat (hotkey, netuid, registered_block, mechanism, place)
  join epochwatch.watched_hotkeys as watched using (hotkey), lateral (
    select null::bigint as missed, block, event_index, commit_epoch from epochwatch.weight_commits
    where (hotkey, netuid, registered_block, mechanism) =
          (seat.hotkey, seat.netuid, seat.registered_block, seat.mechanism)
      and status = 'pending' and block <= $5
    union all
    select count(*), null, null, null from epochwatch.weight_commits
    where (hotkey, netuid, registered_block, mechanism) =
          (seat.hotkey, seat.netuid, seat.registered_block, seat.mechanism)
      and status = 'missed' and block between watched.since_block and $5
  ) as found
  order by found.block, found.event_index)";

void forecast_reveals(const Outlook& outlook, std::vector<SeatStatus>& validators) {
  std::vector<Netuid> netuids;
  std::uint64_t epochs = 0;
  for (const SeatStatus& validator : validators) {
    if (validator.pending_commits.empty()) continue;
    const Subnet& subnet = outlook.schedule.at(validator.seat.netuid);
    netuids.push_back(subnet.netuid);
    const std::uint64_t current = current_epoch(outlook.schedule, subnet);
    epochs = std::max(epochs, saturating_sub(validator.pending_commits.back().reveal_epoch, current) + 1);
  }
  if (netuids.empty()) return;
  const auto forecasts =
      forecast(outlook.schedule, std::min<std::size_t>(epochs, kMaxForecastEpochs), netuids);
  for (SeatStatus& validator : validators) {
    for (PendingCommit& commit : validator.pending_commits) {
      const SubnetForecast& subnet = forecast_of(forecasts, validator.seat.netuid);
      commit.window = reveal_window(outlook.schedule, subnet, commit.reveal_epoch);
    }
  }
}

/// Once a reveal epoch has begun, its window starts at `block`. The row keeps the real beginning.
void store_reveal_windows(Database& database, const std::vector<SeatStatus>& validators, BlockNumber block) {
  SqlRows rows(4);
  for (const SeatStatus& validator : validators) {
    for (const PendingCommit& commit : validator.pending_commits) {
      rows.add(commit.block, commit.event_index, commit.window.from_block, commit.window.to_block);
    }
  }
  if (rows.empty()) return;
  database.query(R"(
    update epochwatch.weight_commits as stored
    set reveal_from_block = case when from_block > $5 then from_block else least(reveal_from_block, from_block) end,
        reveal_to_block = to_block
    from unnest($1::bigint[], $2::integer[], $3::bigint[], $4::bigint[])
      as seen (block, event_index, from_block, to_block)
    where (stored.block, stored.event_index) = (seen.block, seen.event_index)
      and (reveal_from_block, reveal_to_block) is distinct from (from_block, to_block))",
                 rows.params({to_string(block)}));
}

}  // namespace

void store_weight_events(Database& database, const Batch& batch) {
  if (batch.watched_hotkeys.empty()) return;
  database.query(
      R"(
    insert into epochwatch.watched_hotkeys as stored (hotkey, covered)
    select unnest($1::text[]), int8multirange(int8range($2, $3, '[]'))
    on conflict (hotkey) do update set covered = stored.covered + excluded.covered)",
      {sql_array(batch.watched_hotkeys), to_string(batch.range().first), to_string(batch.range().last)});

  SqlRows rows(8);
  for (const WeightEventRow& row : batch.weight_events) {
    rows.add(row.block, row.event_index, row.hotkey, row.netuid, row.registered_block, row.mechanism,
             row.commit_epoch, row.name);
  }
  if (rows.empty()) return;
  database.query(R"(
    with added as (
      insert into epochwatch.weight_events
        (block, event_index, hotkey, netuid, registered_block, mechanism, commit_epoch, name)
      select * from unnest($1::bigint[], $2::integer[], $3::text[], $4::integer[], $5::bigint[], $6::integer[],
                           $7::bigint[], $8::text[])
      on conflict do nothing
      returning *
    ), reopened as (
      -- Reveals pair with commits in order, so an event that is stored late undoes the pairs after it.
      update epochwatch.weight_commits as stored
      set status = 'unobserved', revealed_block = null, revealed_event_index = null
      from added join epochwatch.weight_events as later
        using (hotkey, netuid, registered_block, mechanism, commit_epoch)
      where later.block > added.block
        and (stored.revealed_block, stored.revealed_event_index) = (later.block, later.event_index)
    )
    insert into epochwatch.weight_commits
      (block, event_index, hotkey, netuid, registered_block, mechanism, commit_epoch)
    select block, event_index, hotkey, netuid, registered_block, mechanism, commit_epoch
    from added where name = 'TimelockedWeightsCommitted')",
                 rows.params());
}

std::vector<std::string> read_unfollowed_hotkeys(Database& database,
                                                 const std::vector<std::string>& hotkeys) {
  std::vector<std::string> unfollowed;
  for (const SqlRow& row : database.query("select hotkey from epochwatch.watched_hotkeys where hotkey = any "
                                          "($1::text[]) and since_block is null",
                                          {sql_array(hotkeys)})) {
    unfollowed.push_back(row.text(0));
  }
  return unfollowed;
}

std::vector<MissedReveal> settle_commits(Database& database, const std::vector<std::string>& hotkeys,
                                         const Outlook& outlook) {
  if (hotkeys.empty()) return {};
  database.query(kPairReveals, {sql_array(hotkeys)});

  SqlRows seats(6);
  for (const Seat& seat : outlook.seats) {
    const Subnet& subnet = outlook.schedule.at(seat.netuid);
    seats.add(seat.hotkey, seat.netuid, subnet.registered_block, seat.mechanism, seat.joined_block,
              saturating_sub(current_epoch(outlook.schedule, subnet), seat.reveal_period_epochs));
  }
  std::vector<MissedReveal> missed;
  for (const SqlRow& row :
       database.query(kExpireCommits, seats.params({sql_array(hotkeys), to_string(outlook.block())}))) {
    missed.push_back(
        {row.text(0), row.number<Netuid>(1), row.number<Mechanism>(2), row.number(3), row.number(4)});
  }
  return missed;
}

void attach_commits(Database& database, const Outlook& outlook, std::vector<SeatStatus>& validators) {
  SqlRows seats(4);
  for (const SeatStatus& validator : validators) {
    const Seat& seat = validator.seat;
    seats.add(seat.hotkey, seat.netuid, outlook.schedule.at(seat.netuid).registered_block, seat.mechanism);
  }
  for (const SqlRow& row : database.query(kReadCommits, seats.params({to_string(outlook.block())}))) {
    SeatStatus& validator = validators.at(row.number(0));
    if (const auto missed = row.optional_number(1)) {
      validator.missed_reveals = *missed;
    } else {
      validator.pending_commits.push_back(
          {.block = row.number(2),
           .event_index = row.number<std::uint32_t>(3),
           .reveal_epoch = row.number(4) + validator.seat.reveal_period_epochs});
    }
  }
  forecast_reveals(outlook, validators);
  store_reveal_windows(database, validators, outlook.block());
}

}  // namespace epochwatch
