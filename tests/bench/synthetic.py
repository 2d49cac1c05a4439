"""Synthetic rows with the chain's volume and shape, for benchmarks. They do not obey its cap on epochs a block."""

import sys
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

from support import ALICE, Database


@dataclass(frozen=True)
class Size:
    blocks: int
    subnets: int


YEAR = Size(blocks=2_628_000, subnets=128)
TEN_MILLION = Size(blocks=10_000_000, subnets=145)  # 4 million epochs

# An ordinary subnet, and the worst case for each kind of query.
SUBNETS = {20: "ordinary", 1: "tempo 99", 5: "triggers", 7: "deferred", 9: "skipping", 16: "reused"}

BLOCKS_A_STEP = 500_000  # keeps each statement within a Database's time limit
WATCHED_BLOCKS = 1_000_000

# A gap every 100,000 blocks, and ten days marked as inferred. Every 16th netuid changes hands half way.
OUTLINE = """
create view missing as
select range_agg(int8range(block, block + 500)) as blocks
from generate_series(100000, :blocks - 50000, 100000) as block;

insert into epochwatch.indexed_ranges
select lower(stretch), upper(stretch) - 1, ''
from missing, unnest(int8multirange(int8range(1, :blocks + 1)) - blocks) as stretch;

insert into epochwatch.inferred_ranges
select last_block - 72000, last_block from epochwatch.indexed_ranges order by first_block desc offset 1 limit 1;

insert into epochwatch.subnets
select netuid, 0, case when netuid % 16 = 0 then :blocks / 2 end, 'subnet-' || netuid
from generate_series(1, :subnets) as netuid
union all
select netuid, :blocks / 2, null, 'successor-' || netuid from generate_series(16, :subnets, 16) as netuid;

insert into epochwatch.events (block, event_index, netuid, name, args)
select :blocks / 2, 1000 + netuid * 2 + place, netuid, name, '{}'
from generate_series(16, :subnets, 16) as netuid,
     unnest(array['NetworkRemoved', 'NetworkAdded']) with ordinality as event (name, place);
"""

# The blocks from :first to :last. Subnet 9 is skipped in every block of one day in the last week.
STEP = """
insert into epochwatch.blocks
select number, :genesis + number * interval '12 s', 483, repeat('0', 66)
from epochwatch.indexed_ranges, generate_series(greatest(first_block, :first), least(last_block, :last)) as number;

create temporary table planned as
with tempos as (
  select netuid, case netuid when 1 then 99 when 2 then 1440 when 3 then 1800 when 4 then 7200 else 360 end as tempo
  from generate_series(1, :subnets) as netuid
), slots as (
  select netuid, tempo, n * tempo + netuid * 2 as due_block,
         case when netuid = 7 and n % 4 = 0 or (n + netuid * 7) % 50 = 0 then 1 + n % 3 else 0 end as wait,
         case when netuid = 5 and n % 2 = 0 or (n + netuid) % 200 = 0 then 'trigger' else 'tempo' end as cause,
         case when (n + netuid * 31) % 2000 = 0 then 'skipped' else 'ran' end as outcome
  from tempos, generate_series(greatest(:first / tempo - 3, 1), :last / tempo + 1) as n
), with_incident as (
  select * from slots where not (netuid = 9 and due_block between :blocks - 20010 and :blocks - 12790)
  union all
  select 9, 360, block, 0, 'safety_net', 'skipped' from generate_series(:blocks - 19999, :blocks - 12800) as block
)
select *, case when netuid % 16 = 0 and due_block > :blocks / 2 then :blocks / 2 else 0 end as registered_block
from with_incident
where due_block between :first - 100 and :last + 100 and due_block + wait <= :blocks
  and not (select blocks from missing) && int8range(due_block - 100, due_block + wait, '[]');

insert into epochwatch.events (block, event_index, netuid, name, args)
select block, row_number() over (partition by block order by name desc), netuid, name, args
from (select due_block - 10, netuid, 'EpochTriggered', jsonb_build_object('by', repeat('5', 48), 'fires_at', due_block)
      from planned where cause = 'trigger'
      union all
      select due_block - 50, netuid, 'TempoSet', jsonb_build_object('tempo', tempo)
      from planned where due_block / tempo % 150 = netuid and cause <> 'safety_net'
      union all
      select due_block + wait, netuid, 'EpochSkipped', '{}' from planned where outcome = 'skipped'
      union all
      select generate_series(due_block, due_block + wait - 1), netuid, 'EpochDeferred', '{}' from planned where wait > 0
) as event (block, netuid, name, args)
where block between :first and :last;

delete from planned where due_block not between :first and :last;

insert into epochwatch.epochs (netuid, registered_block, block, time, due_block, epoch_index, tempo, outcome, cause)
select netuid, registered_block, due_block + wait, :genesis + (due_block + wait) * interval '12 s', due_block,
       due_block / tempo, tempo, outcome, cause
from planned order by due_block;

insert into epochwatch.deferrals (netuid, registered_block, block, due_block, cause)
select netuid, registered_block, block, due_block, cause
from planned, generate_series(due_block, due_block + wait - 1) as block where wait > 0 order by block;

insert into epochwatch.forecast_move_log
select netuid, registered_block, due_block - 10, due_block + 100, due_block + wait
from planned where cause = 'trigger' or wait > 0 order by due_block;
"""

