-- Cadence analytics: views over the history.
--
-- Every window and grouping is led by netuid, so that PostgreSQL carries `where netuid = N` down to the indexes.

-- Epochs are stored in block order, so a subnet's lie one to a page. Here they lie together. The index can stand in
-- for the table only where vacuum has been, so vacuum comes by early.
create index on epochwatch.epochs (netuid, registered_block, block)
  include (time, due_block, epoch_index, tempo, outcome, cause);
alter table epochwatch.epochs set (autovacuum_vacuum_insert_scale_factor = 0.01);

-- Building blocks

create function epochwatch.stretch_starts() returns bigint[]
language sql stable as $$
  select array(select first_block from epochwatch.indexed_ranges order by first_block);
$$;
comment on function epochwatch.stretch_starts is
  'Where each indexed stretch begins. Two blocks have no gap between them if width_bucket puts them in the same one.';

create function epochwatch.unfinished_status(netuid integer, registered_block bigint, block bigint) returns text
language sql stable as $$
  select case when subnet.dissolved_block <= stretch.last_block then 'dissolved'
              when stretch.last_block < (select max(last_block) from epochwatch.indexed_ranges) then 'unobserved'
              else 'open' end
  from epochwatch.subnets as subnet, epochwatch.indexed_ranges as stretch
  where (subnet.netuid, subnet.registered_block) = ($1, $2) and $3 between stretch.first_block and stretch.last_block;
$$;
comment on function epochwatch.unfinished_status is
  'Why an epoch awaited since a block is not in its stretch: dissolved, unobserved (a gap came first) or still open.';

create view epochwatch.subnet_events as
with births as (
  -- Where a netuid changes hands within a block, its events up to NetworkRemoved are the old subnet's.
  select subnet.netuid, registered_block, dissolved_block, coalesce(max(removal.event_index), -1) as after_index
  from epochwatch.subnets as subnet
  left join epochwatch.events as removal
    on (removal.netuid, removal.name, removal.block) = (subnet.netuid, 'NetworkRemoved', registered_block)
  group by subnet.netuid, registered_block, dissolved_block
), lives as (
  select *, lead(registered_block) over successors as next_block, lead(after_index) over successors as next_index
  from births
  window successors as (partition by netuid order by registered_block)
)
select netuid, registered_block, block, event_index, name, args
from epochwatch.events
join lives using (netuid)
where (block, event_index) > (registered_block, after_index)
  and ((block, event_index) <= (next_block, next_index)) is not false
  and (block <= dissolved_block) is not false;
comment on view epochwatch.subnet_events is
  'The events of subnets, each with the subnet that held its netuid just then.';
comment on column epochwatch.subnet_events.netuid is 'Subnet number.';
comment on column epochwatch.subnet_events.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.subnet_events.block is 'Block that holds the event.';
comment on column epochwatch.subnet_events.event_index is 'Place in System.Events, from 0.';
comment on column epochwatch.subnet_events.name is 'As in events.';
comment on column epochwatch.subnet_events.args is 'As in events.';

create view epochwatch.slots as
with placed as (
  select *, width_bucket(block, (select epochwatch.stretch_starts())) as stretch from epochwatch.epochs
)
select netuid, registered_block, stretch, block, time, outcome, cause, due_block, tempo,
       max(block) filter (where outcome = 'ran') over earlier as last_ran_block,
       max(time) filter (where outcome = 'ran') over earlier as last_ran_time,
       bool_and(epoch_index is null) filter (where outcome = 'ran') over earlier as last_ran_legacy,
       lag(outcome) over earlier as previous_outcome,
       lag(tempo) over earlier as previous_tempo
from placed
window earlier as (partition by netuid, registered_block, stretch order by block
                   rows between unbounded preceding and 1 preceding);
comment on view epochwatch.slots is
  'Each row of epochs with what came before it. It looks back neither over a gap nor to an older subnet of its netuid.';
