-- Skip incidents and deferral chains within a range of blocks. The views of all history build on the same
-- functions, which PostgreSQL inlines there, so `where netuid = N` still reaches the indexes.

create index on epochwatch.epochs (block, netuid) where outcome = 'skipped';

create function epochwatch.skip_incidents_between(from_block bigint, to_block bigint, only_netuid integer default null)
returns table (netuid integer, registered_block bigint, last_ran_block bigint, first_block bigint, last_block bigint,
               "time" timestamptz, last_time timestamptz, skipped_slots bigint, safety_net_slots bigint,
               recovered_block bigint)
language sql stable as $$
  with placed as (
    select *, width_bucket(block, (select epochwatch.stretch_starts())) as stretch
    from epochwatch.epochs
    where block between $1 and $2 and netuid = any (array(
      select distinct netuid from epochwatch.epochs
      where outcome = 'skipped' and block between $1 and $2 and (netuid = $3) is not false))
  ), slots as (
    select netuid, registered_block, stretch, block, time, outcome, cause,
           max(block) filter (where outcome = 'ran') over earlier as last_ran_block,
           lag(outcome) over earlier as previous_outcome
    from placed
    window earlier as (partition by netuid, registered_block, stretch order by block
                       rows between unbounded preceding and 1 preceding)
  )
  -- A run of skips and the epoch that ends the run all have the same last_ran_block.
  select netuid, registered_block, last_ran_block,
         min(block), max(block) filter (where outcome = 'skipped'),
         min(time), max(time) filter (where outcome = 'skipped'),
         count(*) filter (where outcome = 'skipped'),
         count(*) filter (where outcome = 'skipped' and cause = 'safety_net'),
         max(block) filter (where outcome = 'ran')
  from slots
  where 'skipped' in (outcome, previous_outcome)
  group by netuid, registered_block, stretch, last_ran_block;
$$;
comment on function epochwatch.skip_incidents_between is
  'skip_incidents as these blocks alone show them, both ends included. An incident that crosses an end is cut there.';

create or replace view epochwatch.skip_incidents as
select *, case when recovered_block is not null then 'recovered'
               else epochwatch.unfinished_status(netuid, registered_block, last_block) end as status
from epochwatch.skip_incidents_between(0, 9223372036854775807);

create function epochwatch.deferral_chains_between(from_block bigint, to_block bigint, only_netuid integer default null)
returns table (netuid integer, registered_block bigint, first_block bigint, last_block bigint, deferred_blocks bigint,
               due_block bigint, cause text)
language sql stable as $$
  with numbered as (
    -- The difference is constant along consecutive blocks, which no gap can lie between.
    select *, block - row_number() over (partition by netuid, registered_block order by block) as chain
    from epochwatch.deferrals
    where block between $1 and $2 and (netuid = $3) is not false
  )
  select netuid, registered_block, min(block), max(block), count(*), min(due_block),
         coalesce(min(nullif(cause, 'unknown')), 'unknown')
  from numbered
  group by netuid, registered_block, chain;
$$;
comment on function epochwatch.deferral_chains_between is
  'deferral_chains as these blocks alone show them, both ends included. A chain that crosses an end is cut there.';

create or replace view epochwatch.deferral_chains as
select chains.*, slot.block as epoch_block,
       coalesce(slot.time, (select time from epochwatch.blocks where number = last_block)) as time,
       coalesce(slot.outcome,
                epochwatch.unfinished_status(chains.netuid, chains.registered_block, last_block)) as status
from epochwatch.deferral_chains_between(0, 9223372036854775807) as chains
left join epochwatch.epochs as slot
  on (slot.netuid, slot.registered_block, slot.block) = (chains.netuid, chains.registered_block, last_block + 1);
