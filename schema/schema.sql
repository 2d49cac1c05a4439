-- Generated from migrations/ by tests/e2e/test_schema_comments.py, for reading. Nothing runs it.

CREATE SCHEMA epochwatch;

CREATE FUNCTION epochwatch.block_at(moment timestamp with time zone) RETURNS bigint
    LANGUAGE plpgsql STABLE STRICT
    AS $$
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
COMMENT ON FUNCTION epochwatch.block_at(moment timestamp with time zone) IS 'The last block whose block_time is not after a moment. Before the oldest stored block, the one before that.';

CREATE FUNCTION epochwatch.block_time(block bigint) RETURNS timestamp with time zone
    LANGUAGE sql STABLE
    AS $_$
  select case when before.number = $1 then before.time
              else before.time + (after.time - before.time) * ($1 - before.number) / (after.number - before.number) end
  from (select number, time from epochwatch.blocks where number <= $1 order by number desc limit 1) as before,
       (select number, time from epochwatch.blocks where number >= $1 order by number limit 1) as after;
$_$;
COMMENT ON FUNCTION epochwatch.block_time(block bigint) IS 'A block''s timestamp, or else an estimate from the nearest stored blocks. In inferred_ranges it is within a minute.';

CREATE FUNCTION epochwatch.count_divergences() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
begin
  if tg_op = 'TRUNCATE' then
    update epochwatch.totals set divergences = 0;
  else
    update epochwatch.totals
    set divergences = divergences + (select count(*) from changed) * case tg_op when 'INSERT' then 1 else -1 end;
  end if;
  return null;
end;
$$;
COMMENT ON FUNCTION epochwatch.count_divergences() IS 'Keeps totals.divergences, as a trigger.';

CREATE FUNCTION epochwatch.deferral_chains_between(from_block bigint, to_block bigint, only_netuid integer DEFAULT NULL::integer) RETURNS TABLE(netuid integer, registered_block bigint, first_block bigint, last_block bigint, deferred_blocks bigint, due_block bigint, cause text)
    LANGUAGE sql STABLE
    AS $_$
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
$_$;
COMMENT ON FUNCTION epochwatch.deferral_chains_between(from_block bigint, to_block bigint, only_netuid integer) IS 'deferral_chains as these blocks alone show them, both ends included. A chain that crosses an end is cut there.';

CREATE PROCEDURE epochwatch.grant_reader()
    LANGUAGE plpgsql
    AS $$
begin
  grant usage on schema epochwatch to epochwatch_reader;
  grant select on all tables in schema epochwatch to epochwatch_reader;
  -- Later migrations run as the owner of the tables, who need not be the caller.
  execute format(
    'alter default privileges for role %s in schema epochwatch grant select on tables to epochwatch_reader',
    (select relowner::regrole from pg_class where oid = 'epochwatch.epochs'::regclass));
end;
$$;
COMMENT ON PROCEDURE epochwatch.grant_reader() IS 'Lets the role epochwatch_reader select from every present and future table and view of the schema.';

CREATE FUNCTION epochwatch.intervals_between(first_block bigint, last_block bigint, only_netuid integer DEFAULT NULL::integer) RETURNS TABLE(netuid integer, registered_block bigint, block bigint, "time" timestamp with time zone, interval_blocks bigint, tempo integer, drift_blocks bigint)
    LANGUAGE sql STABLE
    SET jit TO 'off'
    AS $_$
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
$_$;
COMMENT ON FUNCTION epochwatch.intervals_between(first_block bigint, last_block bigint, only_netuid integer) IS 'The rows of epoch_intervals that close in these blocks, both included, without reading the rest of the history.';

CREATE FUNCTION epochwatch.mend_causes(edge_block bigint) RETURNS void
    LANGUAGE sql
    AS $$
  with recursive known as (
    select netuid, registered_block, block, due_block, cause
    from epochwatch.deferrals
    where block = edge_block and cause <> 'unknown'
    union all
    select known.netuid, known.registered_block, later.block, known.due_block, known.cause
    from known
    join epochwatch.deferrals as later
      on (later.netuid, later.registered_block, later.block) = (known.netuid, known.registered_block, known.block + 1)
    where later.cause = 'unknown'
  ), mended as (
    update epochwatch.deferrals as deferral set due_block = known.due_block, cause = known.cause
    from known
    where (deferral.netuid, deferral.block) = (known.netuid, known.block) and deferral.cause = 'unknown'
  )
  update epochwatch.epochs as epoch set due_block = known.due_block, cause = known.cause
  from known
  where (epoch.netuid, epoch.registered_block, epoch.block) = (known.netuid, known.registered_block, known.block + 1)
    and epoch.cause = 'unknown';
$$;
COMMENT ON FUNCTION epochwatch.mend_causes(edge_block bigint) IS 'Used by the indexer: carries the causes of the deferrals in a block on to the rows after it that lack theirs.';

CREATE FUNCTION epochwatch.skip_incidents_between(from_block bigint, to_block bigint, only_netuid integer DEFAULT NULL::integer) RETURNS TABLE(netuid integer, registered_block bigint, last_ran_block bigint, first_block bigint, last_block bigint, "time" timestamp with time zone, last_time timestamp with time zone, skipped_slots bigint, safety_net_slots bigint, recovered_block bigint)
    LANGUAGE sql STABLE
    AS $_$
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
$_$;
COMMENT ON FUNCTION epochwatch.skip_incidents_between(from_block bigint, to_block bigint, only_netuid integer) IS 'skip_incidents as these blocks alone show them, both ends included. An incident that crosses an end is cut there.';

CREATE TABLE epochwatch.epochs (
    block bigint NOT NULL,
    "time" timestamp with time zone NOT NULL,
    registered_block bigint NOT NULL,
    due_block bigint,
    epoch_index bigint,
    netuid integer NOT NULL,
    tempo integer NOT NULL,
    outcome text NOT NULL,
    cause text NOT NULL,
    CONSTRAINT epochs_cause_check CHECK ((cause = ANY (ARRAY['tempo'::text, 'trigger'::text, 'safety_net'::text, 'unknown'::text]))),
    CONSTRAINT epochs_outcome_check CHECK ((outcome = ANY (ARRAY['ran'::text, 'skipped'::text])))
)
WITH (autovacuum_vacuum_insert_scale_factor='0.01');
COMMENT ON TABLE epochwatch.epochs IS 'Every slot that a subnet consumed, whether its epoch ran or was skipped.';
COMMENT ON COLUMN epochwatch.epochs.block IS 'Block of the slot.';
COMMENT ON COLUMN epochwatch.epochs."time" IS 'That block''s timestamp.';
COMMENT ON COLUMN epochwatch.epochs.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.epochs.due_block IS 'Block in which it was first due: earlier than block if it was deferred. Null if the cause is unknown.';
COMMENT ON COLUMN epochwatch.epochs.epoch_index IS 'SubnetEpochIndex after the slot; null under legacy rules.';
COMMENT ON COLUMN epochwatch.epochs.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.epochs.tempo IS 'Tempo at the slot, before the calls of its block.';
COMMENT ON COLUMN epochwatch.epochs.outcome IS 'ran, or skipped because the subnet''s state was inconsistent.';
COMMENT ON COLUMN epochwatch.epochs.cause IS 'Why it was due: tempo, trigger or safety_net. unknown if the due block lies in a gap or no known rule explains it.';

CREATE FUNCTION epochwatch.slot_before(of_netuid integer, of_registered_block bigint, before_block bigint, only_ran boolean) RETURNS SETOF epochwatch.epochs
    LANGUAGE sql STABLE
    AS $_$
  -- With an equality on registered_block, the planner may walk back through all subnets' epochs by block.
  select * from epochwatch.epochs
  where netuid = $1 and registered_block between $2 and $2 and block < $3 and (outcome = 'ran' or not $4)
  order by registered_block desc, block desc limit 1;
$_$;
COMMENT ON FUNCTION epochwatch.slot_before(of_netuid integer, of_registered_block bigint, before_block bigint, only_ran boolean) IS 'The row in epochs of a subnet''s last slot before a block, or with only_ran of its last epoch that ran.';

CREATE FUNCTION epochwatch.stretch_starts() RETURNS bigint[]
    LANGUAGE sql STABLE
    AS $$
  select array(select first_block from epochwatch.indexed_ranges order by first_block);
$$;
COMMENT ON FUNCTION epochwatch.stretch_starts() IS 'Where each indexed stretch begins. Two blocks have no gap between them if width_bucket puts them in the same one.';

CREATE FUNCTION epochwatch.unfinished_status(netuid integer, registered_block bigint, block bigint) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  select case when subnet.dissolved_block <= stretch.last_block then 'dissolved'
              when stretch.last_block < (select max(last_block) from epochwatch.indexed_ranges) then 'unobserved'
              else 'open' end
  from epochwatch.subnets as subnet, epochwatch.indexed_ranges as stretch
  where (subnet.netuid, subnet.registered_block) = ($1, $2) and $3 between stretch.first_block and stretch.last_block;
$_$;
COMMENT ON FUNCTION epochwatch.unfinished_status(netuid integer, registered_block bigint, block bigint) IS 'Why an epoch awaited since a block is not in its stretch: dissolved, unobserved (a gap came first) or still open.';

CREATE TABLE epochwatch.blocks (
    number bigint NOT NULL,
    "time" timestamp with time zone NOT NULL,
    spec_version integer NOT NULL,
    hash text NOT NULL
);
COMMENT ON TABLE epochwatch.blocks IS 'Every finalized block that was read. In inferred_ranges, that is only a few.';
COMMENT ON COLUMN epochwatch.blocks.number IS 'Height.';
COMMENT ON COLUMN epochwatch.blocks."time" IS 'The block''s own timestamp.';
COMMENT ON COLUMN epochwatch.blocks.spec_version IS 'The runtime that executed the block. For the block that holds an upgrade, that is the old one.';
COMMENT ON COLUMN epochwatch.blocks.hash IS 'Block hash, as 0x-prefixed hex.';

CREATE TABLE epochwatch.chain (
    singleton boolean DEFAULT true NOT NULL,
    genesis_hash text NOT NULL,
    CONSTRAINT chain_singleton_check CHECK (singleton)
);
COMMENT ON TABLE epochwatch.chain IS 'The chain that this database indexes. Nodes of any other are refused.';
COMMENT ON COLUMN epochwatch.chain.singleton IS 'Keeps the table to one row.';
COMMENT ON COLUMN epochwatch.chain.genesis_hash IS 'Hash of block 0, as 0x-prefixed hex.';

CREATE TABLE epochwatch.deferrals (
    block bigint NOT NULL,
    registered_block bigint NOT NULL,
    due_block bigint,
    netuid integer NOT NULL,
    cause text NOT NULL,
    CONSTRAINT deferrals_cause_check CHECK ((cause = ANY (ARRAY['tempo'::text, 'trigger'::text, 'safety_net'::text, 'unknown'::text])))
);
COMMENT ON TABLE epochwatch.deferrals IS 'Every block in which a subnet was due and the per-block cap made it wait.';
COMMENT ON COLUMN epochwatch.deferrals.block IS 'Block in which it waited.';
COMMENT ON COLUMN epochwatch.deferrals.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.deferrals.due_block IS 'Block in which it was first due. Null if the cause is unknown.';
COMMENT ON COLUMN epochwatch.deferrals.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.deferrals.cause IS 'As in epochs.';