comment on column epochwatch.slots.netuid is 'Subnet number.';
comment on column epochwatch.slots.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.slots.stretch is 'Which of indexed_ranges holds it, from 1. Filling a gap renumbers them.';
comment on column epochwatch.slots.block is 'Block of the slot.';
comment on column epochwatch.slots.time is 'That block''s timestamp.';
comment on column epochwatch.slots.outcome is 'As in epochs.';
comment on column epochwatch.slots.cause is 'As in epochs.';
comment on column epochwatch.slots.due_block is 'As in epochs.';
comment on column epochwatch.slots.tempo is 'As in epochs.';
comment on column epochwatch.slots.last_ran_block is 'The latest earlier epoch that ran; null if the stretch has none.';
comment on column epochwatch.slots.last_ran_time is 'That epoch''s timestamp.';
comment on column epochwatch.slots.last_ran_legacy is 'That epoch ran under legacy rules.';
comment on column epochwatch.slots.previous_outcome is 'Outcome of the slot before; null if the stretch has none.';
comment on column epochwatch.slots.previous_tempo is 'Tempo at that slot.';

-- Cadence

create view epochwatch.epoch_intervals as
with tempo_sets as (
  select netuid, registered_block, range_agg(int8range(block, block, '[]')) as blocks
  from epochwatch.subnet_events
  where name = 'TempoSet'
  group by netuid, registered_block
), intervals as (
  -- Calls follow their block's epochs, so a TempoSet in the opening block is inside, and one in the closing is not.
  select slots.*,
         (tempo_sets.blocks && int8range(last_ran_block, block) or tempo <> previous_tempo) is true as tempo_changed,
         -- The upgrade anchors a subnet one block after its last legacy epoch, so that interval is tempo + 1 as well.
         tempo + last_ran_legacy::integer as period
  from epochwatch.slots
  left join tempo_sets using (netuid, registered_block)
  where outcome = 'ran' and last_ran_block is not null
)
select netuid, registered_block, last_ran_block as from_block, block, time,
       block - last_ran_block as interval_blocks,
       date_part('epoch', time - last_ran_time) as interval_seconds,
       tempo,
       case when not tempo_changed then period end as expected_blocks,
       case when not tempo_changed then block - last_ran_block - period end as drift_blocks,
       cause,
       block - due_block as deferred_blocks,
       tempo_changed,
       previous_outcome = 'skipped' as after_skips
from intervals;
comment on view epochwatch.epoch_intervals is
  'From each epoch that ran to the subnet''s next one that ran. No interval spans a gap.';
comment on column epochwatch.epoch_intervals.netuid is 'Subnet number.';
comment on column epochwatch.epoch_intervals.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.epoch_intervals.from_block is 'The epoch that opens the interval.';
comment on column epochwatch.epoch_intervals.block is 'The epoch that closes it.';
comment on column epochwatch.epoch_intervals.time is 'The closing epoch''s timestamp.';
comment on column epochwatch.epoch_intervals.interval_blocks is 'Length in blocks.';
comment on column epochwatch.epoch_intervals.interval_seconds is 'Length by the blocks'' timestamps.';
comment on column epochwatch.epoch_intervals.tempo is 'Tempo at the closing epoch.';
comment on column epochwatch.epoch_intervals.expected_blocks is
  'The tempo, plus 1 if the interval opened under legacy rules. Null if tempo_changed.';
comment on column epochwatch.epoch_intervals.drift_blocks is
  'interval_blocks less expected_blocks: positive if the epoch came late. Null if tempo_changed.';
comment on column epochwatch.epoch_intervals.cause is 'Cause of the closing epoch, as in epochs.';
comment on column epochwatch.epoch_intervals.deferred_blocks is
  'How long the cap made the closing epoch wait. Null if its cause is unknown.';
comment on column epochwatch.epoch_intervals.tempo_changed is
  'The tempo was set within the interval. Setting the same value counts, as it restarts the cadence.';
comment on column epochwatch.epoch_intervals.after_skips is 'Slots were skipped within it. skip_incidents has them.';

