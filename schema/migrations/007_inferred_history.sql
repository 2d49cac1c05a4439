-- History that was worked out with --infer.

create table epochwatch.inferred_ranges (
  first_block bigint primary key,
  last_block  bigint not null check (last_block >= first_block),
  exclude using gist (int8range(first_block, last_block, '[]') with &&)
);
comment on table epochwatch.inferred_ranges is
  'The parts of indexed_ranges that were worked out, not read block by block. There, blocks has only those that were read.';
comment on column epochwatch.inferred_ranges.first_block is 'First block of the range.';
comment on column epochwatch.inferred_ranges.last_block is 'Last block of the range, included.';

comment on table epochwatch.blocks is 'Every finalized block that was read. In inferred_ranges, that is only a few.';
comment on table epochwatch.indexed_ranges is
  'The ranges of blocks that are indexed, inferred ones too. Neighbours are merged, so a gap lies between any two rows.';

create function epochwatch.block_time(block bigint) returns timestamptz
language sql stable as $$
  select case when before.number = $1 then before.time
              else before.time + (after.time - before.time) * ($1 - before.number) / (after.number - before.number) end
  from (select number, time from epochwatch.blocks where number <= $1 order by number desc limit 1) as before,
       (select number, time from epochwatch.blocks where number >= $1 order by number limit 1) as after;
$$;
comment on function epochwatch.block_time is
  'A block''s timestamp, or else an estimate from the nearest stored blocks. In inferred_ranges it is within a minute.';

create or replace view epochwatch.tempo_history as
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
  -- An indexed range holds every TempoSet, so a tempo first seen without one has held since the range or the subnet began.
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
       epochwatch.block_time(from_block) as time,
       epochwatch.block_time(to_block) as to_time,
       tempo, previous_tempo, was_set
from ranges
where from_block <= to_block;