CREATE VIEW epochwatch.crowded_blocks AS
 WITH crowds AS (
         SELECT deferrals.block,
            count(*) AS deferred,
            array_agg(deferrals.netuid ORDER BY deferrals.netuid) AS deferred_netuids
           FROM epochwatch.deferrals
          GROUP BY deferrals.block
        )
 SELECT crowds.block,
    COALESCE(winners."time", ( SELECT blocks."time"
           FROM epochwatch.blocks
          WHERE (blocks.number = crowds.block))) AS "time",
    winners.ran,
    crowds.deferred,
    COALESCE(winners.ran_netuids, '{}'::integer[]) AS ran_netuids,
    crowds.deferred_netuids
   FROM (crowds
     CROSS JOIN LATERAL ( SELECT min(epochs."time") AS "time",
            count(*) AS ran,
            array_agg(epochs.netuid ORDER BY epochs.netuid) AS ran_netuids
           FROM epochwatch.epochs
          WHERE ((epochs.block = crowds.block) AND (epochs.outcome = 'ran'::text))) winners);
COMMENT ON VIEW epochwatch.crowded_blocks IS 'Each block in which more subnets were due than the cap let run.';
COMMENT ON COLUMN epochwatch.crowded_blocks.block IS 'Height.';
COMMENT ON COLUMN epochwatch.crowded_blocks."time" IS 'The block''s timestamp.';
COMMENT ON COLUMN epochwatch.crowded_blocks.ran IS 'Epochs that ran, which is the block''s cap. Skipped slots take no place.';
COMMENT ON COLUMN epochwatch.crowded_blocks.deferred IS 'Subnets that had to wait.';
COMMENT ON COLUMN epochwatch.crowded_blocks.ran_netuids IS 'Those that ran, in ascending order.';
COMMENT ON COLUMN epochwatch.crowded_blocks.deferred_netuids IS 'Those that waited, in ascending order.';

CREATE TABLE epochwatch.events (
    block bigint NOT NULL,
    event_index integer NOT NULL,
    netuid integer,
    name text NOT NULL,
    args jsonb NOT NULL
);
COMMENT ON TABLE epochwatch.events IS 'The events that concern the schedule.';
COMMENT ON COLUMN epochwatch.events.block IS 'Block that holds the event.';
COMMENT ON COLUMN epochwatch.events.event_index IS 'Place in System.Events, from 0.';
COMMENT ON COLUMN epochwatch.events.netuid IS 'Subnet; null for a chain-wide setting.';
COMMENT ON COLUMN epochwatch.events.name IS 'The chain''s name. EpochSkippedDueToInconsistentState is stored as EpochSkipped.';
COMMENT ON COLUMN epochwatch.events.args IS 'Fields by name. Accounts are SS58.';

CREATE VIEW epochwatch.slots AS
 WITH placed AS (
         SELECT epochs.block,
            epochs."time",
            epochs.registered_block,
            epochs.due_block,
            epochs.epoch_index,
            epochs.netuid,
            epochs.tempo,
            epochs.outcome,
            epochs.cause,
            width_bucket(epochs.block, ( SELECT epochwatch.stretch_starts() AS stretch_starts)) AS stretch
           FROM epochwatch.epochs
        )
 SELECT placed.netuid,
    placed.registered_block,
    placed.stretch,
    placed.block,
    placed."time",
    placed.outcome,
    placed.cause,
    placed.due_block,
    placed.tempo,
    max(placed.block) FILTER (WHERE (placed.outcome = 'ran'::text)) OVER earlier AS last_ran_block,
    max(placed."time") FILTER (WHERE (placed.outcome = 'ran'::text)) OVER earlier AS last_ran_time,
    bool_and((placed.epoch_index IS NULL)) FILTER (WHERE (placed.outcome = 'ran'::text)) OVER earlier AS last_ran_legacy,
    lag(placed.outcome) OVER earlier AS previous_outcome,
    lag(placed.tempo) OVER earlier AS previous_tempo
   FROM placed
  WINDOW earlier AS (PARTITION BY placed.netuid, placed.registered_block, placed.stretch ORDER BY placed.block ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING);
COMMENT ON VIEW epochwatch.slots IS 'Each row of epochs with what came before it. It looks back neither over a gap nor to an older subnet of its netuid.';
COMMENT ON COLUMN epochwatch.slots.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.slots.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.slots.stretch IS 'Which of indexed_ranges holds it, from 1. Filling a gap renumbers them.';
COMMENT ON COLUMN epochwatch.slots.block IS 'Block of the slot.';
COMMENT ON COLUMN epochwatch.slots."time" IS 'That block''s timestamp.';
COMMENT ON COLUMN epochwatch.slots.outcome IS 'As in epochs.';
COMMENT ON COLUMN epochwatch.slots.cause IS 'As in epochs.';
COMMENT ON COLUMN epochwatch.slots.due_block IS 'As in epochs.';
COMMENT ON COLUMN epochwatch.slots.tempo IS 'As in epochs.';
COMMENT ON COLUMN epochwatch.slots.last_ran_block IS 'The latest earlier epoch that ran; null if the stretch has none.';
COMMENT ON COLUMN epochwatch.slots.last_ran_time IS 'That epoch''s timestamp.';
COMMENT ON COLUMN epochwatch.slots.last_ran_legacy IS 'That epoch ran under legacy rules.';
COMMENT ON COLUMN epochwatch.slots.previous_outcome IS 'Outcome of the slot before; null if the stretch has none.';
COMMENT ON COLUMN epochwatch.slots.previous_tempo IS 'Tempo at that slot.';

CREATE TABLE epochwatch.subnets (
    netuid integer NOT NULL,
    registered_block bigint NOT NULL,
    dissolved_block bigint,
    name text
);
COMMENT ON TABLE epochwatch.subnets IS 'Every subnet seen in an indexed block. Netuids are used again, so a subnet is its netuid and its registration.';
COMMENT ON COLUMN epochwatch.subnets.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.subnets.registered_block IS 'NetworkRegisteredAt: 0 for a subnet older than that item.';
COMMENT ON COLUMN epochwatch.subnets.dissolved_block IS 'Block of its dissolution; null unless that block is indexed.';
COMMENT ON COLUMN epochwatch.subnets.name IS 'The owner''s latest name for it, with control characters and invalid UTF-8 replaced. Null if none was seen.';

CREATE VIEW epochwatch.subnet_events AS
 WITH births AS (
         SELECT subnet.netuid,
            subnet.registered_block,
            subnet.dissolved_block,
            COALESCE(max(removal.event_index), '-1'::integer) AS after_index
           FROM (epochwatch.subnets subnet
             LEFT JOIN epochwatch.events removal ON (((removal.netuid = subnet.netuid) AND (removal.name = 'NetworkRemoved'::text) AND (removal.block = subnet.registered_block))))
          GROUP BY subnet.netuid, subnet.registered_block, subnet.dissolved_block
        ), lives AS (
         SELECT births.netuid,
            births.registered_block,
            births.dissolved_block,
            births.after_index,
            lead(births.registered_block) OVER successors AS next_block,
            lead(births.after_index) OVER successors AS next_index
           FROM births
          WINDOW successors AS (PARTITION BY births.netuid ORDER BY births.registered_block)
        )
 SELECT events.netuid,
    lives.registered_block,
    events.block,
    events.event_index,
    events.name,
    events.args
   FROM (epochwatch.events
     JOIN lives USING (netuid))
  WHERE ((ROW(events.block, events.event_index) > ROW(lives.registered_block, lives.after_index)) AND ((ROW(events.block, events.event_index) <= ROW(lives.next_block, lives.next_index)) IS NOT FALSE) AND ((events.block <= lives.dissolved_block) IS NOT FALSE));
COMMENT ON VIEW epochwatch.subnet_events IS 'The events of subnets, each with the subnet that held its netuid just then.';
COMMENT ON COLUMN epochwatch.subnet_events.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.subnet_events.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.subnet_events.block IS 'Block that holds the event.';
COMMENT ON COLUMN epochwatch.subnet_events.event_index IS 'Place in System.Events, from 0.';
COMMENT ON COLUMN epochwatch.subnet_events.name IS 'As in events.';
COMMENT ON COLUMN epochwatch.subnet_events.args IS 'As in events.';

CREATE VIEW epochwatch.epoch_intervals AS
 WITH tempo_sets AS (
         SELECT subnet_events.netuid,
            subnet_events.registered_block,
            range_agg(int8range(subnet_events.block, subnet_events.block, '[]'::text)) AS blocks
           FROM epochwatch.subnet_events
          WHERE (subnet_events.name = 'TempoSet'::text)
          GROUP BY subnet_events.netuid, subnet_events.registered_block
        ), intervals AS (
         SELECT slots.netuid,
            slots.registered_block,
            slots.stretch,
            slots.block,
            slots."time",
            slots.outcome,
            slots.cause,
            slots.due_block,
            slots.tempo,
            slots.last_ran_block,
            slots.last_ran_time,
            slots.last_ran_legacy,
            slots.previous_outcome,
            slots.previous_tempo,
            (((tempo_sets.blocks && int8range(slots.last_ran_block, slots.block)) OR (slots.tempo <> slots.previous_tempo)) IS TRUE) AS tempo_changed,
            (slots.tempo + (slots.last_ran_legacy)::integer) AS period
           FROM (epochwatch.slots
             LEFT JOIN tempo_sets USING (netuid, registered_block))
          WHERE ((slots.outcome = 'ran'::text) AND (slots.last_ran_block IS NOT NULL))
        )
 SELECT intervals.netuid,
    intervals.registered_block,
    intervals.last_ran_block AS from_block,
    intervals.block,
    intervals."time",
    (intervals.block - intervals.last_ran_block) AS interval_blocks,
    date_part('epoch'::text, (intervals."time" - intervals.last_ran_time)) AS interval_seconds,
    intervals.tempo,
        CASE
            WHEN (NOT intervals.tempo_changed) THEN intervals.period
            ELSE NULL::integer
        END AS expected_blocks,
        CASE
            WHEN (NOT intervals.tempo_changed) THEN ((intervals.block - intervals.last_ran_block) - intervals.period)
            ELSE NULL::bigint
        END AS drift_blocks,
    intervals.cause,
    (intervals.block - intervals.due_block) AS deferred_blocks,
    intervals.tempo_changed,
    (intervals.previous_outcome = 'skipped'::text) AS after_skips
   FROM intervals;
COMMENT ON VIEW epochwatch.epoch_intervals IS 'From each epoch that ran to the subnet''s next one that ran. No interval spans a gap.';
COMMENT ON COLUMN epochwatch.epoch_intervals.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.epoch_intervals.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.epoch_intervals.from_block IS 'The epoch that opens the interval.';
COMMENT ON COLUMN epochwatch.epoch_intervals.block IS 'The epoch that closes it.';
COMMENT ON COLUMN epochwatch.epoch_intervals."time" IS 'The closing epoch''s timestamp.';
COMMENT ON COLUMN epochwatch.epoch_intervals.interval_blocks IS 'Length in blocks.';
COMMENT ON COLUMN epochwatch.epoch_intervals.interval_seconds IS 'Length by the blocks'' timestamps.';
COMMENT ON COLUMN epochwatch.epoch_intervals.tempo IS 'Tempo at the closing epoch.';
COMMENT ON COLUMN epochwatch.epoch_intervals.expected_blocks IS 'The tempo, plus 1 if the interval opened under legacy rules. Null if tempo_changed.';
COMMENT ON COLUMN epochwatch.epoch_intervals.drift_blocks IS 'interval_blocks less expected_blocks: positive if the epoch came late. Null if tempo_changed.';
COMMENT ON COLUMN epochwatch.epoch_intervals.cause IS 'Cause of the closing epoch, as in epochs.';
COMMENT ON COLUMN epochwatch.epoch_intervals.deferred_blocks IS 'How long the cap made the closing epoch wait. Null if its cause is unknown.';
COMMENT ON COLUMN epochwatch.epoch_intervals.tempo_changed IS 'The tempo was set within the interval. Setting the same value counts, as it restarts the cadence.';
COMMENT ON COLUMN epochwatch.epoch_intervals.after_skips IS 'Slots were skipped within it. skip_incidents has them.';

