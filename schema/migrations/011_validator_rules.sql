-- Earnings, mechanisms, salted commits and each seat's standing.

alter table epochwatch.watched_hotkeys add column judged int8multirange not null default '{}';
comment on column epochwatch.watched_hotkeys.recorded is
  'The part of covered that also has its epochs, swaps, incidents and drand rounds.';
comment on column epochwatch.watched_hotkeys.judged is
  'The part of recorded that was read by version 0.2 or later. backfill --watch reads the rest again, and corrects it.';

alter table epochwatch.validator_epochs
  add column earned_rao bigint,
  add column median_earned_rao bigint,
  add column stake_share double precision,
  add column mechanisms integer,
  add column counted_mechanisms integer[];
-- Old rows do not say how many mechanisms there were, but before spec 315 there was one.
update epochwatch.validator_epochs
set earned_rao = emission_rao, median_earned_rao = median_emission_rao
where block <= (select max(number) from epochwatch.blocks where spec_version < 315);
comment on column epochwatch.validator_epochs.emission_rao is
  'The chain''s Emission, in billionths of an alpha. On a subnet with several mechanisms it is too low: see earned_rao.';
comment on column epochwatch.validator_epochs.earned_rao is
  'What it earned, before its take and its parents'' shares. Null where that cannot be known.';
comment on column epochwatch.validator_epochs.median_earned_rao is 'What the median permit holder earned.';
comment on column epochwatch.validator_epochs.stake_share is 'StakeWeight: its share of the subnet''s stake, from 0 to 1.';
comment on column epochwatch.validator_epochs.mechanisms is 'How many mechanisms the subnet had.';
comment on column epochwatch.validator_epochs.counted_mechanisms is 'The mechanisms on which its weights counted.';
comment on column epochwatch.validator_epochs.active is 'It was within its activity cutoff, on any mechanism.';
comment on column epochwatch.validator_epochs.counted is 'Its weights went into the consensus, on any mechanism.';
comment on column epochwatch.validator_epochs.reasons is
  'Why its weights did not count on the other mechanisms: any of inactive, no_permit, no_weights, no_stake and masked.';

create or replace view epochwatch.daily_validator_epochs as
select hotkey, netuid, registered_block, day, day::timestamp at time zone 'UTC' as time,
       count(*) as epochs, count(*) filter (where counted) as counted_epochs,
       avg(vtrust) as mean_vtrust, avg(median_vtrust) as mean_median_vtrust, avg(dividends) as mean_dividends,
       sum(emission_rao)::bigint as emission_rao, sum(median_emission_rao)::bigint as median_emission_rao,
       sum(earned_rao)::bigint as earned_rao, sum(median_earned_rao)::bigint as median_earned_rao,
       count(earned_rao) as earned_epochs,
       sum(dividends) filter (where stake_share > 0) / nullif(sum(stake_share), 0) as dividends_per_stake
from (select *, (time at time zone 'UTC')::date as day from epochwatch.validator_epochs) as dated
group by hotkey, netuid, registered_block, day;
comment on column epochwatch.daily_validator_epochs.emission_rao is 'The sum of the chain''s Emission, which can be too low.';
comment on column epochwatch.daily_validator_epochs.median_emission_rao is 'The same for the median permit holder.';
comment on column epochwatch.daily_validator_epochs.earned_rao is 'What it earned, in the epochs where that is known.';
comment on column epochwatch.daily_validator_epochs.median_earned_rao is 'What the median permit holder earned in those.';
comment on column epochwatch.daily_validator_epochs.earned_epochs is 'The epochs whose earnings are known.';
comment on column epochwatch.daily_validator_epochs.dividends_per_stake is
  'Its share of the dividends over its share of the stake, where 1 is par.';

alter table epochwatch.weight_commits
  add column kind text not null default 'timelocked' check (kind in ('timelocked', 'salted')),
  add column hash text,
  add column holder text,
  add column seen_queued_block bigint,
  -- One batch reveals several salted commits.
  drop constraint weight_commits_revealed_block_revealed_event_index_key,
  add constraint weight_commits_one_per_reveal exclude (revealed_block with =, revealed_event_index with =)
    where (kind = 'timelocked') deferrable;
