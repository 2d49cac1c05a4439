-- How far the stored blocks have been turned into messages and counters, and totals that are too slow to count.

create table epochwatch.message_cursors (
  destination   text primary key,
  through_block bigint not null
);
comment on table epochwatch.message_cursors is 'For each webhook, how far the stored blocks have been turned into messages.';
comment on column epochwatch.message_cursors.destination is 'As in outbox.';
comment on column epochwatch.message_cursors.through_block is 'No block up to this one makes another message.';

comment on column epochwatch.outbox.netuid is 'Subnet that the message is about; 0 if it is about no single one.';

create table epochwatch.totals (
  singleton      boolean primary key default true check (singleton),
  divergences    bigint not null,
  counted_blocks int8multirange
);
insert into epochwatch.totals (divergences) select count(*) from epochwatch.divergences;
comment on table epochwatch.totals is 'Running totals, for the metrics.';
comment on column epochwatch.totals.singleton is 'Keeps the table to one row.';
comment on column epochwatch.totals.divergences is 'Rows in divergences.';
comment on column epochwatch.totals.counted_blocks is
  'The blocks that subnet_counters has counted or passed over. Null until the head is first followed.';

create function epochwatch.count_divergences() returns trigger
language plpgsql as $$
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
comment on function epochwatch.count_divergences is 'Keeps totals.divergences, as a trigger.';
revoke execute on routine epochwatch.count_divergences from public;
create trigger count_inserted after insert on epochwatch.divergences
  referencing new table as changed execute function epochwatch.count_divergences();
create trigger count_deleted after delete on epochwatch.divergences
  referencing old table as changed execute function epochwatch.count_divergences();
create trigger count_truncated after truncate on epochwatch.divergences
  execute function epochwatch.count_divergences();

create table epochwatch.subnet_counters (
  netuid           integer not null,
  registered_block bigint not null,
  subject          text not null,
  cause            text not null,
  count            bigint not null,
  primary key (netuid, registered_block, subject, cause)
) with (fillfactor = 50);
comment on table epochwatch.subnet_counters is
  'What the counters in /metrics show: each subnet''s rows in the blocks that were recent when they were stored.';
comment on column epochwatch.subnet_counters.netuid is 'Subnet number.';
comment on column epochwatch.subnet_counters.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.subnet_counters.subject is 'ran, skipped, deferred, TempoSet or EpochTriggered.';
comment on column epochwatch.subnet_counters.cause is 'For ran and skipped, as in epochs. Otherwise empty.';
comment on column epochwatch.subnet_counters.count is 'How many.';