create view epochwatch.daily_cadence as
with counts as (
  select netuid, registered_block, (time at time zone 'UTC')::date as day,
         count(*) filter (where outcome = 'ran') as epochs,
         count(*) filter (where outcome = 'ran' and cause = 'tempo') as tempo_epochs,
         count(*) filter (where outcome = 'ran' and cause = 'trigger') as trigger_epochs,
         count(*) filter (where outcome = 'ran' and cause = 'safety_net') as safety_net_epochs,
         count(*) filter (where outcome = 'ran' and cause = 'unknown') as unknown_epochs,
         count(*) filter (where outcome = 'ran' and due_block < block) as deferred_epochs,
         count(*) filter (where outcome = 'skipped') as skipped_slots
  from epochwatch.epochs
  group by netuid, registered_block, day
), lengths as (
  select netuid, registered_block, (time at time zone 'UTC')::date as day,
         count(*) as intervals,
         percentile_disc(0.5) within group (order by interval_blocks) as median_interval_blocks,
         percentile_disc(0.95) within group (order by interval_blocks) as p95_interval_blocks,
         max(interval_blocks) as longest_interval_blocks,
         avg(drift_blocks::double precision) as mean_drift_blocks
  from epochwatch.epoch_intervals
  group by netuid, registered_block, day
)
select netuid, registered_block, day, day::timestamp at time zone 'UTC' as time,
       epochs, tempo_epochs, trigger_epochs, safety_net_epochs, unknown_epochs, deferred_epochs, skipped_slots,
       coalesce(intervals, 0) as intervals,
       median_interval_blocks, p95_interval_blocks, longest_interval_blocks, mean_drift_blocks
from counts
left join lengths using (netuid, registered_block, day);
comment on view epochwatch.daily_cadence is
  'Each subnet on each UTC day on which it had a slot. An interval belongs to the day on which it closed.';
comment on column epochwatch.daily_cadence.netuid is 'Subnet number.';
comment on column epochwatch.daily_cadence.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.daily_cadence.day is 'The day in UTC, whatever the session''s time zone.';
comment on column epochwatch.daily_cadence.time is 'The midnight that begins it.';
comment on column epochwatch.daily_cadence.epochs is 'Epochs that ran. The next four columns add up to it.';
comment on column epochwatch.daily_cadence.tempo_epochs is 'Those due by tempo.';
comment on column epochwatch.daily_cadence.trigger_epochs is 'Those that the owner triggered.';
comment on column epochwatch.daily_cadence.safety_net_epochs is 'Those that the safety net forced.';
comment on column epochwatch.daily_cadence.unknown_epochs is 'Those whose cause is unknown.';
comment on column epochwatch.daily_cadence.deferred_epochs is
  'Epochs that ran after their due block, where that is known.';
comment on column epochwatch.daily_cadence.skipped_slots is 'Slots that were skipped.';
comment on column epochwatch.daily_cadence.intervals is
  'Rows in epoch_intervals. A subnet''s first epoch closes none, nor does its first after a gap.';
comment on column epochwatch.daily_cadence.median_interval_blocks is
  'Median interval: of two middle ones, the shorter. Null without intervals.';
comment on column epochwatch.daily_cadence.p95_interval_blocks is
  'The shortest interval that 95% of them do not exceed. With under 20 intervals, that is the longest.';
comment on column epochwatch.daily_cadence.longest_interval_blocks is 'Longest interval.';
comment on column epochwatch.daily_cadence.mean_drift_blocks is
  'Mean of drift_blocks, which leaves out the intervals with a tempo change.';

