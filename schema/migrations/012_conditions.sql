-- The seats as they were last seen, so that the present state alone shows what an outage changed.

create table epochwatch.last_seats (
  hotkey       text not null,
  netuid       integer not null,
  uid          integer not null,
  joined_block bigint,
  permit       boolean not null,
  subnet_size  integer not null,
  coldkey      text not null,
  seen_block   bigint not null,
  primary key (hotkey, netuid)
) with (fillfactor = 30);
comment on table epochwatch.last_seats is
  'The watched hotkeys'' uids as they were last seen at the head. Unlike validators, it keeps them through any outage.';
comment on column epochwatch.last_seats.hotkey is 'SS58 address.';
comment on column epochwatch.last_seats.netuid is 'Subnet number.';
comment on column epochwatch.last_seats.uid is 'Its uid on the subnet.';
comment on column epochwatch.last_seats.joined_block is 'BlockAtRegistration, which a swap keeps. Null in rows of version 0.1.';
comment on column epochwatch.last_seats.permit is 'It held a validator permit.';
comment on column epochwatch.last_seats.subnet_size is 'Uids on the subnet, which only a trim lowers.';
comment on column epochwatch.last_seats.coldkey is 'SS58 address of the hotkey''s owner; empty if that is not known.';
comment on column epochwatch.last_seats.seen_block is 'The block of which the row speaks.';

insert into epochwatch.last_seats
select hotkey, netuid, uid, null, permit, 0, '', at_block from epochwatch.validators where mechanism = 0;

alter table epochwatch.hotkey_swaps add column exact boolean not null default true;
comment on column epochwatch.hotkey_swaps.exact is
  'False if only a later state showed the swap. Then block is where it was noticed, and event_index is made up.';
comment on column epochwatch.deregistrations.exact is 'The block in which it happened is known.';
comment on column epochwatch.validator_incidents.exact is
  'False if no node had the block in which a permit was lost. Then block is where that was noticed.';

comment on column epochwatch.told.subject is
  'seat, permit, activity, cutoff, weights, epochs, drand or a swap. first_judged and last_judged bound what has been compared.';

-- A webhook of version 0.1 has heard of everything up to the newest stored block, except for inactivity that left no incident.
insert into epochwatch.told (destination, hotkey, netuid, mechanism, subject, state, block)
select destination, known.*
from epochwatch.message_cursors as webhook, lateral (
  select hotkey, 0, 0, subject, '', block
  from epochwatch.watched_hotkeys,
       lateral (values ('first_judged', since_block), ('last_judged', at_block)) as _ (subject, block)
  where since_block is not null and at_block is not null
  union all
  select hotkey, netuid, mechanism, subject, state, at_block
  from epochwatch.validators, lateral (values
    ('seat', case when mechanism = 0 then 'held' end),
    ('permit', case when mechanism <> 0 then null when permit then 'held' else 'lacking' end),
    ('activity', case when not permit then null
                      when inactive_from_block <= at_block then 'inactive'
                      when inactive_from_block - at_block <= least((inactive_from_block - last_update_block - 1) / 4, 720)
                        then 'near_cutoff' end)
  ) as _ (subject, state)
  where state is not null and (subject <> 'activity' or exists (
    select from epochwatch.validator_incidents as incident
    where (incident.hotkey, incident.netuid, incident.mechanism, kind) =
          (validators.hotkey, validators.netuid, validators.mechanism, state) and block >= last_update_block))
  union all
  select '', netuid, 0, 'epochs',
         case when last_type = 'safety_net_missed' then 'net_missed' when skipping then 'skipped' else 'running' end, at_block
  from epochwatch.forecasts left join (
    select distinct on (netuid) netuid, message ->> 'type' as last_type from epochwatch.outbox
    where destination = webhook.destination
      and message ->> 'type' in ('epochs_skipped', 'safety_net_missed', 'epochs_resumed')
    order by netuid, position desc
  ) as latest using (netuid)
  union all
  (select '', 0, 0, 'drand', case when lag_seconds >= 120 then 'stalled' else 'running' end, block
   from epochwatch.drand_rounds order by block desc limit 1)
) as known;