CREATE VIEW epochwatch.daily_cadence AS
 WITH counts AS (
         SELECT epochs.netuid,
            epochs.registered_block,
            ((epochs."time" AT TIME ZONE 'UTC'::text))::date AS day,
            count(*) FILTER (WHERE (epochs.outcome = 'ran'::text)) AS epochs,
            count(*) FILTER (WHERE ((epochs.outcome = 'ran'::text) AND (epochs.cause = 'tempo'::text))) AS tempo_epochs,
            count(*) FILTER (WHERE ((epochs.outcome = 'ran'::text) AND (epochs.cause = 'trigger'::text))) AS trigger_epochs,
            count(*) FILTER (WHERE ((epochs.outcome = 'ran'::text) AND (epochs.cause = 'safety_net'::text))) AS safety_net_epochs,
            count(*) FILTER (WHERE ((epochs.outcome = 'ran'::text) AND (epochs.cause = 'unknown'::text))) AS unknown_epochs,
            count(*) FILTER (WHERE ((epochs.outcome = 'ran'::text) AND (epochs.due_block < epochs.block))) AS deferred_epochs,
            count(*) FILTER (WHERE (epochs.outcome = 'skipped'::text)) AS skipped_slots
           FROM epochwatch.epochs
          GROUP BY epochs.netuid, epochs.registered_block, (((epochs."time" AT TIME ZONE 'UTC'::text))::date)
        ), lengths AS (
         SELECT epoch_intervals.netuid,
            epoch_intervals.registered_block,
            ((epoch_intervals."time" AT TIME ZONE 'UTC'::text))::date AS day,
            count(*) AS intervals,
            percentile_disc((0.5)::double precision) WITHIN GROUP (ORDER BY epoch_intervals.interval_blocks) AS median_interval_blocks,
            percentile_disc((0.95)::double precision) WITHIN GROUP (ORDER BY epoch_intervals.interval_blocks) AS p95_interval_blocks,
            max(epoch_intervals.interval_blocks) AS longest_interval_blocks,
            avg((epoch_intervals.drift_blocks)::double precision) AS mean_drift_blocks
           FROM epochwatch.epoch_intervals
          GROUP BY epoch_intervals.netuid, epoch_intervals.registered_block, (((epoch_intervals."time" AT TIME ZONE 'UTC'::text))::date)
        )
 SELECT counts.netuid,
    counts.registered_block,
    counts.day,
    ((counts.day)::timestamp without time zone AT TIME ZONE 'UTC'::text) AS "time",
    counts.epochs,
    counts.tempo_epochs,
    counts.trigger_epochs,
    counts.safety_net_epochs,
    counts.unknown_epochs,
    counts.deferred_epochs,
    counts.skipped_slots,
    COALESCE(lengths.intervals, (0)::bigint) AS intervals,
    lengths.median_interval_blocks,
    lengths.p95_interval_blocks,
    lengths.longest_interval_blocks,
    lengths.mean_drift_blocks
   FROM (counts
     LEFT JOIN lengths USING (netuid, registered_block, day));
COMMENT ON VIEW epochwatch.daily_cadence IS 'Each subnet on each UTC day on which it had a slot. An interval belongs to the day on which it closed.';
COMMENT ON COLUMN epochwatch.daily_cadence.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.daily_cadence.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.daily_cadence.day IS 'The day in UTC, whatever the session''s time zone.';
COMMENT ON COLUMN epochwatch.daily_cadence."time" IS 'The midnight that begins it.';
COMMENT ON COLUMN epochwatch.daily_cadence.epochs IS 'Epochs that ran. The next four columns add up to it.';
COMMENT ON COLUMN epochwatch.daily_cadence.tempo_epochs IS 'Those due by tempo.';
COMMENT ON COLUMN epochwatch.daily_cadence.trigger_epochs IS 'Those that the owner triggered.';
COMMENT ON COLUMN epochwatch.daily_cadence.safety_net_epochs IS 'Those that the safety net forced.';
COMMENT ON COLUMN epochwatch.daily_cadence.unknown_epochs IS 'Those whose cause is unknown.';
COMMENT ON COLUMN epochwatch.daily_cadence.deferred_epochs IS 'Epochs that ran after their due block, where that is known.';
COMMENT ON COLUMN epochwatch.daily_cadence.skipped_slots IS 'Slots that were skipped.';
COMMENT ON COLUMN epochwatch.daily_cadence.intervals IS 'Rows in epoch_intervals. A subnet''s first epoch closes none, nor does its first after a gap.';
COMMENT ON COLUMN epochwatch.daily_cadence.median_interval_blocks IS 'Median interval: of two middle ones, the shorter. Null without intervals.';
COMMENT ON COLUMN epochwatch.daily_cadence.p95_interval_blocks IS 'The shortest interval that 95% of them do not exceed. With under 20 intervals, that is the longest.';
COMMENT ON COLUMN epochwatch.daily_cadence.longest_interval_blocks IS 'Longest interval.';
COMMENT ON COLUMN epochwatch.daily_cadence.mean_drift_blocks IS 'Mean of drift_blocks, which leaves out the intervals with a tempo change.';

CREATE TABLE epochwatch.validator_epochs (
    block bigint NOT NULL,
    "time" timestamp with time zone NOT NULL,
    registered_block bigint NOT NULL,
    weights_age_blocks bigint NOT NULL,
    vtrust double precision,
    dividends double precision,
    emission_rao bigint,
    median_vtrust double precision,
    median_emission_rao bigint,
    netuid integer NOT NULL,
    uid integer NOT NULL,
    active boolean,
    permit boolean,
    counted boolean,
    hotkey text NOT NULL,
    reasons text[] NOT NULL,
    earned_rao bigint,
    median_earned_rao bigint,
    stake_share double precision,
    mechanisms integer,
    counted_mechanisms integer[]
);
COMMENT ON TABLE epochwatch.validator_epochs IS 'Each watched hotkey at each epoch that ran where it had a uid. A column is null where the chain has no value.';
COMMENT ON COLUMN epochwatch.validator_epochs.block IS 'Block of the epoch.';
COMMENT ON COLUMN epochwatch.validator_epochs."time" IS 'That block''s timestamp.';
COMMENT ON COLUMN epochwatch.validator_epochs.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.validator_epochs.weights_age_blocks IS 'Blocks since its latest update, on any mechanism.';
COMMENT ON COLUMN epochwatch.validator_epochs.vtrust IS 'ValidatorTrust, from 0 to 1. It does not show whether the weights counted.';
COMMENT ON COLUMN epochwatch.validator_epochs.dividends IS 'Its share of the dividends, from 0 to 1.';
COMMENT ON COLUMN epochwatch.validator_epochs.emission_rao IS 'The chain''s Emission, in billionths of an alpha. On a subnet with several mechanisms it is too low: see earned_rao.';
COMMENT ON COLUMN epochwatch.validator_epochs.median_vtrust IS 'Median vtrust of the subnet''s permit holders.';
COMMENT ON COLUMN epochwatch.validator_epochs.median_emission_rao IS 'Their median emission.';
COMMENT ON COLUMN epochwatch.validator_epochs.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.validator_epochs.uid IS 'Its uid on the subnet.';
COMMENT ON COLUMN epochwatch.validator_epochs.active IS 'It was within its activity cutoff, on any mechanism.';
COMMENT ON COLUMN epochwatch.validator_epochs.permit IS 'It held the permit that this epoch used.';
COMMENT ON COLUMN epochwatch.validator_epochs.counted IS 'Its weights went into the consensus, on any mechanism.';
COMMENT ON COLUMN epochwatch.validator_epochs.hotkey IS 'SS58 address.';
COMMENT ON COLUMN epochwatch.validator_epochs.reasons IS 'Why its weights did not count on the other mechanisms: any of inactive, no_permit, no_weights, no_stake and masked.';
COMMENT ON COLUMN epochwatch.validator_epochs.earned_rao IS 'What it earned, before its take and its parents'' shares. Null where that cannot be known.';
COMMENT ON COLUMN epochwatch.validator_epochs.median_earned_rao IS 'What the median permit holder earned.';
COMMENT ON COLUMN epochwatch.validator_epochs.stake_share IS 'StakeWeight: its share of the subnet''s stake, from 0 to 1.';
COMMENT ON COLUMN epochwatch.validator_epochs.mechanisms IS 'How many mechanisms the subnet had.';
COMMENT ON COLUMN epochwatch.validator_epochs.counted_mechanisms IS 'The mechanisms on which its weights counted.';

CREATE VIEW epochwatch.daily_validator_epochs AS
 SELECT dated.hotkey,
    dated.netuid,
    dated.registered_block,
    dated.day,
    ((dated.day)::timestamp without time zone AT TIME ZONE 'UTC'::text) AS "time",
    count(*) AS epochs,
    count(*) FILTER (WHERE dated.counted) AS counted_epochs,
    avg(dated.vtrust) AS mean_vtrust,
    avg(dated.median_vtrust) AS mean_median_vtrust,
    avg(dated.dividends) AS mean_dividends,
    (sum(dated.emission_rao))::bigint AS emission_rao,
    (sum(dated.median_emission_rao))::bigint AS median_emission_rao,
    (sum(dated.earned_rao))::bigint AS earned_rao,
    (sum(dated.median_earned_rao))::bigint AS median_earned_rao,
    count(dated.earned_rao) AS earned_epochs,
    (sum(dated.dividends) FILTER (WHERE (dated.stake_share > (0)::double precision)) / NULLIF(sum(dated.stake_share), (0)::double precision)) AS dividends_per_stake
   FROM ( SELECT validator_epochs.block,
            validator_epochs."time",
            validator_epochs.registered_block,
            validator_epochs.weights_age_blocks,
            validator_epochs.vtrust,
            validator_epochs.dividends,
            validator_epochs.emission_rao,
            validator_epochs.median_vtrust,
            validator_epochs.median_emission_rao,
            validator_epochs.netuid,
            validator_epochs.uid,
            validator_epochs.active,
            validator_epochs.permit,
            validator_epochs.counted,
            validator_epochs.hotkey,
            validator_epochs.reasons,
            validator_epochs.earned_rao,
            validator_epochs.median_earned_rao,
            validator_epochs.stake_share,
            validator_epochs.mechanisms,
            validator_epochs.counted_mechanisms,
            ((validator_epochs."time" AT TIME ZONE 'UTC'::text))::date AS day
           FROM epochwatch.validator_epochs) dated
  GROUP BY dated.hotkey, dated.netuid, dated.registered_block, dated.day;
