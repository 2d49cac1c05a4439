-- Webhook messages, written in the transaction of the block that caused them.

create table epochwatch.outbox (
  destination     text not null,
  id              text not null,
  position        bigint generated always as identity,
  netuid          integer not null,
  message         jsonb not null,
  created_at      timestamptz not null default now(),
  attempts        integer not null default 0,
  next_attempt_at timestamptz not null default now(),
  delivered_at    timestamptz,
  last_error      text,
  primary key (destination, id)
);
create index on epochwatch.outbox (destination, netuid, position) where delivered_at is null;
create index on epochwatch.outbox (created_at);
comment on table epochwatch.outbox is 'Webhook messages, delivered or not, for 7 days.';
comment on column epochwatch.outbox.destination is 'A digest of the webhook''s URL, which is a secret and is not stored.';
comment on column epochwatch.outbox.id is 'The same for every attempt and in every process.';
comment on column epochwatch.outbox.position is 'Order of delivery among one subnet''s messages.';
comment on column epochwatch.outbox.netuid is 'Subnet that the message is about.';
comment on column epochwatch.outbox.message is 'The message in its plain JSON form.';
comment on column epochwatch.outbox.created_at is 'When it was written.';
comment on column epochwatch.outbox.attempts is 'Deliveries tried.';
comment on column epochwatch.outbox.next_attempt_at is 'No process tries it before this.';
comment on column epochwatch.outbox.delivered_at is 'When the receiver accepted it; null until then.';
comment on column epochwatch.outbox.last_error is 'Why the latest attempt failed.';
