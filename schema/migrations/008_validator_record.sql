-- What each epoch gave the watched hotkeys, their swaps and incidents, and the facts behind a commit's status.

alter table epochwatch.watched_hotkeys
  add column name text,
  add column recorded int8multirange not null default '{}';
comment on column epochwatch.watched_hotkeys.name is 'The name that --watch NAME=ADDRESS last gave it.';
comment on column epochwatch.watched_hotkeys.recorded is
  'The part of covered that also has its epochs, swaps, incidents and drand rounds. backfill --watch reads the rest again.';

create table epochwatch.validator_epochs (
  block               bigint not null,
  time                timestamptz not null,
  registered_block    bigint not null,
  weights_age_blocks  bigint not null,
  vtrust              double precision,
  dividends           double precision,
  emission_rao        bigint,
  median_vtrust       double precision,
  median_emission_rao bigint,
  netuid              integer not null,
  uid                 integer not null,
  active              boolean,
  permit              boolean,
  counted             boolean,
  hotkey              text not null,
  reasons             text[] not null,
  primary key (hotkey, netuid, block)
);
create index on epochwatch.validator_epochs (block);
comment on table epochwatch.validator_epochs is
  'Each watched hotkey at each epoch that ran where it had a uid. A column is null where the chain has no value.';
comment on column epochwatch.validator_epochs.block is 'Block of the epoch.';
comment on column epochwatch.validator_epochs.time is 'That block''s timestamp.';
comment on column epochwatch.validator_epochs.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.validator_epochs.weights_age_blocks is 'Blocks since its latest update, on any mechanism.';
comment on column epochwatch.validator_epochs.vtrust is 'ValidatorTrust, from 0 to 1. It does not show whether the weights counted.';
comment on column epochwatch.validator_epochs.dividends is 'Its share of the dividends, from 0 to 1.';
comment on column epochwatch.validator_epochs.emission_rao is 'What it was paid, in billionths of an alpha.';
comment on column epochwatch.validator_epochs.median_vtrust is 'Median vtrust of the subnet''s permit holders.';
comment on column epochwatch.validator_epochs.median_emission_rao is 'Their median emission.';
comment on column epochwatch.validator_epochs.netuid is 'Subnet number.';
comment on column epochwatch.validator_epochs.uid is 'Its uid on the subnet.';
comment on column epochwatch.validator_epochs.active is 'It was within its activity cutoff.';
comment on column epochwatch.validator_epochs.permit is 'It held the permit that this epoch used.';
comment on column epochwatch.validator_epochs.counted is 'Its weights went into the consensus.';
comment on column epochwatch.validator_epochs.hotkey is 'SS58 address.';
comment on column epochwatch.validator_epochs.reasons is
  'Why they did not: any of inactive, no_permit, no_weights and no_stake.';

create view epochwatch.daily_validator_epochs as
select hotkey, netuid, registered_block, day, day::timestamp at time zone 'UTC' as time,
       count(*) as epochs, count(*) filter (where counted) as counted_epochs,
       avg(vtrust) as mean_vtrust, avg(median_vtrust) as mean_median_vtrust, avg(dividends) as mean_dividends,
       sum(emission_rao)::bigint as emission_rao, sum(median_emission_rao)::bigint as median_emission_rao
from (select *, (time at time zone 'UTC')::date as day from epochwatch.validator_epochs) as dated
group by hotkey, netuid, registered_block, day;
comment on view epochwatch.daily_validator_epochs is 'validator_epochs by UTC day.';
comment on column epochwatch.daily_validator_epochs.hotkey is 'SS58 address.';
comment on column epochwatch.daily_validator_epochs.netuid is 'Subnet number.';
comment on column epochwatch.daily_validator_epochs.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.daily_validator_epochs.day is 'The day in UTC, whatever the session''s time zone.';
comment on column epochwatch.daily_validator_epochs.time is 'The midnight that begins it.';
comment on column epochwatch.daily_validator_epochs.epochs is 'Epochs that ran while it was watched.';
comment on column epochwatch.daily_validator_epochs.counted_epochs is 'Those in which its weights counted.';
comment on column epochwatch.daily_validator_epochs.mean_vtrust is 'Mean of its vtrust.';
comment on column epochwatch.daily_validator_epochs.mean_median_vtrust is 'Mean of the permit holders'' median.';
comment on column epochwatch.daily_validator_epochs.mean_dividends is 'Mean of its share of the dividends.';
comment on column epochwatch.daily_validator_epochs.emission_rao is 'What it was paid.';
comment on column epochwatch.daily_validator_epochs.median_emission_rao is 'What the median permit holder was paid.';

create table epochwatch.hotkey_swaps (
  block       bigint not null,
  event_index integer not null,
  netuid      integer,
  old_hotkey  text not null,
  new_hotkey  text not null,
  primary key (block, event_index)
);
create index on epochwatch.hotkey_swaps (old_hotkey);
comment on table epochwatch.hotkey_swaps is 'Each swap from or to a watched hotkey. The new key is watched from then on.';
comment on column epochwatch.hotkey_swaps.block is 'Block of the swap.';
comment on column epochwatch.hotkey_swaps.event_index is 'Its place in System.Events.';
comment on column epochwatch.hotkey_swaps.netuid is 'Subnet; null for all subnets.';
comment on column epochwatch.hotkey_swaps.old_hotkey is 'SS58 address that gave up its uids.';
comment on column epochwatch.hotkey_swaps.new_hotkey is 'SS58 address that took them.';