COMMENT ON VIEW epochwatch.daily_validator_epochs IS 'validator_epochs by UTC day.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.hotkey IS 'SS58 address.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.day IS 'The day in UTC, whatever the session''s time zone.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs."time" IS 'The midnight that begins it.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.epochs IS 'Epochs that ran while it was watched.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.counted_epochs IS 'Those in which its weights counted.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.mean_vtrust IS 'Mean of its vtrust.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.mean_median_vtrust IS 'Mean of the permit holders'' median.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.mean_dividends IS 'Mean of its share of the dividends.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.emission_rao IS 'The sum of the chain''s Emission, which can be too low.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.median_emission_rao IS 'The same for the median permit holder.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.earned_rao IS 'What it earned, in the epochs where that is known.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.median_earned_rao IS 'What the median permit holder earned in those.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.earned_epochs IS 'The epochs whose earnings are known.';
COMMENT ON COLUMN epochwatch.daily_validator_epochs.dividends_per_stake IS 'Its share of the dividends over its share of the stake, where 1 is par.';

CREATE VIEW epochwatch.deferral_chains AS
 SELECT chains.netuid,
    chains.registered_block,
    chains.first_block,
    chains.last_block,
    chains.deferred_blocks,
    chains.due_block,
    chains.cause,
    slot.block AS epoch_block,
    COALESCE(slot."time", ( SELECT blocks."time"
           FROM epochwatch.blocks
          WHERE (blocks.number = chains.last_block))) AS "time",
    COALESCE(slot.outcome, epochwatch.unfinished_status(chains.netuid, chains.registered_block, chains.last_block)) AS status
   FROM (epochwatch.deferral_chains_between((0)::bigint, '9223372036854775807'::bigint) chains(netuid, registered_block, first_block, last_block, deferred_blocks, due_block, cause)
     LEFT JOIN epochwatch.epochs slot ON (((slot.netuid = chains.netuid) AND (slot.registered_block = chains.registered_block) AND (slot.block = (chains.last_block + 1)))));
COMMENT ON VIEW epochwatch.deferral_chains IS 'Each run of consecutive blocks in which the cap made a subnet wait. A gap cuts a chain in two.';
COMMENT ON COLUMN epochwatch.deferral_chains.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.deferral_chains.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.deferral_chains.first_block IS 'First block in which it waited.';
COMMENT ON COLUMN epochwatch.deferral_chains.last_block IS 'Last block in which it waited.';
COMMENT ON COLUMN epochwatch.deferral_chains.deferred_blocks IS 'How many blocks that makes.';
COMMENT ON COLUMN epochwatch.deferral_chains.due_block IS 'Block in which it was first due. Null if the cause is unknown.';
COMMENT ON COLUMN epochwatch.deferral_chains.cause IS 'As in epochs.';
COMMENT ON COLUMN epochwatch.deferral_chains.epoch_block IS 'The slot that ended the wait; null unless status is ran or skipped.';
COMMENT ON COLUMN epochwatch.deferral_chains."time" IS 'Timestamp of epoch_block, or without one of last_block.';
COMMENT ON COLUMN epochwatch.deferral_chains.status IS 'ran or skipped; without a slot, open, dissolved, or unobserved if a gap came first.';

CREATE TABLE epochwatch.deregistrations (
    hotkey text NOT NULL,
    netuid integer NOT NULL,
    block bigint NOT NULL,
    exact boolean DEFAULT false NOT NULL
);
COMMENT ON TABLE epochwatch.deregistrations IS 'Each time that a watched hotkey lost its uid, or its subnet was dissolved. A swap is not one.';
COMMENT ON COLUMN epochwatch.deregistrations.hotkey IS 'SS58 address.';
COMMENT ON COLUMN epochwatch.deregistrations.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.deregistrations.block IS 'Block in which it happened or, unless exact, at which it was first seen.';
COMMENT ON COLUMN epochwatch.deregistrations.exact IS 'The block in which it happened is known.';

CREATE TABLE epochwatch.divergences (
    block bigint NOT NULL,
    netuid integer,
    subject text NOT NULL,
    predicted text NOT NULL,
    found text NOT NULL
);
COMMENT ON TABLE epochwatch.divergences IS 'Where the chain did not do what its known rules say. The other tables hold what the chain did.';
COMMENT ON COLUMN epochwatch.divergences.block IS 'Block that differed.';
COMMENT ON COLUMN epochwatch.divergences.netuid IS 'Subnet; null for a chain-wide setting.';
COMMENT ON COLUMN epochwatch.divergences.subject IS 'turn (ran, skipped, deferred or idle), or a storage item.';
COMMENT ON COLUMN epochwatch.divergences.predicted IS 'What the rules gave.';
COMMENT ON COLUMN epochwatch.divergences.found IS 'What the chain has.';

CREATE TABLE epochwatch.drand_rounds (
    block bigint NOT NULL,
    round bigint NOT NULL,
    lag_seconds integer NOT NULL
);
COMMENT ON TABLE epochwatch.drand_rounds IS 'The newest drand round on chain, after each block that was read with --watch.';
COMMENT ON COLUMN epochwatch.drand_rounds.block IS 'Height.';
COMMENT ON COLUMN epochwatch.drand_rounds.round IS 'Drand.LastStoredRound.';
COMMENT ON COLUMN epochwatch.drand_rounds.lag_seconds IS 'From when that round was due to the block''s timestamp.';

CREATE TABLE epochwatch.forecast_move_log (
    netuid integer NOT NULL,
    registered_block bigint NOT NULL,
    at_block bigint NOT NULL,
    old_epoch_block bigint,
    new_epoch_block bigint
);
COMMENT ON TABLE epochwatch.forecast_move_log IS 'Each time that the live forecast of a slot moved. Only following the head writes it, so it depends on uptime.';
COMMENT ON COLUMN epochwatch.forecast_move_log.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.forecast_move_log.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.forecast_move_log.at_block IS 'Block in which it moved.';
COMMENT ON COLUMN epochwatch.forecast_move_log.old_epoch_block IS 'The forecast before; null if there was none.';
COMMENT ON COLUMN epochwatch.forecast_move_log.new_epoch_block IS 'The forecast after, or the slot itself if it came unannounced; null if there is none.';

CREATE VIEW epochwatch.forecast_moves AS
 SELECT forecast_move_log.netuid,
    forecast_move_log.registered_block,
    forecast_move_log.at_block AS block,
    ( SELECT blocks."time"
           FROM epochwatch.blocks
          WHERE (blocks.number = forecast_move_log.at_block)) AS "time",
    forecast_move_log.old_epoch_block,
    forecast_move_log.new_epoch_block,
    (forecast_move_log.new_epoch_block - forecast_move_log.old_epoch_block) AS moved_blocks,
    GREATEST((LEAST(forecast_move_log.old_epoch_block, forecast_move_log.new_epoch_block) - forecast_move_log.at_block), (0)::bigint) AS notice_blocks
   FROM epochwatch.forecast_move_log;
COMMENT ON VIEW epochwatch.forecast_moves IS 'Each move of the live forecast, with the notice that it left.';
COMMENT ON COLUMN epochwatch.forecast_moves.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.forecast_moves.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.forecast_moves.block IS 'Block in which it moved.';
COMMENT ON COLUMN epochwatch.forecast_moves."time" IS 'That block''s timestamp.';
COMMENT ON COLUMN epochwatch.forecast_moves.old_epoch_block IS 'As in forecast_move_log.';
COMMENT ON COLUMN epochwatch.forecast_moves.new_epoch_block IS 'As in forecast_move_log.';
COMMENT ON COLUMN epochwatch.forecast_moves.moved_blocks IS 'How far: negative if earlier. Null if either forecast is null.';
COMMENT ON COLUMN epochwatch.forecast_moves.notice_blocks IS 'Blocks left until the nearer of the two forecasts. 0 if the slot came unannounced, or failed to come.';

CREATE VIEW epochwatch.forecast_stability AS
 SELECT subnet.netuid,
    subnet.registered_block,
    moved."time",
    moved.moves,
    moved.moves_earlier,
    moved.moves_later,
    moved.moves_without_notice,
    moved.largest_move_blocks,
    moved.shortest_notice_blocks,
    moved.median_notice_blocks,
    followed.slots,
    (((100)::double precision * (moved.moves)::double precision) / (NULLIF(followed.slots, 0))::double precision) AS moves_per_100_slots
   FROM ((epochwatch.subnets subnet
     CROSS JOIN LATERAL ( SELECT ( SELECT blocks."time"
                   FROM epochwatch.blocks
                  WHERE (blocks.number = max(move.block))) AS "time",
            count(*) AS moves,
            count(*) FILTER (WHERE (move.moved_blocks < 0)) AS moves_earlier,
            count(*) FILTER (WHERE (move.moved_blocks > 0)) AS moves_later,
            count(*) FILTER (WHERE (move.notice_blocks = 0)) AS moves_without_notice,
            max(abs(move.moved_blocks)) AS largest_move_blocks,
            min(move.notice_blocks) AS shortest_notice_blocks,
            percentile_disc((0.5)::double precision) WITHIN GROUP (ORDER BY move.notice_blocks) AS median_notice_blocks
           FROM epochwatch.forecast_moves move
          WHERE ((move.netuid = subnet.netuid) AND (move.registered_block = subnet.registered_block))) moved)
     CROSS JOIN LATERAL ( SELECT count(*) AS slots
           FROM epochwatch.epochs
          WHERE (((epochs.netuid = subnet.netuid) AND (epochs.registered_block = subnet.registered_block)) AND (epochs.block >= ( SELECT min(forecast_move_log.at_block) AS min
                   FROM epochwatch.forecast_move_log)))) followed);
COMMENT ON VIEW epochwatch.forecast_stability IS 'For each subnet, how often and how late its live forecast moved.';
COMMENT ON COLUMN epochwatch.forecast_stability.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.forecast_stability.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.forecast_stability."time" IS 'When it last moved; null if it never did.';
COMMENT ON COLUMN epochwatch.forecast_stability.moves IS 'Rows in forecast_moves.';
COMMENT ON COLUMN epochwatch.forecast_stability.moves_earlier IS 'Those that brought the slot forward.';
COMMENT ON COLUMN epochwatch.forecast_stability.moves_later IS 'Those that put it off.';
COMMENT ON COLUMN epochwatch.forecast_stability.moves_without_notice IS 'Those that left no notice at all.';
COMMENT ON COLUMN epochwatch.forecast_stability.largest_move_blocks IS 'The farthest move, in either direction.';
COMMENT ON COLUMN epochwatch.forecast_stability.shortest_notice_blocks IS 'The least notice that a move left.';
COMMENT ON COLUMN epochwatch.forecast_stability.median_notice_blocks IS 'Median notice: of two middle ones, the shorter.';
COMMENT ON COLUMN epochwatch.forecast_stability.slots IS 'Its slots since the first move of any subnet, which stands for when following began. Backfilled downtime counts too.';
COMMENT ON COLUMN epochwatch.forecast_stability.moves_per_100_slots IS 'The rate of moves; null without slots.';

CREATE TABLE epochwatch.forecasts (
    netuid integer NOT NULL,
    registered_block bigint NOT NULL,
    at_block bigint NOT NULL,
    tempo integer NOT NULL,
    next_epoch_block bigint,
    next_epoch_time timestamp with time zone,
    cause text,
    freeze_from_block bigint,
    skipping boolean NOT NULL
)
WITH (fillfactor='30');
COMMENT ON TABLE epochwatch.forecasts IS 'Each subnet''s current forecast, which supposes that nobody makes a call.';
COMMENT ON COLUMN epochwatch.forecasts.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.forecasts.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.forecasts.at_block IS 'The block after which the forecast starts.';
COMMENT ON COLUMN epochwatch.forecasts.tempo IS 'Tempo after that block.';
COMMENT ON COLUMN epochwatch.forecasts.next_epoch_block IS 'Next slot, after deferrals. Null at tempo 0, or if the cap never leaves it room.';
COMMENT ON COLUMN epochwatch.forecasts.next_epoch_time IS 'Estimate from the chain''s block time.';
COMMENT ON COLUMN epochwatch.forecasts.cause IS 'As in epochs.';
COMMENT ON COLUMN epochwatch.forecasts.freeze_from_block IS 'First block after at_block and before the slot that refuses admin calls; null if there is none.';
COMMENT ON COLUMN epochwatch.forecasts.skipping IS 'The last slot was skipped, so the next is expected to be.';

