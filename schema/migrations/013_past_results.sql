-- The results of a hotkey's epochs in history that was not read in full with it.

alter table epochwatch.watched_hotkeys add column sampled int8multirange not null default '{}';
comment on column epochwatch.watched_hotkeys.sampled is
  'The blocks for which --infer has filled validator_epochs from the epochs'' own blocks. They add nothing to covered.';