create view epochwatch.tempo_history as
with sightings as (
  -- Within a block come the slots, then the calls, and last the forecast.
  select netuid, registered_block, block, -1 as place, tempo, false as was_set from epochwatch.epochs
  union all
  select netuid, registered_block, block, event_index, (args ->> 'tempo')::integer, true
  from epochwatch.subnet_events
  where name = 'TempoSet'
  union all
  select netuid, registered_block, at_block, 2147483647, tempo, false from epochwatch.forecasts
), compared as (
  select *, lag(tempo) over (partition by netuid, registered_block, stretch order by block, place) as previous_tempo
  from (select *, width_bucket(block, (select epochwatch.stretch_starts())) as stretch from sightings) as placed
), changes as (
  select *, lead(block) over (partition by netuid, registered_block, stretch order by block, place) as next_block
  from compared
  where was_set or tempo is distinct from previous_tempo
), ranges as (
  -- A stretch holds every TempoSet, so a tempo first seen without one has held since the stretch or the subnet began.
  select netuid, registered_block, tempo, previous_tempo, was_set,
         case when was_set or previous_tempo is not null then block
              else greatest(first_block, registered_block) end as from_block,
         least(next_block - 1, dissolved_block - 1, last_block) as to_block
  from changes
  join epochwatch.subnets using (netuid, registered_block)
  join (select *, row_number() over (order by first_block) as stretch from epochwatch.indexed_ranges) as stretches
    using (stretch)
)
select netuid, registered_block, from_block, to_block,
       (select time from epochwatch.blocks where number = from_block) as time,
       (select time from epochwatch.blocks where number = to_block) as to_time,
       tempo, previous_tempo, was_set
from ranges
where from_block <= to_block;
comment on view epochwatch.tempo_history is
  'The tempo that each indexed block left in storage, as ranges. A slot obeys the tempo that the block before it left.';
comment on column epochwatch.tempo_history.netuid is 'Subnet number.';
comment on column epochwatch.tempo_history.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.tempo_history.from_block is
  'Block of the change, of the registration, or the first of an indexed stretch.';
comment on column epochwatch.tempo_history.to_block is
  'Last block, included: the one before the next change or the dissolution, or the last of the stretch.';
comment on column epochwatch.tempo_history.time is 'Timestamp of from_block.';
comment on column epochwatch.tempo_history.to_time is 'Timestamp of to_block.';
comment on column epochwatch.tempo_history.tempo is 'The tempo. At 0 the subnet never runs.';
comment on column epochwatch.tempo_history.previous_tempo is
  'The tempo that it replaced; null if the stretch does not show it.';
comment on column epochwatch.tempo_history.was_set is
  'A TempoSet in from_block began the range. Each begins one, even for the same value, and a block''s last one wins.';

-- Triggers and deferrals

create view epochwatch.trigger_latencies as
with triggers as (
  select netuid, registered_block, block, (select time from epochwatch.blocks where number = block) as time,
         args ->> 'by' as triggered_by, (args ->> 'fires_at')::bigint as fires_at
  from epochwatch.subnet_events
  where name = 'EpochTriggered'
)
select triggers.*, slot.block as epoch_block, slot.cause,
       slot.block - triggers.block as latency_blocks,
       date_part('epoch', slot.time - triggers.time) as latency_seconds,
       slot.block - fires_at as late_blocks,
       coalesce(slot.outcome,
                epochwatch.unfinished_status(triggers.netuid, triggers.registered_block, triggers.block)) as status
from triggers
left join lateral (
  -- Any slot clears a pending trigger, whatever made it due.
  select * from epochwatch.epochs
  where (netuid, registered_block) = (triggers.netuid, triggers.registered_block) and block > triggers.block
  order by block limit 1
) as slot on width_bucket(slot.block, (select epochwatch.stretch_starts()))
           = width_bucket(triggers.block, (select epochwatch.stretch_starts()));
comment on view epochwatch.trigger_latencies is 'Each epoch that an owner triggered, and the slot that answered it.';
comment on column epochwatch.trigger_latencies.netuid is 'Subnet number.';
comment on column epochwatch.trigger_latencies.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.trigger_latencies.block is 'Block of the call.';
comment on column epochwatch.trigger_latencies.time is 'That block''s timestamp.';
comment on column epochwatch.trigger_latencies.triggered_by is 'The caller''s SS58 address.';
comment on column epochwatch.trigger_latencies.fires_at is 'The block that the chain promised.';
comment on column epochwatch.trigger_latencies.epoch_block is
  'The subnet''s next slot; null unless status is ran or skipped.';