alter table epochwatch.deregistrations add column exact boolean not null default false;
create index on epochwatch.deregistrations (block);
comment on table epochwatch.deregistrations is
  'Each time that a watched hotkey lost its uid, or its subnet was dissolved. A swap is not one.';
comment on column epochwatch.deregistrations.block is 'Block in which it happened or, unless exact, at which it was first seen.';
comment on column epochwatch.deregistrations.exact is 'The block in which it happened was watched.';

create table epochwatch.validator_incidents (
  block     bigint not null,
  hotkey    text not null,
  netuid    integer not null,
  mechanism integer not null,
  kind      text not null,
  value     bigint not null,
  exact     boolean not null default true,
  primary key (block, hotkey, netuid, mechanism, kind)
);
create index on epochwatch.validator_incidents (hotkey, netuid) where not exact;
comment on table epochwatch.validator_incidents is 'Changes in a watched hotkey''s standing, and in its subnets'' settings.';
comment on column epochwatch.validator_incidents.block is 'Block of the change.';
comment on column epochwatch.validator_incidents.hotkey is 'SS58 address.';
comment on column epochwatch.validator_incidents.netuid is 'Subnet number.';
comment on column epochwatch.validator_incidents.mechanism is 'Mechanism; 0 for what concerns the whole subnet.';
comment on column epochwatch.validator_incidents.kind is
  'near_cutoff, inactive, active_again, permit_lost, version_key_changed, reveal_period_changed or immunity_changed.';
comment on column epochwatch.validator_incidents.value is
  'For the first three, the block from which it is inactive. For permit_lost, its uid. Otherwise the new setting.';
comment on column epochwatch.validator_incidents.exact is
  'False if a permit was lost in blocks that were not watched. Then block is where that was noticed.';

create table epochwatch.drand_rounds (
  block       bigint primary key,
  round       bigint not null,
  lag_seconds integer not null
);
create index on epochwatch.drand_rounds (round, block);
comment on table epochwatch.drand_rounds is 'The newest drand round on chain, after each block that was read with --watch.';
comment on column epochwatch.drand_rounds.block is 'Height.';
comment on column epochwatch.drand_rounds.round is 'Drand.LastStoredRound.';
comment on column epochwatch.drand_rounds.lag_seconds is 'From when that round was due to the block''s timestamp.';

create table epochwatch.reveal_epochs (
  netuid           integer not null,
  block            bigint not null,
  registered_block bigint not null,
  commit_epoch     bigint not null,
  primary key (netuid, block)
);
comment on table epochwatch.reveal_epochs is
  'Which commits the chain tries to reveal, on the watched hotkeys'' subnets. A row holds until the next, which may repeat it.';
comment on column epochwatch.reveal_epochs.netuid is 'Subnet number.';
comment on column epochwatch.reveal_epochs.block is 'From this block on.';
comment on column epochwatch.reveal_epochs.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.reveal_epochs.commit_epoch is 'The epoch whose commits are tried. Older ones have expired.';

alter table epochwatch.weight_events
  add column round bigint,
  add column replaces_earlier boolean not null default false;
comment on column epochwatch.weight_events.round is 'The drand round that unlocks a commit.';
comment on column epochwatch.weight_events.replaces_earlier is
  'A commit on a Null subnet, which replaces the earlier one of its epoch.';

alter table epochwatch.weight_commits
  drop constraint weight_commits_status_check,
  add constraint weight_commits_status_check
    check (status in ('pending', 'revealed', 'missed', 'superseded', 'unobserved', 'void')),
  -- One statement may hand a reveal from one commit to another.
  drop constraint weight_commits_revealed_block_revealed_event_index_key,
  add unique (revealed_block, revealed_event_index) deferrable,
  add column round bigint,
  add column settled_block bigint,
  add column reason text,
  add column late_since_block bigint;
-- Until backfill --watch reads them again, the latest block that can have settled them stands in for the exact one.
update epochwatch.weight_commits as stored
set settled_block = greatest(block, coalesce(revealed_block, least(reveal_to_block + 1, upper(covered) - 1)))
from epochwatch.watched_hotkeys as watched
where watched.hotkey = stored.hotkey and status <> 'pending';
create index on epochwatch.weight_commits using gist (int8range(block, settled_block, '[]'));
create index on epochwatch.weight_commits (hotkey, netuid, mechanism, commit_epoch);
create index on epochwatch.weight_commits (hotkey, netuid, block) where status = 'pending';
drop index epochwatch.weight_commits_hotkey_idx;
comment on column epochwatch.weight_commits.status is
  'pending, revealed or missed; superseded by a later commit on a Null subnet; void if the hotkey left the subnet first; '
  'unobserved if its fate may lie in blocks that were not watched.';
comment on column epochwatch.weight_commits.round is 'The drand round that unlocks it.';
comment on column epochwatch.weight_commits.settled_block is 'Block that decided its status; null while it is pending.';
comment on column epochwatch.weight_commits.reason is
  'Why it was missed: rejected, version_key (rejected after a new one), expired (its round came too late) or drand_stalled.';
comment on column epochwatch.weight_commits.late_since_block is
  'Block at which its round was first forecast to come too late. Only following the head writes it.';