# One hotkey on 100 subnets, with a commit in every epoch.
PRESENT = """
insert into epochwatch.forecasts
select netuid, last.registered_block, :blocks, tempo, block + tempo, time + tempo * interval '12 s', 'tempo',
       block + tempo - 9, false
from generate_series(1, :subnets) as netuid,
     lateral (select registered_block, block, time, tempo from epochwatch.epochs
              where epochs.netuid = netuid.netuid order by block desc limit 1) as last;

insert into epochwatch.watched_hotkeys (hotkey, since_block, at_block, name)
values (:hotkey, :watched_from, :blocks, 'synthetic');

insert into epochwatch.validator_epochs (
  hotkey, netuid, registered_block, block, time, uid, weights_age_blocks, active, permit, counted, reasons,
  vtrust, median_vtrust, dividends, stake_share, emission_rao, earned_rao, median_emission_rao)
select :hotkey, netuid, registered_block, block, time, 7, 100, counted, true, counted,
       case when counted then '{}' else '{inactive}' end::text[],
       0.8 + block % 17 / 100.0, 0.9, 0.05, 0.05, pay, pay, 5e9
from (select *, (epoch_index + netuid) % 300 <> 0 as counted from epochwatch.epochs) as epochs,
     lateral (select case when counted then 5e9 + block % 13 * 1e8 else 0 end as pay) as paid
where block >= :watched_from and netuid <= 100 and outcome = 'ran'
order by block;

insert into epochwatch.weight_commits (
  hotkey, netuid, registered_block, mechanism, block, event_index, commit_epoch, settled_block, status, reason)
select hotkey, netuid, registered_block, 0, block - 100, netuid, block / 360, block,
       case when counted then 'revealed' else 'missed' end, case when not counted then 'rejected' end
from epochwatch.validator_epochs
order by block;
"""


def generate(db: Database, size: Size) -> None:
    """Fills a database that has the schema with 12 s blocks that end now."""

    def run(sql: str, **more: object) -> None:
        values = {"blocks": size.blocks, "subnets": size.subnets, "genesis": f"timestamptz '{genesis}'", **more}
        for name, value in values.items():
            sql = sql.replace(f":{name}", str(value))
        db.execute(f"set synchronous_commit = off; set jit = off; set work_mem = '64MB'; {sql}")

    genesis = datetime.now(UTC).replace(microsecond=0) - size.blocks * timedelta(seconds=12)
    run(OUTLINE)
    for first in range(1, size.blocks + 1, BLOCKS_A_STEP):
        run(STEP, first=first, last=min(first + BLOCKS_A_STEP - 1, size.blocks))
    run(PRESENT, hotkey=f"'{ALICE}'", watched_from=size.blocks - WATCHED_BLOCKS)
    run("drop view missing")
    for table in db.execute("select tablename from pg_tables where schemaname = 'epochwatch'").split():
        run(f"vacuum analyze epochwatch.{table}")