comment on column epochwatch.trigger_latencies.cause is
  'That slot''s cause: trigger, unless something else made it due first.';
comment on column epochwatch.trigger_latencies.latency_blocks is 'From the call to the slot.';
comment on column epochwatch.trigger_latencies.latency_seconds is 'The same by the blocks'' timestamps.';
comment on column epochwatch.trigger_latencies.late_blocks is
  'From fires_at to the slot: positive if it was deferred or the tempo was 0, negative if another cause came first.';
comment on column epochwatch.trigger_latencies.status is
  'ran or skipped; without a slot, open, dissolved, or unobserved if a gap came first.';

create view epochwatch.deferral_chains as
with numbered as (
  -- Constant along consecutive blocks, which no gap can lie between.
  select *, block - row_number() over (partition by netuid, registered_block order by block) as chain
  from epochwatch.deferrals
), chains as (
  select netuid, registered_block, min(block) as first_block, max(block) as last_block, count(*) as deferred_blocks,
         min(due_block) as due_block, coalesce(min(nullif(cause, 'unknown')), 'unknown') as cause
  from numbered
  group by netuid, registered_block, chain
)
select chains.*, slot.block as epoch_block,
       coalesce(slot.time, (select time from epochwatch.blocks where number = last_block)) as time,
       coalesce(slot.outcome,
                epochwatch.unfinished_status(chains.netuid, chains.registered_block, last_block)) as status
from chains
left join epochwatch.epochs as slot
  on (slot.netuid, slot.registered_block, slot.block) = (chains.netuid, chains.registered_block, last_block + 1);
comment on view epochwatch.deferral_chains is
  'Each run of consecutive blocks in which the cap made a subnet wait. A gap cuts a chain in two.';
comment on column epochwatch.deferral_chains.netuid is 'Subnet number.';
comment on column epochwatch.deferral_chains.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.deferral_chains.first_block is 'First block in which it waited.';
comment on column epochwatch.deferral_chains.last_block is 'Last block in which it waited.';
comment on column epochwatch.deferral_chains.deferred_blocks is 'How many blocks that makes.';
comment on column epochwatch.deferral_chains.due_block is
  'Block in which it was first due. Null if the cause is unknown.';
comment on column epochwatch.deferral_chains.cause is 'As in epochs.';
comment on column epochwatch.deferral_chains.time is 'Timestamp of epoch_block, or without one of last_block.';
comment on column epochwatch.deferral_chains.epoch_block is
  'The slot that ended the wait; null unless status is ran or skipped.';
comment on column epochwatch.deferral_chains.status is
  'ran or skipped; without a slot, open, dissolved, or unobserved if a gap came first.';

create view epochwatch.crowded_blocks as
with crowds as (
  select block, count(*) as deferred, array_agg(netuid order by netuid) as deferred_netuids
  from epochwatch.deferrals
  group by block
)
select block, coalesce(time, (select time from epochwatch.blocks where number = block)) as time,
       ran, deferred, coalesce(ran_netuids, '{}') as ran_netuids, deferred_netuids
from crowds
cross join lateral (
  select min(time) as time, count(*) as ran, array_agg(netuid order by netuid) as ran_netuids
  from epochwatch.epochs
  where block = crowds.block and outcome = 'ran'
) as winners;
comment on view epochwatch.crowded_blocks is 'Each block in which more subnets were due than the cap let run.';
comment on column epochwatch.crowded_blocks.block is 'Height.';
comment on column epochwatch.crowded_blocks.time is 'The block''s timestamp.';
comment on column epochwatch.crowded_blocks.ran is
  'Epochs that ran, which is the block''s cap. Skipped slots take no place.';
