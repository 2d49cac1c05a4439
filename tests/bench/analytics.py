#!/usr/bin/env python3
"""Times one subnet's query on every analytics view, over a year of synthetic rows.

Each cell is the median of a few runs on one connection, planning and JIT included, and in brackets the first of
them, which also pays for the new connection's empty caches. Exits with 1 if a median is past the budget.
"""

import argparse
import contextlib
import json
import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

from history import create_schema
from support import Database, Postgres

BUDGET_MS = 100
RUNS = 5
TABLES = ("blocks", "epochs", "deferrals", "events", "forecast_move_log")

# An ordinary subnet, and the worst case for each kind of view.
SUBNETS = {20: "ordinary", 1: "tempo 99", 5: "triggers", 7: "deferred", 9: "skipping", 16: "reused"}

# A year of 12 s blocks, with 25 gaps.
BLOCKS = """
create view missing as
select range_agg(int8range(n * 100000, n * 100000 + 500)) as blocks from generate_series(1, 25) as n;

insert into epochwatch.indexed_ranges
select lower(stretch), upper(stretch) - 1, ''
from missing, unnest(int8multirange(int8range(1, 2628001)) - blocks) as stretch;

insert into epochwatch.blocks
select number, timestamptz '2026-01-01 00:00Z' + number * interval '12 s', 483, repeat('0', 66)
from epochwatch.indexed_ranges, generate_series(first_block, last_block) as number;
"""

# These have the chain's volume and shape, but do not obey its cap.
EPOCHS = """
insert into epochwatch.subnets
select netuid, 0, case when netuid % 16 = 0 then 1350000 end from generate_series(1, 128) as netuid
union all
select netuid, 1350000, null from generate_series(16, 128, 16) as netuid;

create temporary table planned as
with tempos as (
  select netuid, case netuid when 1 then 99 when 2 then 1440 when 3 then 1800 when 4 then 7200 else 360 end as tempo
  from generate_series(1, 128) as netuid
), slots as (
  select netuid, tempo, n * tempo + netuid * 2 as due_block,
         case when netuid = 7 and n % 4 = 0 or (n + netuid * 7) % 50 = 0 then 1 + n % 3 else 0 end as wait,
         case when netuid = 5 and n % 2 = 0 or (n + netuid) % 200 = 0 then 'trigger' else 'tempo' end as cause,
         case when (n + netuid * 31) % 2000 = 0 then 'skipped' else 'ran' end as outcome
  from tempos, generate_series(1, 2627000 / tempo) as n
)
select * from slots where not (netuid = 9 and due_block between 509990 and 517210)
union all
select 9, 360, block, 0, 'safety_net', 'skipped' from generate_series(510001, 517200) as block;

alter table planned add registered_block bigint default 0;
update planned set registered_block = 1350000 where netuid % 16 = 0 and due_block > 1350000;
delete from planned where (select blocks from missing) && int8range(due_block - 100, due_block + wait, '[]');

insert into epochwatch.epochs (netuid, registered_block, block, time, due_block, epoch_index, tempo, outcome, cause)
select netuid, registered_block, due_block + wait,
       timestamptz '2026-01-01 00:00Z' + (due_block + wait) * interval '12 s', due_block,
       due_block / tempo, tempo, outcome, cause
from planned order by due_block;

insert into epochwatch.deferrals (netuid, registered_block, block, due_block, cause)
select netuid, registered_block, block, due_block, cause
from planned, generate_series(due_block, due_block + wait - 1) as block order by block;

insert into epochwatch.events (block, event_index, netuid, name, args)
select block, row_number() over (partition by block order by name desc), netuid, name, args
from (select due_block - 10, netuid, 'EpochTriggered', jsonb_build_object('by', repeat('5', 48), 'fires_at', due_block)
      from planned where cause = 'trigger'
      union all
      select due_block - 50, netuid, 'TempoSet', jsonb_build_object('tempo', tempo)
      from planned where due_block / tempo % 150 = netuid and cause <> 'safety_net'
      union all
      select block, netuid, 'EpochSkipped', '{}' from epochwatch.epochs where outcome = 'skipped'
      union all
      select block, netuid, 'EpochDeferred', '{}' from epochwatch.deferrals
      union all
      select 1350000, netuid, name, '{}'
      from generate_series(16, 128, 16) as netuid, unnest(array['NetworkRemoved', 'NetworkAdded']) as name
) as event (block, netuid, name, args);

insert into epochwatch.forecast_move_log
select netuid, registered_block, due_block - 10, due_block + 100, due_block + wait
from planned where cause = 'trigger' or wait > 0 order by due_block;
"""

# Each view, and how to ask it for one subnet.
VIEWS = {
    "subnet_events": "netuid = {}",
    "slots": "netuid = {}",
    "epoch_intervals": "netuid = {}",
    "daily_cadence": "netuid = {}",
    "tempo_history": "netuid = {}",
    "trigger_latencies": "netuid = {}",
    "deferral_chains": "netuid = {}",
    "crowded_blocks": "{} = any (deferred_netuids)",
    "skip_incidents": "netuid = {}",
    "missed_safety_net_epochs": "netuid = {}",
    "forecast_moves": "netuid = {}",
    "forecast_stability": "netuid = {}",
}


def time_query(db: Database, query: str, runs: int) -> list[float]:
    """Milliseconds in the server, for each run."""
    printed = db.execute(f"explain (analyze, timing off, format json) {query};\n" * runs)
    plans = json.loads(printed.replace("]\n[", ","))
    return [plan["Planning Time"] + plan["Execution Time"] for plan in plans]


def measure(db: Database, all_subnets: bool) -> float:
    """Prints the table, and returns its highest median."""
    headings = [*SUBNETS.values(), *(["all subnets"] if all_subnets else [])]
    print(f"{'ms':24}", *(f"{heading:>11}" for heading in headings))
    slowest = 0.0
    for view, condition in VIEWS.items():
        query, cells = f"select * from epochwatch.{view}", []
        for netuid in SUBNETS:
            times = time_query(db, f"{query} where {condition.format(netuid)}", RUNS)
            slowest = max(slowest, statistics.median(times))
            cells.append(f"{statistics.median(times):.0f} ({times[0]:.0f})")
        if all_subnets:
            cells.append(f"{time_query(db, query, 1)[0]:.0f}")
        print(f"{view:24}", *(f"{cell:>11}" for cell in cells), flush=True)
    return slowest


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all-subnets", action="store_true", help="also time each view unfiltered, against no budget")
    options = parser.parse_args()

    with contextlib.closing(Postgres()) as postgres:
        db = postgres.new_database()
        create_schema(db)
        for step in (BLOCKS, EPOCHS, "vacuum analyze"):
            db.execute(step)
        counts = (f"{db.value(f'select count(*) from epochwatch.{table}'):,} {table}" for table in TABLES)
        print(f"PostgreSQL {db.execute('show server_version').split()[0]}:", ", ".join(counts))
        slowest = measure(db, options.all_subnets)
    print(f"slowest median: {slowest:.0f} ms, of a budget of {BUDGET_MS}")
    return 0 if slowest < BUDGET_MS else 1


if __name__ == "__main__":
    sys.exit(main())