CREATE TABLE epochwatch.indexed_ranges (
    first_block bigint NOT NULL,
    last_block bigint NOT NULL,
    parent_hash text NOT NULL,
    CONSTRAINT indexed_ranges_check CHECK ((last_block >= first_block))
);
COMMENT ON TABLE epochwatch.indexed_ranges IS 'The ranges of blocks that are indexed, inferred ones too. Neighbours are merged, so a gap lies between any two rows.';
COMMENT ON COLUMN epochwatch.indexed_ranges.first_block IS 'First block of the stretch.';
COMMENT ON COLUMN epochwatch.indexed_ranges.last_block IS 'Last block of the stretch, included.';
COMMENT ON COLUMN epochwatch.indexed_ranges.parent_hash IS 'Hash of the block before the first, against which a run that fills the gap is checked.';

CREATE VIEW epochwatch.gaps AS
 SELECT after_each.from_block,
    after_each.to_block
   FROM ( SELECT (indexed_ranges.last_block + 1) AS from_block,
            (lead(indexed_ranges.first_block) OVER (ORDER BY indexed_ranges.first_block) - 1) AS to_block
           FROM epochwatch.indexed_ranges) after_each
  WHERE (after_each.to_block IS NOT NULL);
COMMENT ON VIEW epochwatch.gaps IS 'What is missing between the lowest and the highest indexed block.';
COMMENT ON COLUMN epochwatch.gaps.from_block IS 'First missing block.';
COMMENT ON COLUMN epochwatch.gaps.to_block IS 'Last missing block, included.';

CREATE TABLE epochwatch.hotkey_swaps (
    block bigint NOT NULL,
    event_index integer NOT NULL,
    netuid integer,
    old_hotkey text NOT NULL,
    new_hotkey text NOT NULL,
    exact boolean DEFAULT true NOT NULL
);
COMMENT ON TABLE epochwatch.hotkey_swaps IS 'Each swap from or to a watched hotkey. The new key is watched from then on.';
COMMENT ON COLUMN epochwatch.hotkey_swaps.block IS 'Block of the swap.';
COMMENT ON COLUMN epochwatch.hotkey_swaps.event_index IS 'Its place in System.Events.';
COMMENT ON COLUMN epochwatch.hotkey_swaps.netuid IS 'Subnet; null for all subnets.';
COMMENT ON COLUMN epochwatch.hotkey_swaps.old_hotkey IS 'SS58 address that gave up its uids.';
COMMENT ON COLUMN epochwatch.hotkey_swaps.new_hotkey IS 'SS58 address that took them.';
COMMENT ON COLUMN epochwatch.hotkey_swaps.exact IS 'False if only a later state showed the swap. Then block is where it was noticed, and event_index is made up.';

CREATE TABLE epochwatch.inferred_ranges (
    first_block bigint NOT NULL,
    last_block bigint NOT NULL,
    CONSTRAINT inferred_ranges_check CHECK ((last_block >= first_block))
);
COMMENT ON TABLE epochwatch.inferred_ranges IS 'The parts of indexed_ranges that were worked out, not read block by block. There, blocks has only those that were read.';
COMMENT ON COLUMN epochwatch.inferred_ranges.first_block IS 'First block of the range.';
COMMENT ON COLUMN epochwatch.inferred_ranges.last_block IS 'Last block of the range, included.';

CREATE TABLE epochwatch.last_seats (
    hotkey text NOT NULL,
    netuid integer NOT NULL,
    uid integer NOT NULL,
    joined_block bigint,
    permit boolean NOT NULL,
    subnet_size integer NOT NULL,
    coldkey text NOT NULL,
    seen_block bigint NOT NULL
)
WITH (fillfactor='30');
COMMENT ON TABLE epochwatch.last_seats IS 'The watched hotkeys'' uids as they were last seen at the head. Unlike validators, it keeps them through any outage.';
COMMENT ON COLUMN epochwatch.last_seats.hotkey IS 'SS58 address.';
COMMENT ON COLUMN epochwatch.last_seats.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.last_seats.uid IS 'Its uid on the subnet.';
COMMENT ON COLUMN epochwatch.last_seats.joined_block IS 'BlockAtRegistration, which a swap keeps. Null in rows of version 0.1.';
COMMENT ON COLUMN epochwatch.last_seats.permit IS 'It held a validator permit.';
COMMENT ON COLUMN epochwatch.last_seats.subnet_size IS 'Uids on the subnet, which only a trim lowers.';
COMMENT ON COLUMN epochwatch.last_seats.coldkey IS 'SS58 address of the hotkey''s owner; empty if that is not known.';
COMMENT ON COLUMN epochwatch.last_seats.seen_block IS 'The block of which the row speaks.';

CREATE TABLE epochwatch.message_cursors (
    destination text NOT NULL,
    through_block bigint NOT NULL
);
COMMENT ON TABLE epochwatch.message_cursors IS 'For each webhook, how far the stored blocks have been turned into messages.';
COMMENT ON COLUMN epochwatch.message_cursors.destination IS 'As in outbox.';
COMMENT ON COLUMN epochwatch.message_cursors.through_block IS 'No block up to this one makes another message.';

CREATE TABLE epochwatch.migrations (
    version integer NOT NULL,
    name text NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);
COMMENT ON TABLE epochwatch.migrations IS 'The migrations that have been applied.';
COMMENT ON COLUMN epochwatch.migrations.version IS 'Its number. The highest is the format of this database.';
COMMENT ON COLUMN epochwatch.migrations.name IS 'Its file.';
COMMENT ON COLUMN epochwatch.migrations.applied_at IS 'When it was applied.';

CREATE TABLE epochwatch.miss_counts (
    hotkey text NOT NULL,
    netuid integer NOT NULL,
    registered_block bigint NOT NULL,
    mechanism integer NOT NULL,
    missed bigint NOT NULL,
    drand_stalled bigint NOT NULL
);
COMMENT ON TABLE epochwatch.miss_counts IS 'A cache of each seat''s missed reveals since watching began. A row is deleted when they change, and counted again.';
COMMENT ON COLUMN epochwatch.miss_counts.hotkey IS 'SS58 address.';
COMMENT ON COLUMN epochwatch.miss_counts.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.miss_counts.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.miss_counts.mechanism IS 'Mechanism within the subnet, from 0.';
COMMENT ON COLUMN epochwatch.miss_counts.missed IS 'Commits with the status missed.';
COMMENT ON COLUMN epochwatch.miss_counts.drand_stalled IS 'Those of them with the reason drand_stalled.';

CREATE VIEW epochwatch.skip_incidents AS
 SELECT skip_incidents_between.netuid,
    skip_incidents_between.registered_block,
    skip_incidents_between.last_ran_block,
    skip_incidents_between.first_block,
    skip_incidents_between.last_block,
    skip_incidents_between."time",
    skip_incidents_between.last_time,
    skip_incidents_between.skipped_slots,
    skip_incidents_between.safety_net_slots,
    skip_incidents_between.recovered_block,
        CASE
            WHEN (skip_incidents_between.recovered_block IS NOT NULL) THEN 'recovered'::text
            ELSE epochwatch.unfinished_status(skip_incidents_between.netuid, skip_incidents_between.registered_block, skip_incidents_between.last_block)
        END AS status
   FROM epochwatch.skip_incidents_between((0)::bigint, '9223372036854775807'::bigint) skip_incidents_between(netuid, registered_block, last_ran_block, first_block, last_block, "time", last_time, skipped_slots, safety_net_slots, recovered_block);
COMMENT ON VIEW epochwatch.skip_incidents IS 'Each run of skipped slots with no epoch running between them. A gap cuts an incident in two.';
COMMENT ON COLUMN epochwatch.skip_incidents.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.skip_incidents.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.skip_incidents.last_ran_block IS 'The epoch before it. Null if the stretch has none, and then the incident may have begun earlier.';
COMMENT ON COLUMN epochwatch.skip_incidents.first_block IS 'First skipped slot.';
COMMENT ON COLUMN epochwatch.skip_incidents.last_block IS 'Last skipped slot.';
COMMENT ON COLUMN epochwatch.skip_incidents."time" IS 'Timestamp of first_block.';
COMMENT ON COLUMN epochwatch.skip_incidents.last_time IS 'Timestamp of last_block.';
COMMENT ON COLUMN epochwatch.skip_incidents.skipped_slots IS 'Slots skipped.';
COMMENT ON COLUMN epochwatch.skip_incidents.safety_net_slots IS 'Those of them that the safety net made due.';
COMMENT ON COLUMN epochwatch.skip_incidents.recovered_block IS 'The epoch that ended it; null unless status is recovered.';
COMMENT ON COLUMN epochwatch.skip_incidents.status IS 'recovered, open, dissolved, or unobserved if a gap came first.';

CREATE VIEW epochwatch.missed_safety_net_epochs AS
 SELECT incident.netuid,
    incident.registered_block,
    incident.last_ran_block,
    missed.due_block,
    missed.first_block,
    missed.last_block,
    missed."time",
    incident.safety_net_slots AS missed_slots,
    ((missed.last_block - missed.due_block) + 1) AS overdue_blocks,
    incident.recovered_block,
    incident.status
   FROM (epochwatch.skip_incidents incident
     CROSS JOIN LATERAL ( SELECT min(epochs.due_block) AS due_block,
            min(epochs.block) AS first_block,
            max(epochs.block) AS last_block,
            min(epochs."time") AS "time"
           FROM epochwatch.epochs
          WHERE (((epochs.netuid = incident.netuid) AND (epochs.registered_block = incident.registered_block)) AND ((epochs.block >= incident.first_block) AND (epochs.block <= incident.last_block)) AND (epochs.cause = 'safety_net'::text))) missed)
  WHERE (incident.safety_net_slots > 0);
COMMENT ON VIEW epochwatch.missed_safety_net_epochs IS 'Each skip incident in which the safety net made an epoch due, and that was skipped too. A deferral is not a miss.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs.last_ran_block IS 'As in skip_incidents.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs.due_block IS 'Block in which the first missed slot was due.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs.first_block IS 'First skipped slot whose cause is the safety net.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs.last_block IS 'Last such slot.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs."time" IS 'Timestamp of first_block.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs.missed_slots IS 'How many such slots there were.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs.overdue_blocks IS 'From due_block to last_block, both included.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs.recovered_block IS 'As in skip_incidents.';
COMMENT ON COLUMN epochwatch.missed_safety_net_epochs.status IS 'As in skip_incidents.';

