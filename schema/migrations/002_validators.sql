-- The hotkeys given to --watch.

create table epochwatch.watched_hotkeys (
  hotkey      text primary key,
  since_block bigint,
  at_block    bigint,
  covered     int8multirange not null default '{}'
);
comment on table epochwatch.watched_hotkeys is 'Every hotkey that has been watched.';
comment on column epochwatch.watched_hotkeys.hotkey is 'SS58 address.';
comment on column epochwatch.watched_hotkeys.since_block is 'Block at which watching began.';
comment on column epochwatch.watched_hotkeys.at_block is 'Newest block at which it was watched.';
comment on column epochwatch.watched_hotkeys.covered is 'The blocks whose weight events are stored for it.';

create table epochwatch.weight_events (
  block            bigint not null,
  event_index      integer not null,
  hotkey           text not null,
  netuid           integer not null,
  registered_block bigint not null,
  mechanism        integer not null,
  name             text not null,
  commit_epoch     bigint,
  primary key (block, event_index)
);
create index on epochwatch.weight_events (hotkey, netuid, mechanism, commit_epoch);
comment on table epochwatch.weight_events is 'The weight events of the watched hotkeys, and of no others.';
comment on column epochwatch.weight_events.block is 'Block that holds the event.';
comment on column epochwatch.weight_events.event_index is 'Place in System.Events, from 0.';
comment on column epochwatch.weight_events.hotkey is 'SS58 address.';
comment on column epochwatch.weight_events.netuid is 'Subnet number.';
comment on column epochwatch.weight_events.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.weight_events.mechanism is 'Mechanism within the subnet, from 0.';
comment on column epochwatch.weight_events.name is
  'WeightsSet, TimelockedWeightsCommitted or TimelockedWeightsRevealed. A reveal emits WeightsSet too.';
comment on column epochwatch.weight_events.commit_epoch is
  'Index of the epoch that a commit belongs to, or whose commits a reveal opens. Null for WeightsSet.';

create table epochwatch.weight_commits (
  block                bigint not null,
  event_index          integer not null,
  hotkey               text not null,
  netuid               integer not null,
  registered_block     bigint not null,
  mechanism            integer not null,
  commit_epoch         bigint not null,
  status               text not null default 'pending'
    check (status in ('pending', 'revealed', 'missed', 'unobserved', 'void')),
  reveal_from_block    bigint,
  reveal_to_block      bigint,
  revealed_block       bigint,
  revealed_event_index integer,
  primary key (block, event_index),
  unique (revealed_block, revealed_event_index)
);
create index on epochwatch.weight_commits (hotkey) where status in ('pending', 'unobserved');
create index on epochwatch.weight_commits (hotkey, netuid, registered_block, mechanism, block) where status = 'missed';
comment on table epochwatch.weight_commits is 'What became of each timelocked commit of a watched hotkey.';
comment on column epochwatch.weight_commits.block is 'Block of the commit.';
comment on column epochwatch.weight_commits.event_index is 'Its place in System.Events.';
comment on column epochwatch.weight_commits.hotkey is 'SS58 address.';
comment on column epochwatch.weight_commits.netuid is 'Subnet number.';
comment on column epochwatch.weight_commits.registered_block is 'With netuid, the row in subnets.';
comment on column epochwatch.weight_commits.mechanism is 'Mechanism within the subnet, from 0.';
comment on column epochwatch.weight_commits.commit_epoch is 'Index of the epoch that it belongs to.';
comment on column epochwatch.weight_commits.status is
  'pending, revealed or missed; unobserved if its reveal may lie in a gap; void if the hotkey left the subnet first.';
comment on column epochwatch.weight_commits.reveal_from_block is 'Latest forecast of where its reveal epoch begins.';
comment on column epochwatch.weight_commits.reveal_to_block is 'Latest forecast of that epoch''s last block.';
comment on column epochwatch.weight_commits.revealed_block is 'Block of its reveal.';
comment on column epochwatch.weight_commits.revealed_event_index is 'The reveal''s place in System.Events.';

create table epochwatch.validators (
  hotkey                     text not null,
  netuid                     integer not null,
  mechanism                  integer not null,
  uid                        integer not null,
  at_block                   bigint not null,
  last_update_block          bigint not null,
  weights_set_since_epoch    boolean not null,
  weights_allowed_from_block bigint not null,
  inactive_from_block        bigint not null,
  active_at_next_epoch       boolean,
  permit                     boolean not null,
  immune_until_block         bigint not null,
  pending_commits            integer not null,
  reveal_from_block          bigint,
  reveal_to_block            bigint,
  missed_reveals             integer not null,
  primary key (hotkey, netuid, mechanism)
) with (fillfactor = 30);
comment on table epochwatch.validators is 'Each watched hotkey on each subnet and mechanism where it is registered now.';
comment on column epochwatch.validators.hotkey is 'SS58 address.';
comment on column epochwatch.validators.netuid is 'Subnet number.';
comment on column epochwatch.validators.mechanism is 'Mechanism within the subnet, from 0.';
comment on column epochwatch.validators.uid is 'Its uid on the subnet.';
comment on column epochwatch.validators.at_block is 'The block of which the row speaks.';
comment on column epochwatch.validators.last_update_block is
  'LastUpdate: its latest commit, plain weights or registration. A reveal does not move it.';
comment on column epochwatch.validators.weights_set_since_epoch is
  'It has set or committed weights since the last epoch that ran.';
comment on column epochwatch.validators.weights_allowed_from_block is 'First block in which the rate limit lets it again.';
comment on column epochwatch.validators.inactive_from_block is 'First block past the activity cutoff, without a new update.';
comment on column epochwatch.validators.active_at_next_epoch is
  'The next epoch comes before inactive_from_block. Null if none is coming.';
comment on column epochwatch.validators.permit is 'It holds a validator permit.';
comment on column epochwatch.validators.immune_until_block is 'First block without immunity.';
comment on column epochwatch.validators.pending_commits is 'Commits that await their reveal. weight_commits lists them.';
comment on column epochwatch.validators.reveal_from_block is
  'Where the oldest pending commit''s reveal epoch is forecast to begin, or at_block if it has begun.';
comment on column epochwatch.validators.reveal_to_block is 'Forecast last block of that epoch.';
comment on column epochwatch.validators.missed_reveals is 'Commits whose reveal epoch passed without one, since watching began.';

create table epochwatch.deregistrations (
  hotkey text not null,
  netuid integer not null,
  block  bigint not null,
  primary key (hotkey, netuid, block)
);
comment on table epochwatch.deregistrations is 'Each time that a watched hotkey lost its uid, or its subnet was dissolved.';
comment on column epochwatch.deregistrations.hotkey is 'SS58 address.';
comment on column epochwatch.deregistrations.netuid is 'Subnet number.';
comment on column epochwatch.deregistrations.block is 'First block at which it was seen to be gone.';