comment on column epochwatch.crowded_blocks.deferred is 'Subnets that had to wait.';
comment on column epochwatch.crowded_blocks.ran_netuids is 'Those that ran, in ascending order.';
comment on column epochwatch.crowded_blocks.deferred_netuids is 'Those that waited, in ascending order.';

-- Skips

create view epochwatch.skip_incidents as
with incidents as (
  -- A run of skips and the epoch that ends it all look back to the same epoch.
  select netuid, registered_block, last_ran_block,
         min(block) as first_block,
         max(block) filter (where outcome = 'skipped') as last_block,
         min(time) as time,
         max(time) filter (where outcome = 'skipped') as last_time,
         count(*) filter (where outcome = 'skipped') as skipped_slots,
         count(*) filter (where outcome = 'skipped' and cause = 'safety_net') as safety_net_slots,
         max(block) filter (where outcome = 'ran') as recovered_block
  from epochwatch.slots
  where 'skipped' in (outcome, previous_outcome)
  group by netuid, registered_block, stretch, last_ran_block
)
select *, case when recovered_block is not null then 'recovered'
               else epochwatch.unfinished_status(netuid, registered_block, last_block) end as status
from incidents;
comment on view epochwatch.skip_incidents is
  'Each run of skipped slots with no epoch running between them. A gap cuts an incident in two.';
comment on column epochwatch.skip_incidents.netuid is 'Subnet number.';
comment on column epochwatch.skip_incidents.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.skip_incidents.last_ran_block is
  'The epoch before it. Null if the stretch has none, and then the incident may have begun earlier.';
comment on column epochwatch.skip_incidents.first_block is 'First skipped slot.';
comment on column epochwatch.skip_incidents.last_block is 'Last skipped slot.';
comment on column epochwatch.skip_incidents.time is 'Timestamp of first_block.';
comment on column epochwatch.skip_incidents.last_time is 'Timestamp of last_block.';
comment on column epochwatch.skip_incidents.skipped_slots is 'Slots skipped.';
comment on column epochwatch.skip_incidents.safety_net_slots is 'Those of them that the safety net made due.';
comment on column epochwatch.skip_incidents.recovered_block is
  'The epoch that ended it; null unless status is recovered.';
comment on column epochwatch.skip_incidents.status is 'recovered, open, dissolved, or unobserved if a gap came first.';

create view epochwatch.missed_safety_net_epochs as
select incident.netuid, incident.registered_block, last_ran_block, missed.due_block, missed.first_block,
       missed.last_block, missed.time, safety_net_slots as missed_slots,
       missed.last_block - missed.due_block + 1 as overdue_blocks, recovered_block, status
from epochwatch.skip_incidents as incident
cross join lateral (
  select min(due_block) as due_block, min(block) as first_block, max(block) as last_block, min(time) as time
  from epochwatch.epochs
  where (netuid, registered_block) = (incident.netuid, incident.registered_block)
    and block between incident.first_block and incident.last_block and cause = 'safety_net'
) as missed
where safety_net_slots > 0;
comment on view epochwatch.missed_safety_net_epochs is
  'Each skip incident in which the safety net made an epoch due, and that was skipped too. A deferral is not a miss.';
comment on column epochwatch.missed_safety_net_epochs.netuid is 'Subnet number.';
comment on column epochwatch.missed_safety_net_epochs.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.missed_safety_net_epochs.last_ran_block is 'As in skip_incidents.';
comment on column epochwatch.missed_safety_net_epochs.due_block is 'Block in which the first missed slot was due.';
comment on column epochwatch.missed_safety_net_epochs.first_block is
  'First skipped slot whose cause is the safety net.';
comment on column epochwatch.missed_safety_net_epochs.last_block is 'Last such slot.';
comment on column epochwatch.missed_safety_net_epochs.time is 'Timestamp of first_block.';
comment on column epochwatch.missed_safety_net_epochs.missed_slots is 'How many such slots there were.';
comment on column epochwatch.missed_safety_net_epochs.overdue_blocks is 'From due_block to last_block, both included.';
comment on column epochwatch.missed_safety_net_epochs.recovered_block is 'As in skip_incidents.';
comment on column epochwatch.missed_safety_net_epochs.status is 'As in skip_incidents.';