CREATE TABLE epochwatch.outbox (
    destination text NOT NULL,
    id text NOT NULL,
    "position" bigint NOT NULL,
    netuid integer NOT NULL,
    message jsonb NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    next_attempt_at timestamp with time zone DEFAULT now() NOT NULL,
    delivered_at timestamp with time zone,
    last_error text,
    set_aside boolean DEFAULT false NOT NULL
);
COMMENT ON TABLE epochwatch.outbox IS 'Webhook messages, delivered or not, for 7 days.';
COMMENT ON COLUMN epochwatch.outbox.destination IS 'A digest of the webhook''s URL, which is a secret and is not stored.';
COMMENT ON COLUMN epochwatch.outbox.id IS 'The same for every attempt and in every process.';
COMMENT ON COLUMN epochwatch.outbox."position" IS 'Order of delivery among one subnet''s messages.';
COMMENT ON COLUMN epochwatch.outbox.netuid IS 'Subnet that the message is about; 0 if it is about no single one.';
COMMENT ON COLUMN epochwatch.outbox.message IS 'The message in its plain JSON form.';
COMMENT ON COLUMN epochwatch.outbox.created_at IS 'When it was written.';
COMMENT ON COLUMN epochwatch.outbox.attempts IS 'Deliveries tried.';
COMMENT ON COLUMN epochwatch.outbox.next_attempt_at IS 'No process tries it before this.';
COMMENT ON COLUMN epochwatch.outbox.delivered_at IS 'When the receiver accepted it; null until then.';
COMMENT ON COLUMN epochwatch.outbox.last_error IS 'Why the latest attempt failed.';
COMMENT ON COLUMN epochwatch.outbox.set_aside IS 'Whether the receiver keeps rejecting the message, so that later messages of its subnet do not wait for it.';

ALTER TABLE epochwatch.outbox ALTER COLUMN "position" ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME epochwatch.outbox_position_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE epochwatch.reveal_epochs (
    netuid integer NOT NULL,
    block bigint NOT NULL,
    registered_block bigint NOT NULL,
    commit_epoch bigint NOT NULL,
    salted_commit_epoch bigint,
    paused boolean DEFAULT false NOT NULL
);
COMMENT ON TABLE epochwatch.reveal_epochs IS 'Which commits the chain tries to reveal, on the watched hotkeys'' subnets. A row holds until the next, which may repeat it.';
COMMENT ON COLUMN epochwatch.reveal_epochs.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.reveal_epochs.block IS 'From this block on.';
COMMENT ON COLUMN epochwatch.reveal_epochs.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.reveal_epochs.commit_epoch IS 'The epoch whose commits are tried. Older ones have expired.';
COMMENT ON COLUMN epochwatch.reveal_epochs.salted_commit_epoch IS 'The epoch whose salted commits can be revealed.';
COMMENT ON COLUMN epochwatch.reveal_epochs.paused IS 'The subnet is deferred, so no timelocked commit is tried or expires.';

CREATE TABLE epochwatch.salted_reveals (
    block bigint NOT NULL,
    event_index integer NOT NULL,
    hotkey text NOT NULL,
    netuid integer NOT NULL,
    commit_epoch bigint NOT NULL,
    hashes text[] NOT NULL,
    drops_earlier boolean NOT NULL
);
COMMENT ON TABLE epochwatch.salted_reveals IS 'Each WeightsRevealed and WeightsBatchRevealed of a watched hotkey.';
COMMENT ON COLUMN epochwatch.salted_reveals.block IS 'Block that holds the event.';
COMMENT ON COLUMN epochwatch.salted_reveals.event_index IS 'Place in System.Events, from 0.';
COMMENT ON COLUMN epochwatch.salted_reveals.hotkey IS 'SS58 address that revealed, which after a swap is not the one that committed.';
COMMENT ON COLUMN epochwatch.salted_reveals.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.salted_reveals.commit_epoch IS 'Index of the epoch whose commits could be revealed then.';
COMMENT ON COLUMN epochwatch.salted_reveals.hashes IS 'The commits that it revealed.';
COMMENT ON COLUMN epochwatch.salted_reveals.drops_earlier IS 'It dropped the hotkey''s earlier commits, which a batch does not.';

CREATE TABLE epochwatch.subnet_counters (
    netuid integer NOT NULL,
    registered_block bigint NOT NULL,
    subject text NOT NULL,
    cause text NOT NULL,
    count bigint NOT NULL
)
WITH (fillfactor='50');
COMMENT ON TABLE epochwatch.subnet_counters IS 'What the counters in /metrics show: each subnet''s rows in the blocks that were recent when they were stored.';
COMMENT ON COLUMN epochwatch.subnet_counters.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.subnet_counters.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.subnet_counters.subject IS 'ran, skipped, deferred, TempoSet or EpochTriggered.';
COMMENT ON COLUMN epochwatch.subnet_counters.cause IS 'For ran and skipped, as in epochs. Otherwise empty.';
COMMENT ON COLUMN epochwatch.subnet_counters.count IS 'How many.';

CREATE VIEW epochwatch.tempo_history AS
 WITH sightings AS (
         SELECT epochs.netuid,
            epochs.registered_block,
            epochs.block,
            '-1'::integer AS place,
            epochs.tempo,
            false AS was_set
           FROM epochwatch.epochs
        UNION ALL
         SELECT subnet_events.netuid,
            subnet_events.registered_block,
            subnet_events.block,
            subnet_events.event_index,
            ((subnet_events.args ->> 'tempo'::text))::integer AS int4,
            true
           FROM epochwatch.subnet_events
          WHERE (subnet_events.name = 'TempoSet'::text)
        UNION ALL
         SELECT forecasts.netuid,
            forecasts.registered_block,
            forecasts.at_block,
            2147483647,
            forecasts.tempo,
            false
           FROM epochwatch.forecasts
        ), compared AS (
         SELECT placed.netuid,
            placed.registered_block,
            placed.block,
            placed.place,
            placed.tempo,
            placed.was_set,
            placed.stretch,
            lag(placed.tempo) OVER (PARTITION BY placed.netuid, placed.registered_block, placed.stretch ORDER BY placed.block, placed.place) AS previous_tempo
           FROM ( SELECT sightings.netuid,
                    sightings.registered_block,
                    sightings.block,
                    sightings.place,
                    sightings.tempo,
                    sightings.was_set,
                    width_bucket(sightings.block, ( SELECT epochwatch.stretch_starts() AS stretch_starts)) AS stretch
                   FROM sightings) placed
        ), changes AS (
         SELECT compared.netuid,
            compared.registered_block,
            compared.block,
            compared.place,
            compared.tempo,
            compared.was_set,
            compared.stretch,
            compared.previous_tempo,
            lead(compared.block) OVER (PARTITION BY compared.netuid, compared.registered_block, compared.stretch ORDER BY compared.block, compared.place) AS next_block
           FROM compared
          WHERE (compared.was_set OR (compared.tempo IS DISTINCT FROM compared.previous_tempo))
        ), ranges AS (
         SELECT changes.netuid,
            changes.registered_block,
            changes.tempo,
            changes.previous_tempo,
            changes.was_set,
                CASE
                    WHEN (changes.was_set OR (changes.previous_tempo IS NOT NULL)) THEN changes.block
                    ELSE GREATEST(stretches.first_block, changes.registered_block)
                END AS from_block,
            LEAST((changes.next_block - 1), (subnets.dissolved_block - 1), stretches.last_block) AS to_block
           FROM ((changes
             JOIN epochwatch.subnets USING (netuid, registered_block))
             JOIN ( SELECT indexed_ranges.first_block,
                    indexed_ranges.last_block,
                    indexed_ranges.parent_hash,
                    row_number() OVER (ORDER BY indexed_ranges.first_block) AS stretch
                   FROM epochwatch.indexed_ranges) stretches USING (stretch))
        )
 SELECT ranges.netuid,
    ranges.registered_block,
    ranges.from_block,
    ranges.to_block,
    epochwatch.block_time(ranges.from_block) AS "time",
    epochwatch.block_time(ranges.to_block) AS to_time,
    ranges.tempo,
    ranges.previous_tempo,
    ranges.was_set
   FROM ranges
  WHERE (ranges.from_block <= ranges.to_block);
COMMENT ON VIEW epochwatch.tempo_history IS 'The tempo that each indexed block left in storage, as ranges. A slot obeys the tempo that the block before it left.';
COMMENT ON COLUMN epochwatch.tempo_history.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.tempo_history.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.tempo_history.from_block IS 'Block of the change, of the registration, or the first of an indexed stretch.';
COMMENT ON COLUMN epochwatch.tempo_history.to_block IS 'Last block, included: the one before the next change or the dissolution, or the last of the stretch.';
COMMENT ON COLUMN epochwatch.tempo_history."time" IS 'Timestamp of from_block.';
COMMENT ON COLUMN epochwatch.tempo_history.to_time IS 'Timestamp of to_block.';
COMMENT ON COLUMN epochwatch.tempo_history.tempo IS 'The tempo. At 0 the subnet never runs.';
COMMENT ON COLUMN epochwatch.tempo_history.previous_tempo IS 'The tempo that it replaced; null if the stretch does not show it.';
COMMENT ON COLUMN epochwatch.tempo_history.was_set IS 'A TempoSet in from_block began the range. Each begins one, even for the same value, and a block''s last one wins.';

CREATE TABLE epochwatch.told (
    destination text NOT NULL,
    hotkey text NOT NULL,
    netuid integer NOT NULL,
    mechanism integer NOT NULL,
    subject text NOT NULL,
    state text NOT NULL,
    block bigint NOT NULL
);
COMMENT ON TABLE epochwatch.told IS 'What each webhook was last told about each condition.';
COMMENT ON COLUMN epochwatch.told.destination IS 'As in outbox.';
COMMENT ON COLUMN epochwatch.told.hotkey IS 'Hotkey that the condition is about; empty for a condition of a subnet or the chain.';
COMMENT ON COLUMN epochwatch.told.netuid IS 'Subnet that the condition is about; 0 if it is about no single one.';
COMMENT ON COLUMN epochwatch.told.mechanism IS 'Mechanism that the condition is about; 0 if it is about no single one.';
COMMENT ON COLUMN epochwatch.told.subject IS 'seat, permit, activity, cutoff, weights, epochs, drand or a swap. first_judged and last_judged bound what has been compared.';
COMMENT ON COLUMN epochwatch.told.state IS 'The state of the condition that the webhook last heard of.';
COMMENT ON COLUMN epochwatch.told.block IS 'Where that state began.';

CREATE TABLE epochwatch.totals (
    singleton boolean DEFAULT true NOT NULL,
    divergences bigint NOT NULL,
    counted_blocks int8multirange,
    CONSTRAINT totals_singleton_check CHECK (singleton)
);
COMMENT ON TABLE epochwatch.totals IS 'Running totals, for the metrics.';
COMMENT ON COLUMN epochwatch.totals.singleton IS 'Keeps the table to one row.';
COMMENT ON COLUMN epochwatch.totals.divergences IS 'Rows in divergences.';
COMMENT ON COLUMN epochwatch.totals.counted_blocks IS 'The blocks that subnet_counters has counted or passed over. Null until the head is first followed.';

