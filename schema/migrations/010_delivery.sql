-- What each webhook was last told, and a column for the messages that a receiver rejects.

create table epochwatch.told (
  destination text not null,
  hotkey      text not null,
  netuid      integer not null,
  mechanism   integer not null,
  subject     text not null,
  state       text not null,
  block       bigint not null,
  primary key (destination, hotkey, netuid, mechanism, subject)
);
comment on table epochwatch.told is 'What each webhook was last told about each condition.';
comment on column epochwatch.told.destination is 'As in outbox.';
comment on column epochwatch.told.hotkey is 'Hotkey that the condition is about; empty for a condition of a subnet or the chain.';
comment on column epochwatch.told.netuid is 'Subnet that the condition is about; 0 if it is about no single one.';
comment on column epochwatch.told.mechanism is 'Mechanism that the condition is about; 0 if it is about no single one.';
comment on column epochwatch.told.subject is 'Which condition.';
comment on column epochwatch.told.state is 'The state of the condition that the webhook last heard of.';
comment on column epochwatch.told.block is 'Where that state began.';

alter table epochwatch.outbox add column set_aside boolean not null default false;
update epochwatch.outbox set set_aside = true where starts_with(last_error, 'set aside: ');
comment on column epochwatch.outbox.set_aside is
  'Whether the receiver keeps rejecting the message, so that later messages of its subnet do not wait for it.';