-- The live forecast

create view epochwatch.forecast_moves as
select netuid, registered_block, at_block as block,
       (select time from epochwatch.blocks where number = at_block) as time,
       old_epoch_block, new_epoch_block,
       new_epoch_block - old_epoch_block as moved_blocks,
       greatest(least(old_epoch_block, new_epoch_block) - at_block, 0) as notice_blocks
from epochwatch.forecast_move_log;
comment on view epochwatch.forecast_moves is 'Each move of the live forecast, with the notice that it left.';
comment on column epochwatch.forecast_moves.netuid is 'Subnet number.';
comment on column epochwatch.forecast_moves.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.forecast_moves.block is 'Block in which it moved.';
comment on column epochwatch.forecast_moves.time is 'That block''s timestamp.';
comment on column epochwatch.forecast_moves.old_epoch_block is 'As in forecast_move_log.';
comment on column epochwatch.forecast_moves.new_epoch_block is 'As in forecast_move_log.';
comment on column epochwatch.forecast_moves.moved_blocks is
  'How far: negative if earlier. Null if either forecast is null.';
comment on column epochwatch.forecast_moves.notice_blocks is
  'Blocks left until the nearer of the two forecasts. 0 if the slot came unannounced, or failed to come.';

create view epochwatch.forecast_stability as
select subnet.netuid, subnet.registered_block, moved.*, followed.slots,
       100 * moves::double precision / nullif(followed.slots, 0) as moves_per_100_slots
from epochwatch.subnets as subnet
cross join lateral (
  select (select time from epochwatch.blocks where number = max(move.block)) as time,
         count(*) as moves,
         count(*) filter (where moved_blocks < 0) as moves_earlier,
         count(*) filter (where moved_blocks > 0) as moves_later,
         count(*) filter (where notice_blocks = 0) as moves_without_notice,
         max(abs(moved_blocks)) as largest_move_blocks,
         min(notice_blocks) as shortest_notice_blocks,
         percentile_disc(0.5) within group (order by notice_blocks) as median_notice_blocks
  from epochwatch.forecast_moves as move
  where (netuid, registered_block) = (subnet.netuid, subnet.registered_block)
) as moved
cross join lateral (
  select count(*) as slots
  from epochwatch.epochs
  where (netuid, registered_block) = (subnet.netuid, subnet.registered_block)
    and block >= (select min(at_block) from epochwatch.forecast_move_log)
) as followed;
comment on view epochwatch.forecast_stability is 'For each subnet, how often and how late its live forecast moved.';
comment on column epochwatch.forecast_stability.netuid is 'Subnet number.';
comment on column epochwatch.forecast_stability.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.forecast_stability.time is 'When it last moved; null if it never did.';
comment on column epochwatch.forecast_stability.moves is 'Rows in forecast_moves.';
comment on column epochwatch.forecast_stability.moves_earlier is 'Those that brought the slot forward.';
comment on column epochwatch.forecast_stability.moves_later is 'Those that put it off.';
comment on column epochwatch.forecast_stability.moves_without_notice is 'Those that left no notice at all.';
comment on column epochwatch.forecast_stability.largest_move_blocks is 'The farthest move, in either direction.';
comment on column epochwatch.forecast_stability.shortest_notice_blocks is 'The least notice that a move left.';
comment on column epochwatch.forecast_stability.median_notice_blocks is
  'Median notice: of two middle ones, the shorter.';
comment on column epochwatch.forecast_stability.slots is
  'Its slots since the first move of any subnet, which stands for when following began. Backfilled downtime counts too.';
comment on column epochwatch.forecast_stability.moves_per_100_slots is 'The rate of moves; null without slots.';