CREATE VIEW epochwatch.trigger_latencies AS
 WITH triggers AS (
         SELECT subnet_events.netuid,
            subnet_events.registered_block,
            subnet_events.block,
            ( SELECT blocks."time"
                   FROM epochwatch.blocks
                  WHERE (blocks.number = subnet_events.block)) AS "time",
            (subnet_events.args ->> 'by'::text) AS triggered_by,
            ((subnet_events.args ->> 'fires_at'::text))::bigint AS fires_at
           FROM epochwatch.subnet_events
          WHERE (subnet_events.name = 'EpochTriggered'::text)
        )
 SELECT triggers.netuid,
    triggers.registered_block,
    triggers.block,
    triggers."time",
    triggers.triggered_by,
    triggers.fires_at,
    slot.block AS epoch_block,
    slot.cause,
    (slot.block - triggers.block) AS latency_blocks,
    date_part('epoch'::text, (slot."time" - triggers."time")) AS latency_seconds,
    (slot.block - triggers.fires_at) AS late_blocks,
    COALESCE(slot.outcome, epochwatch.unfinished_status(triggers.netuid, triggers.registered_block, triggers.block)) AS status
   FROM (triggers
     LEFT JOIN LATERAL ( SELECT epochs.block,
            epochs."time",
            epochs.registered_block,
            epochs.due_block,
            epochs.epoch_index,
            epochs.netuid,
            epochs.tempo,
            epochs.outcome,
            epochs.cause
           FROM epochwatch.epochs
          WHERE (((epochs.netuid = triggers.netuid) AND (epochs.registered_block = triggers.registered_block)) AND (epochs.block > triggers.block))
          ORDER BY epochs.block
         LIMIT 1) slot ON ((width_bucket(slot.block, ( SELECT epochwatch.stretch_starts() AS stretch_starts)) = width_bucket(triggers.block, ( SELECT epochwatch.stretch_starts() AS stretch_starts)))));
COMMENT ON VIEW epochwatch.trigger_latencies IS 'Each epoch that an owner triggered, and the slot that answered it.';
COMMENT ON COLUMN epochwatch.trigger_latencies.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.trigger_latencies.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.trigger_latencies.block IS 'Block of the call.';
COMMENT ON COLUMN epochwatch.trigger_latencies."time" IS 'That block''s timestamp.';
COMMENT ON COLUMN epochwatch.trigger_latencies.triggered_by IS 'The caller''s SS58 address.';
COMMENT ON COLUMN epochwatch.trigger_latencies.fires_at IS 'The block that the chain promised.';
COMMENT ON COLUMN epochwatch.trigger_latencies.epoch_block IS 'The subnet''s next slot; null unless status is ran or skipped.';
COMMENT ON COLUMN epochwatch.trigger_latencies.cause IS 'That slot''s cause: trigger, unless something else made it due first.';
COMMENT ON COLUMN epochwatch.trigger_latencies.latency_blocks IS 'From the call to the slot.';
COMMENT ON COLUMN epochwatch.trigger_latencies.latency_seconds IS 'The same by the blocks'' timestamps.';
COMMENT ON COLUMN epochwatch.trigger_latencies.late_blocks IS 'From fires_at to the slot: positive if it was deferred or the tempo was 0, negative if another cause came first.';
COMMENT ON COLUMN epochwatch.trigger_latencies.status IS 'ran or skipped; without a slot, open, dissolved, or unobserved if a gap came first.';

CREATE TABLE epochwatch.validator_incidents (
    block bigint NOT NULL,
    hotkey text NOT NULL,
    netuid integer NOT NULL,
    mechanism integer NOT NULL,
    kind text NOT NULL,
    value bigint NOT NULL,
    exact boolean DEFAULT true NOT NULL
);
COMMENT ON TABLE epochwatch.validator_incidents IS 'Changes in a watched hotkey''s standing, and in its subnets'' settings.';
COMMENT ON COLUMN epochwatch.validator_incidents.block IS 'Block of the change.';
COMMENT ON COLUMN epochwatch.validator_incidents.hotkey IS 'SS58 address.';
COMMENT ON COLUMN epochwatch.validator_incidents.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.validator_incidents.mechanism IS 'Mechanism; 0 for what concerns the whole subnet.';
COMMENT ON COLUMN epochwatch.validator_incidents.kind IS 'near_cutoff, inactive, active_again, permit_lost, mechanism_removed, version_key_changed, reveal_period_changed or immunity_changed.';
COMMENT ON COLUMN epochwatch.validator_incidents.value IS 'For the first three, the block from which it is inactive. For permit_lost, its uid. Otherwise the mechanism or new setting.';
COMMENT ON COLUMN epochwatch.validator_incidents.exact IS 'False if no node had the block in which a permit was lost. Then block is where that was noticed.';

CREATE TABLE epochwatch.validators (
    hotkey text NOT NULL,
    netuid integer NOT NULL,
    mechanism integer NOT NULL,
    uid integer NOT NULL,
    at_block bigint NOT NULL,
    last_update_block bigint NOT NULL,
    weights_set_since_epoch boolean NOT NULL,
    weights_allowed_from_block bigint NOT NULL,
    inactive_from_block bigint NOT NULL,
    active_at_next_epoch boolean,
    permit boolean NOT NULL,
    immune_until_block bigint NOT NULL,
    pending_commits integer NOT NULL,
    reveal_from_block bigint,
    reveal_to_block bigint,
    missed_reveals integer NOT NULL,
    will_count boolean,
    reasons text[] DEFAULT '{}'::text[] NOT NULL,
    act_by_block bigint,
    standing text DEFAULT ''::text NOT NULL,
    activity text
)
WITH (fillfactor='30');
COMMENT ON TABLE epochwatch.validators IS 'Each watched hotkey on each subnet and mechanism where it is registered now.';
COMMENT ON COLUMN epochwatch.validators.hotkey IS 'SS58 address.';
COMMENT ON COLUMN epochwatch.validators.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.validators.mechanism IS 'Mechanism within the subnet, from 0.';
COMMENT ON COLUMN epochwatch.validators.uid IS 'Its uid on the subnet.';
COMMENT ON COLUMN epochwatch.validators.at_block IS 'The block of which the row speaks.';
COMMENT ON COLUMN epochwatch.validators.last_update_block IS 'LastUpdate: its latest commit, plain weights or registration. A reveal does not move it.';
COMMENT ON COLUMN epochwatch.validators.weights_set_since_epoch IS 'It has set or committed weights since the last epoch that ran.';
COMMENT ON COLUMN epochwatch.validators.weights_allowed_from_block IS 'First block in which the rate limit lets it again.';
COMMENT ON COLUMN epochwatch.validators.inactive_from_block IS 'First block past the activity cutoff, without a new update.';
COMMENT ON COLUMN epochwatch.validators.active_at_next_epoch IS 'The next epoch comes before inactive_from_block. Null if none is coming.';
COMMENT ON COLUMN epochwatch.validators.permit IS 'It holds a validator permit.';
COMMENT ON COLUMN epochwatch.validators.immune_until_block IS 'First block without immunity.';
COMMENT ON COLUMN epochwatch.validators.pending_commits IS 'Commits that await their reveal. weight_commits lists them.';
COMMENT ON COLUMN epochwatch.validators.reveal_from_block IS 'Where the oldest pending commit''s reveal epoch is forecast to begin, or at_block if it has begun.';
COMMENT ON COLUMN epochwatch.validators.reveal_to_block IS 'Forecast last block of that epoch.';
COMMENT ON COLUMN epochwatch.validators.missed_reveals IS 'Commits whose reveal epoch passed without one, since watching began.';
COMMENT ON COLUMN epochwatch.validators.will_count IS 'Its weights will count at the next epoch if nobody makes a call. Null if a sealed commit decides.';
COMMENT ON COLUMN epochwatch.validators.reasons IS 'Why not: those of validator_epochs, epochs_skipped or no_epoch.';
COMMENT ON COLUMN epochwatch.validators.act_by_block IS 'Last block in which a call can still mend that.';
COMMENT ON COLUMN epochwatch.validators.standing IS 'The cause and what to do, in words.';
COMMENT ON COLUMN epochwatch.validators.activity IS 'active, near_cutoff or inactive. Null where no weights are expected: without a permit, on a Null subnet, at tempo 0.';

CREATE TABLE epochwatch.watched_hotkeys (
    hotkey text NOT NULL,
    since_block bigint,
    at_block bigint,
    covered int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    name text,
    recorded int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    judged int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    sampled int8multirange DEFAULT '{}'::int8multirange NOT NULL
);
COMMENT ON TABLE epochwatch.watched_hotkeys IS 'Every hotkey that has been watched.';
COMMENT ON COLUMN epochwatch.watched_hotkeys.hotkey IS 'SS58 address.';
COMMENT ON COLUMN epochwatch.watched_hotkeys.since_block IS 'Block at which watching began.';
COMMENT ON COLUMN epochwatch.watched_hotkeys.at_block IS 'Newest block at which it was watched.';
COMMENT ON COLUMN epochwatch.watched_hotkeys.covered IS 'The blocks whose weight events are stored for it.';
COMMENT ON COLUMN epochwatch.watched_hotkeys.name IS 'The name that --watch NAME=ADDRESS last gave it.';
COMMENT ON COLUMN epochwatch.watched_hotkeys.recorded IS 'The part of covered that also has its epochs, swaps, incidents and drand rounds.';
COMMENT ON COLUMN epochwatch.watched_hotkeys.judged IS 'The part of recorded that was read by version 0.2 or later. backfill --watch reads the rest again, and corrects it.';
COMMENT ON COLUMN epochwatch.watched_hotkeys.sampled IS 'The blocks for which --infer has filled validator_epochs from the epochs'' own blocks. They add nothing to covered.';

CREATE TABLE epochwatch.weight_commits (
    block bigint NOT NULL,
    event_index integer NOT NULL,
    hotkey text NOT NULL,
    netuid integer NOT NULL,
    registered_block bigint NOT NULL,
    mechanism integer NOT NULL,
    commit_epoch bigint NOT NULL,
    status text DEFAULT 'pending'::text NOT NULL,
    reveal_from_block bigint,
    reveal_to_block bigint,
    revealed_block bigint,
    revealed_event_index integer,
    round bigint,
    settled_block bigint,
    reason text,
    late_since_block bigint,
    kind text DEFAULT 'timelocked'::text NOT NULL,
    hash text,
    holder text,
    seen_queued_block bigint,
    CONSTRAINT weight_commits_kind_check CHECK ((kind = ANY (ARRAY['timelocked'::text, 'salted'::text]))),
    CONSTRAINT weight_commits_status_check CHECK ((status = ANY (ARRAY['pending'::text, 'revealed'::text, 'missed'::text, 'superseded'::text, 'unobserved'::text, 'void'::text])))
);
COMMENT ON TABLE epochwatch.weight_commits IS 'What became of each commit of a watched hotkey.';
COMMENT ON COLUMN epochwatch.weight_commits.block IS 'Block of the commit.';
COMMENT ON COLUMN epochwatch.weight_commits.event_index IS 'Its place in System.Events.';
COMMENT ON COLUMN epochwatch.weight_commits.hotkey IS 'SS58 address of the hotkey that committed.';
COMMENT ON COLUMN epochwatch.weight_commits.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.weight_commits.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.weight_commits.mechanism IS 'Mechanism within the subnet, from 0.';
COMMENT ON COLUMN epochwatch.weight_commits.commit_epoch IS 'Index of the epoch that it belongs to.';
COMMENT ON COLUMN epochwatch.weight_commits.status IS 'pending, revealed or missed; superseded by a later commit on a Null subnet, or by a later salted one''s reveal; void if its seat or mechanism went first; unobserved if its fate may lie in blocks that were not watched.';
COMMENT ON COLUMN epochwatch.weight_commits.reveal_from_block IS 'Latest forecast of where its reveal epoch begins.';
COMMENT ON COLUMN epochwatch.weight_commits.reveal_to_block IS 'Latest forecast of that epoch''s last block.';
COMMENT ON COLUMN epochwatch.weight_commits.revealed_block IS 'Block of its reveal.';
COMMENT ON COLUMN epochwatch.weight_commits.revealed_event_index IS 'The reveal''s place in System.Events.';
COMMENT ON COLUMN epochwatch.weight_commits.round IS 'The drand round that unlocks it.';
COMMENT ON COLUMN epochwatch.weight_commits.settled_block IS 'Block that decided its status; null while it is pending.';
COMMENT ON COLUMN epochwatch.weight_commits.reason IS 'Why it was missed: rejected, version_key (rejected after a new one), expired (not revealed in its epoch) or drand_stalled.';
COMMENT ON COLUMN epochwatch.weight_commits.late_since_block IS 'Block at which its round was first forecast to come too late. Only following the head writes it.';
COMMENT ON COLUMN epochwatch.weight_commits.kind IS 'timelocked, which the chain reveals, or salted, which the validator does.';
COMMENT ON COLUMN epochwatch.weight_commits.hash IS 'Of a salted commit.';
COMMENT ON COLUMN epochwatch.weight_commits.holder IS 'The key that a swap gave a salted commit to. Null if there is none.';
COMMENT ON COLUMN epochwatch.weight_commits.seen_queued_block IS 'Latest block after which it was still queued, although by the known rules the chain was done with it.';