create index on epochwatch.weight_commits (holder) where holder is not null;
comment on table epochwatch.weight_commits is 'What became of each commit of a watched hotkey.';
comment on column epochwatch.weight_commits.hotkey is 'SS58 address of the hotkey that committed.';
comment on column epochwatch.weight_commits.kind is 'timelocked, which the chain reveals, or salted, which the validator does.';
comment on column epochwatch.weight_commits.hash is 'Of a salted commit.';
comment on column epochwatch.weight_commits.holder is 'The key that a swap gave a salted commit to. Null if there is none.';
comment on column epochwatch.weight_commits.seen_queued_block is
  'Latest block after which it was still queued, although by the known rules the chain was done with it.';
comment on column epochwatch.weight_commits.status is
  'pending, revealed or missed; superseded by a later commit on a Null subnet, or by a later salted one''s reveal; '
  'void if its seat or mechanism went first; unobserved if its fate may lie in blocks that were not watched.';
comment on column epochwatch.weight_commits.reason is
  'Why it was missed: rejected, version_key (rejected after a new one), expired (not revealed in its epoch) or drand_stalled.';

create table epochwatch.salted_reveals (
  block         bigint not null,
  event_index   integer not null,
  hotkey        text not null,
  netuid        integer not null,
  commit_epoch  bigint not null,
  hashes        text[] not null,
  drops_earlier boolean not null,
  primary key (block, event_index)
);
create index on epochwatch.salted_reveals (netuid, commit_epoch);
comment on table epochwatch.salted_reveals is 'Each WeightsRevealed and WeightsBatchRevealed of a watched hotkey.';
comment on column epochwatch.salted_reveals.block is 'Block that holds the event.';
comment on column epochwatch.salted_reveals.event_index is 'Place in System.Events, from 0.';
comment on column epochwatch.salted_reveals.hotkey is 'SS58 address that revealed, which after a swap is not the one that committed.';
comment on column epochwatch.salted_reveals.netuid is 'Subnet number.';
comment on column epochwatch.salted_reveals.commit_epoch is 'Index of the epoch whose commits could be revealed then.';
comment on column epochwatch.salted_reveals.hashes is 'The commits that it revealed.';
comment on column epochwatch.salted_reveals.drops_earlier is 'It dropped the hotkey''s earlier commits, which a batch does not.';

alter table epochwatch.reveal_epochs
  add column salted_commit_epoch bigint,
  add column paused boolean not null default false;
comment on column epochwatch.reveal_epochs.salted_commit_epoch is 'The epoch whose salted commits can be revealed.';
comment on column epochwatch.reveal_epochs.paused is 'The subnet is deferred, so no timelocked commit is tried or expires.';

comment on column epochwatch.validator_incidents.kind is
  'near_cutoff, inactive, active_again, permit_lost, mechanism_removed, version_key_changed, reveal_period_changed or '
  'immunity_changed.';
comment on column epochwatch.validator_incidents.value is
  'For the first three, the block from which it is inactive. For permit_lost, its uid. Otherwise the mechanism or new setting.';

create table epochwatch.miss_counts (
  hotkey           text not null,
  netuid           integer not null,
  registered_block bigint not null,
  mechanism        integer not null,
  missed           bigint not null,
  drand_stalled    bigint not null,
  primary key (hotkey, netuid, registered_block, mechanism)
);
comment on table epochwatch.miss_counts is
  'A cache of each seat''s missed reveals since watching began. A row is deleted when they change, and counted again.';
comment on column epochwatch.miss_counts.hotkey is 'SS58 address.';
comment on column epochwatch.miss_counts.netuid is 'Subnet number.';
comment on column epochwatch.miss_counts.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.miss_counts.mechanism is 'Mechanism within the subnet, from 0.';
comment on column epochwatch.miss_counts.missed is 'Commits with the status missed.';
comment on column epochwatch.miss_counts.drand_stalled is 'Those of them with the reason drand_stalled.';

alter table epochwatch.validators
  add column will_count boolean,
  add column reasons text[] not null default '{}',
  add column act_by_block bigint,
  add column standing text not null default '',
  add column activity text;
comment on column epochwatch.validators.will_count is
  'Its weights will count at the next epoch if nobody makes a call. Null if a sealed commit decides.';
comment on column epochwatch.validators.reasons is 'Why not: those of validator_epochs, epochs_skipped or no_epoch.';
comment on column epochwatch.validators.act_by_block is 'Last block in which a call can still mend that.';
comment on column epochwatch.validators.standing is 'The cause and what to do, in words.';
comment on column epochwatch.validators.activity is
  'active, near_cutoff or inactive. Null where no weights are expected: without a permit, on a Null subnet, at tempo 0.';
