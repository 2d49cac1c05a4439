-- One search for a subnet's previous slot.

create function epochwatch.slot_before(of_netuid integer, of_registered_block bigint, before_block bigint, only_ran boolean)
returns setof epochwatch.epochs
language sql stable as $$
  -- With an equality on registered_block, the planner may walk back through all subnets' epochs by block.
  select * from epochwatch.epochs
  where netuid = $1 and registered_block between $2 and $2 and block < $3 and (outcome = 'ran' or not $4)
  order by registered_block desc, block desc limit 1;
$$;
comment on function epochwatch.slot_before is
  'The row in epochs of a subnet''s last slot before a block, or with only_ran of its last epoch that ran.';

create or replace function epochwatch.intervals_between(first_block bigint, last_block bigint, only_netuid integer default null)
returns table (netuid integer, registered_block bigint, block bigint, "time" timestamptz,
               interval_blocks bigint, tempo integer, drift_blocks bigint)
language sql stable set jit = off as $$
  select subnet.netuid, subnet.registered_block, block, time, block - last_ran_block, tempo,
         case when (tempo_sets.blocks && int8range(last_ran_block, block) or tempo <> previous_tempo) is not true
              then block - last_ran_block - tempo - last_ran_legacy::integer end
  from epochwatch.subnets as subnet
  cross join lateral (
    select coalesce((select block from epochwatch.slot_before(subnet.netuid, subnet.registered_block, $1, true)), $1)
             as opening_block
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