CREATE TABLE epochwatch.weight_events (
    block bigint NOT NULL,
    event_index integer NOT NULL,
    hotkey text NOT NULL,
    netuid integer NOT NULL,
    registered_block bigint NOT NULL,
    mechanism integer NOT NULL,
    name text NOT NULL,
    commit_epoch bigint,
    round bigint,
    replaces_earlier boolean DEFAULT false NOT NULL
);
COMMENT ON TABLE epochwatch.weight_events IS 'The weight events of the watched hotkeys, and of no others.';
COMMENT ON COLUMN epochwatch.weight_events.block IS 'Block that holds the event.';
COMMENT ON COLUMN epochwatch.weight_events.event_index IS 'Place in System.Events, from 0.';
COMMENT ON COLUMN epochwatch.weight_events.hotkey IS 'SS58 address.';
COMMENT ON COLUMN epochwatch.weight_events.netuid IS 'Subnet number.';
COMMENT ON COLUMN epochwatch.weight_events.registered_block IS 'With netuid, the row in subnets.';
COMMENT ON COLUMN epochwatch.weight_events.mechanism IS 'Mechanism within the subnet, from 0.';
COMMENT ON COLUMN epochwatch.weight_events.name IS 'WeightsSet, TimelockedWeightsCommitted or TimelockedWeightsRevealed. A reveal emits WeightsSet too.';
COMMENT ON COLUMN epochwatch.weight_events.commit_epoch IS 'Index of the epoch that a commit belongs to, or whose commits a reveal opens. Null for WeightsSet.';
COMMENT ON COLUMN epochwatch.weight_events.round IS 'The drand round that unlocks a commit.';
COMMENT ON COLUMN epochwatch.weight_events.replaces_earlier IS 'A commit on a Null subnet, which replaces the earlier one of its epoch.';

ALTER TABLE ONLY epochwatch.blocks
    ADD CONSTRAINT blocks_pkey PRIMARY KEY (number);

ALTER TABLE ONLY epochwatch.chain
    ADD CONSTRAINT chain_pkey PRIMARY KEY (singleton);

ALTER TABLE ONLY epochwatch.deferrals
    ADD CONSTRAINT deferrals_pkey PRIMARY KEY (netuid, block);

ALTER TABLE ONLY epochwatch.deregistrations
    ADD CONSTRAINT deregistrations_pkey PRIMARY KEY (hotkey, netuid, block);

ALTER TABLE ONLY epochwatch.drand_rounds
    ADD CONSTRAINT drand_rounds_pkey PRIMARY KEY (block);

ALTER TABLE ONLY epochwatch.epochs
    ADD CONSTRAINT epochs_pkey PRIMARY KEY (netuid, block);

ALTER TABLE ONLY epochwatch.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (block, event_index);

ALTER TABLE ONLY epochwatch.forecast_move_log
    ADD CONSTRAINT forecast_move_log_pkey PRIMARY KEY (netuid, at_block);

ALTER TABLE ONLY epochwatch.forecasts
    ADD CONSTRAINT forecasts_pkey PRIMARY KEY (netuid);

ALTER TABLE ONLY epochwatch.hotkey_swaps
    ADD CONSTRAINT hotkey_swaps_pkey PRIMARY KEY (block, event_index);

ALTER TABLE ONLY epochwatch.indexed_ranges
    ADD CONSTRAINT indexed_ranges_int8range_excl EXCLUDE USING gist (int8range(first_block, last_block, '[]'::text) WITH &&);

ALTER TABLE ONLY epochwatch.indexed_ranges
    ADD CONSTRAINT indexed_ranges_pkey PRIMARY KEY (first_block);

ALTER TABLE ONLY epochwatch.inferred_ranges
    ADD CONSTRAINT inferred_ranges_int8range_excl EXCLUDE USING gist (int8range(first_block, last_block, '[]'::text) WITH &&);

ALTER TABLE ONLY epochwatch.inferred_ranges
    ADD CONSTRAINT inferred_ranges_pkey PRIMARY KEY (first_block);

ALTER TABLE ONLY epochwatch.last_seats
    ADD CONSTRAINT last_seats_pkey PRIMARY KEY (hotkey, netuid);

ALTER TABLE ONLY epochwatch.message_cursors
    ADD CONSTRAINT message_cursors_pkey PRIMARY KEY (destination);

ALTER TABLE ONLY epochwatch.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY epochwatch.miss_counts
    ADD CONSTRAINT miss_counts_pkey PRIMARY KEY (hotkey, netuid, registered_block, mechanism);

ALTER TABLE ONLY epochwatch.outbox
    ADD CONSTRAINT outbox_pkey PRIMARY KEY (destination, id);

ALTER TABLE ONLY epochwatch.reveal_epochs
    ADD CONSTRAINT reveal_epochs_pkey PRIMARY KEY (netuid, block);

ALTER TABLE ONLY epochwatch.salted_reveals
    ADD CONSTRAINT salted_reveals_pkey PRIMARY KEY (block, event_index);

ALTER TABLE ONLY epochwatch.subnet_counters
    ADD CONSTRAINT subnet_counters_pkey PRIMARY KEY (netuid, registered_block, subject, cause);

ALTER TABLE ONLY epochwatch.subnets
    ADD CONSTRAINT subnets_pkey PRIMARY KEY (netuid, registered_block);

ALTER TABLE ONLY epochwatch.told
    ADD CONSTRAINT told_pkey PRIMARY KEY (destination, hotkey, netuid, mechanism, subject);

ALTER TABLE ONLY epochwatch.totals
    ADD CONSTRAINT totals_pkey PRIMARY KEY (singleton);

ALTER TABLE ONLY epochwatch.validator_epochs
    ADD CONSTRAINT validator_epochs_pkey PRIMARY KEY (hotkey, netuid, block);

ALTER TABLE ONLY epochwatch.validator_incidents
    ADD CONSTRAINT validator_incidents_pkey PRIMARY KEY (block, hotkey, netuid, mechanism, kind);

ALTER TABLE ONLY epochwatch.validators
    ADD CONSTRAINT validators_pkey PRIMARY KEY (hotkey, netuid, mechanism);

ALTER TABLE ONLY epochwatch.watched_hotkeys
    ADD CONSTRAINT watched_hotkeys_pkey PRIMARY KEY (hotkey);

ALTER TABLE ONLY epochwatch.weight_commits
    ADD CONSTRAINT weight_commits_one_per_reveal EXCLUDE USING btree (revealed_block WITH =, revealed_event_index WITH =) WHERE ((kind = 'timelocked'::text)) DEFERRABLE;

ALTER TABLE ONLY epochwatch.weight_commits
    ADD CONSTRAINT weight_commits_pkey PRIMARY KEY (block, event_index);

ALTER TABLE ONLY epochwatch.weight_events
    ADD CONSTRAINT weight_events_pkey PRIMARY KEY (block, event_index);

CREATE INDEX blocks_time_idx ON epochwatch.blocks USING brin ("time");

CREATE INDEX deferrals_block_idx ON epochwatch.deferrals USING btree (block);

CREATE INDEX deregistrations_block_idx ON epochwatch.deregistrations USING btree (block);

CREATE INDEX divergences_block_idx ON epochwatch.divergences USING btree (block);

CREATE INDEX drand_rounds_round_block_idx ON epochwatch.drand_rounds USING btree (round, block);

CREATE INDEX epochs_block_idx ON epochwatch.epochs USING btree (block);

CREATE INDEX epochs_block_netuid_idx ON epochwatch.epochs USING btree (block, netuid) WHERE (outcome = 'skipped'::text);

CREATE INDEX epochs_netuid_registered_block_block_time_due_block_epoch_i_idx ON epochwatch.epochs USING btree (netuid, registered_block, block) INCLUDE ("time", due_block, epoch_index, tempo, outcome, cause);

CREATE INDEX events_netuid_name_block_idx ON epochwatch.events USING btree (netuid, name, block);

CREATE INDEX hotkey_swaps_old_hotkey_idx ON epochwatch.hotkey_swaps USING btree (old_hotkey);

CREATE INDEX outbox_created_at_idx ON epochwatch.outbox USING btree (created_at);

CREATE INDEX outbox_destination_netuid_position_idx ON epochwatch.outbox USING btree (destination, netuid, "position") WHERE (delivered_at IS NULL);

CREATE INDEX salted_reveals_netuid_commit_epoch_idx ON epochwatch.salted_reveals USING btree (netuid, commit_epoch);

CREATE INDEX validator_epochs_block_idx ON epochwatch.validator_epochs USING btree (block);

CREATE INDEX validator_incidents_hotkey_netuid_idx ON epochwatch.validator_incidents USING btree (hotkey, netuid) WHERE (NOT exact);

CREATE INDEX weight_commits_holder_idx ON epochwatch.weight_commits USING btree (holder) WHERE (holder IS NOT NULL);

CREATE INDEX weight_commits_hotkey_netuid_block_idx ON epochwatch.weight_commits USING btree (hotkey, netuid, block) WHERE (status = 'pending'::text);

CREATE INDEX weight_commits_hotkey_netuid_mechanism_commit_epoch_idx ON epochwatch.weight_commits USING btree (hotkey, netuid, mechanism, commit_epoch);

CREATE INDEX weight_commits_hotkey_netuid_registered_block_mechanism_blo_idx ON epochwatch.weight_commits USING btree (hotkey, netuid, registered_block, mechanism, block) WHERE (status = 'missed'::text);

CREATE INDEX weight_commits_int8range_idx ON epochwatch.weight_commits USING gist (int8range(block, settled_block, '[]'::text));

CREATE INDEX weight_events_hotkey_netuid_mechanism_commit_epoch_idx ON epochwatch.weight_events USING btree (hotkey, netuid, mechanism, commit_epoch);

CREATE TRIGGER count_deleted AFTER DELETE ON epochwatch.divergences REFERENCING OLD TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION epochwatch.count_divergences();

CREATE TRIGGER count_inserted AFTER INSERT ON epochwatch.divergences REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION epochwatch.count_divergences();

CREATE TRIGGER count_truncated AFTER TRUNCATE ON epochwatch.divergences FOR EACH STATEMENT EXECUTE FUNCTION epochwatch.count_divergences();
