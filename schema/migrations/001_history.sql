-- The chain's history, and the current forecast.

create table epochwatch.chain (
  singleton    boolean primary key default true check (singleton),
  genesis_hash text not null
);
comment on table epochwatch.chain is 'The chain that this database indexes. Nodes of any other are refused.';
comment on column epochwatch.chain.singleton is 'Keeps the table to one row.';
comment on column epochwatch.chain.genesis_hash is 'Hash of block 0, as 0x-prefixed hex.';

create table epochwatch.indexed_ranges (
  first_block bigint primary key,
  last_block  bigint not null check (last_block >= first_block),
  parent_hash text not null,
  exclude using gist (int8range(first_block, last_block, '[]') with &&)
);
comment on table epochwatch.indexed_ranges is
  'The stretches of blocks that are whole in every table. Neighbours are merged, so a gap lies between any two rows.';
comment on column epochwatch.indexed_ranges.first_block is 'First block of the stretch.';
comment on column epochwatch.indexed_ranges.last_block is 'Last block of the stretch, included.';
comment on column epochwatch.indexed_ranges.parent_hash is
  'Hash of the block before the first, against which a run that fills the gap is checked.';

create view epochwatch.gaps as
select from_block, to_block
from (select last_block + 1 as from_block, lead(first_block) over (order by first_block) - 1 as to_block
      from epochwatch.indexed_ranges) as after_each
where to_block is not null;
comment on view epochwatch.gaps is 'What is missing between the lowest and the highest indexed block.';
comment on column epochwatch.gaps.from_block is 'First missing block.';
comment on column epochwatch.gaps.to_block is 'Last missing block, included.';

create table epochwatch.blocks (
  number       bigint primary key,
  time         timestamptz not null,
  spec_version integer not null,
  hash         text not null
);
create index on epochwatch.blocks using brin (time);
comment on table epochwatch.blocks is 'Every indexed finalized block.';
comment on column epochwatch.blocks.number is 'Height.';
comment on column epochwatch.blocks.time is 'The block''s own timestamp.';
comment on column epochwatch.blocks.spec_version is
  'The runtime that executed the block. For the block that holds an upgrade, that is the old one.';
comment on column epochwatch.blocks.hash is 'Block hash, as 0x-prefixed hex.';

create table epochwatch.events (
  block       bigint not null,
  event_index integer not null,
  netuid      integer,
  name        text not null,
  args        jsonb not null,
  primary key (block, event_index)
);
create index on epochwatch.events (netuid, name, block);
comment on table epochwatch.events is 'The events that concern the schedule.';
comment on column epochwatch.events.block is 'Block that holds the event.';
comment on column epochwatch.events.event_index is 'Place in System.Events, from 0.';
comment on column epochwatch.events.netuid is 'Subnet; null for a chain-wide setting.';
comment on column epochwatch.events.name is
  'The chain''s name. EpochSkippedDueToInconsistentState is stored as EpochSkipped.';
comment on column epochwatch.events.args is 'Fields by name. Accounts are SS58.';

create table epochwatch.subnets (
  netuid           integer not null,
  registered_block bigint not null,
  dissolved_block  bigint,
  name             text,
  primary key (netuid, registered_block)
);
comment on table epochwatch.subnets is
  'Every subnet seen in an indexed block. Netuids are used again, so a subnet is its netuid and its registration.';
comment on column epochwatch.subnets.netuid is 'Subnet number.';
comment on column epochwatch.subnets.registered_block is 'NetworkRegisteredAt: 0 for a subnet older than that item.';
comment on column epochwatch.subnets.dissolved_block is 'Block of its dissolution; null unless that block is indexed.';
comment on column epochwatch.subnets.name is
  'The owner''s latest name for it, with control characters and invalid UTF-8 replaced. Null if none was seen.';

create table epochwatch.epochs (
  block            bigint not null,
  time             timestamptz not null,
  registered_block bigint not null,
  due_block        bigint,
  epoch_index      bigint,
  netuid           integer not null,
  tempo            integer not null,
  outcome          text not null check (outcome in ('ran', 'skipped')),
  cause            text not null check (cause in ('tempo', 'trigger', 'safety_net', 'unknown')),
  primary key (netuid, block)
);
create index on epochwatch.epochs (block);
comment on table epochwatch.epochs is 'Every slot that a subnet consumed, whether its epoch ran or was skipped.';
comment on column epochwatch.epochs.block is 'Block of the slot.';
comment on column epochwatch.epochs.time is 'That block''s timestamp.';
comment on column epochwatch.epochs.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.epochs.due_block is
  'Block in which it was first due: earlier than block if it was deferred. Null if the cause is unknown.';
