-- Asking for a range of time. The views can be narrowed to a subnet, but their windows read all of its history.

create function epochwatch.block_at(moment timestamptz) returns bigint
language plpgsql stable strict as $$
declare
  before epochwatch.blocks;
  after  epochwatch.blocks;
  middle epochwatch.blocks;
  low    bigint;
  high   bigint;
begin
  select * into before from epochwatch.blocks order by number limit 1;
  select * into after from epochwatch.blocks order by number desc limit 1;
  if not found or moment < before.time then
    return before.number - 1;
  elsif moment >= after.time then
    return after.number;
  end if;

  -- A bisection on the primary key, since blocks that were filled in any order blunt the index on time.
  -- No block is stored between high and after.
  high := after.number - 1;
  while before.number < high loop
    low := (before.number + high + 1) / 2;
    select * into middle from epochwatch.blocks where number >= low order by number limit 1;
    if middle.time <= moment then
      before := middle;
    else
      after := middle;
      high := low - 1;
    end if;
  end loop;
  return before.number + floor((after.number - before.number) * extract(epoch from moment - before.time)
                               / extract(epoch from after.time - before.time));
end;
$$;
comment on function epochwatch.block_at is
  'The last block whose block_time is not after a moment. Before the oldest stored block, the one before that.';

create function epochwatch.intervals_between(first_block bigint, last_block bigint, only_netuid integer default null)
returns table (netuid integer, registered_block bigint, block bigint, "time" timestamptz,
               interval_blocks bigint, tempo integer, drift_blocks bigint)
language sql stable set jit = off as $$
  select subnet.netuid, subnet.registered_block, block, time, block - last_ran_block, tempo,
         case when (tempo_sets.blocks && int8range(last_ran_block, block) or tempo <> previous_tempo) is not true
              then block - last_ran_block - tempo - last_ran_legacy::integer end
  from epochwatch.subnets as subnet
  cross join lateral (
    -- With an equality, the planner may walk back through all subnets' epochs by block.
    select coalesce((
      select block from epochwatch.epochs
      where netuid = subnet.netuid and registered_block between subnet.registered_block and subnet.registered_block
        and block < $1 and outcome = 'ran'
      order by registered_block desc, block desc limit 1), $1) as opening_block
    offset 0
  ) as opening
  cross join lateral (
    select range_agg(int8range(block, block, '[]')) as blocks
    from epochwatch.events
    where netuid = subnet.netuid and name = 'TempoSet' and block between opening_block and $2
  ) as tempo_sets
  cross join lateral (
    select block, time, tempo, previous_tempo,
           lag(block) over ran as last_ran_block, lag(epoch_index is null) over ran as last_ran_legacy
    from (select block, time, tempo, outcome, epoch_index, lag(tempo) over (order by block) as previous_tempo
          from epochwatch.epochs
          where (netuid, registered_block) = (subnet.netuid, subnet.registered_block)
            and block between opening_block and $2) as slots
    where outcome = 'ran'
    window ran as (order by block)
  ) as epochs
  where (subnet.netuid = $3) is not false and (subnet.dissolved_block < $1) is not true
    and width_bucket(last_ran_block, (select epochwatch.stretch_starts()))
      = width_bucket(block, (select epochwatch.stretch_starts()));
$$;
comment on function epochwatch.intervals_between is
  'The rows of epoch_intervals that close in these blocks, both included, without reading the rest of the history.';