comment on column epochwatch.epochs.epoch_index is 'SubnetEpochIndex after the slot; null under legacy rules.';
comment on column epochwatch.epochs.netuid is 'Subnet number.';
comment on column epochwatch.epochs.tempo is 'Tempo at the slot, before the calls of its block.';
comment on column epochwatch.epochs.outcome is 'ran, or skipped because the subnet''s state was inconsistent.';
comment on column epochwatch.epochs.cause is
  'Why it was due: tempo, trigger or safety_net. unknown if the due block lies in a gap or no known rule explains it.';

create table epochwatch.deferrals (
  block            bigint not null,
  registered_block bigint not null,
  due_block        bigint,
  netuid           integer not null,
  cause            text not null check (cause in ('tempo', 'trigger', 'safety_net', 'unknown')),
  primary key (netuid, block)
);
create index on epochwatch.deferrals (block);
comment on table epochwatch.deferrals is 'Every block in which a subnet was due and the per-block cap made it wait.';
comment on column epochwatch.deferrals.block is 'Block in which it waited.';
comment on column epochwatch.deferrals.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.deferrals.due_block is 'Block in which it was first due. Null if the cause is unknown.';
comment on column epochwatch.deferrals.netuid is 'Subnet number.';
comment on column epochwatch.deferrals.cause is 'As in epochs.';

create table epochwatch.divergences (
  block     bigint not null,
  netuid    integer,
  subject   text not null,
  predicted text not null,
  found     text not null
);
create index on epochwatch.divergences (block);
comment on table epochwatch.divergences is
  'Where the chain did not do what its known rules say. The other tables hold what the chain did.';
comment on column epochwatch.divergences.block is 'Block that differed.';
comment on column epochwatch.divergences.netuid is 'Subnet; null for a chain-wide setting.';
comment on column epochwatch.divergences.subject is 'turn (ran, skipped, deferred or idle), or a storage item.';
comment on column epochwatch.divergences.predicted is 'What the rules gave.';
comment on column epochwatch.divergences.found is 'What the chain has.';

create table epochwatch.forecasts (
  netuid            integer primary key,
  registered_block  bigint not null,
  at_block          bigint not null,
  tempo             integer not null,
  next_epoch_block  bigint,
  next_epoch_time   timestamptz,
  cause             text,
  freeze_from_block bigint,
  skipping          boolean not null
) with (fillfactor = 30);
comment on table epochwatch.forecasts is 'Each subnet''s current forecast, which supposes that nobody makes a call.';
comment on column epochwatch.forecasts.netuid is 'Subnet number.';
comment on column epochwatch.forecasts.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.forecasts.at_block is 'The block after which the forecast starts.';
comment on column epochwatch.forecasts.tempo is 'Tempo after that block.';
comment on column epochwatch.forecasts.next_epoch_block is
  'Next slot, after deferrals. Null at tempo 0, or if the cap never leaves it room.';
comment on column epochwatch.forecasts.next_epoch_time is 'Estimate from the chain''s block time.';
comment on column epochwatch.forecasts.cause is 'As in epochs.';
comment on column epochwatch.forecasts.freeze_from_block is
  'First block after at_block and before the slot that refuses admin calls; null if there is none.';
comment on column epochwatch.forecasts.skipping is 'The last slot was skipped, so the next is expected to be.';

create table epochwatch.forecast_move_log (
  netuid           integer not null,
  registered_block bigint not null,
  at_block         bigint not null,
  old_epoch_block  bigint,
  new_epoch_block  bigint,
  primary key (netuid, at_block)
);
comment on table epochwatch.forecast_move_log is
  'Each time that the live forecast of a slot moved. Only following the head writes it, so it depends on uptime.';
comment on column epochwatch.forecast_move_log.netuid is 'Subnet number.';
comment on column epochwatch.forecast_move_log.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.forecast_move_log.at_block is 'Block in which it moved.';
comment on column epochwatch.forecast_move_log.old_epoch_block is 'The forecast before; null if there was none.';
comment on column epochwatch.forecast_move_log.new_epoch_block is
  'The forecast after, or the slot itself if it came unannounced; null if there is none.';

create function epochwatch.mend_causes(edge_block bigint) returns void
language sql as $$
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
comment on function epochwatch.mend_causes is
  'Used by the indexer: carries the causes of the deferrals in a block on to the rows after it that lack theirs.';
