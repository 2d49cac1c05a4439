#!/usr/bin/env python3
"""Times queries over synthetic rows: one subnet on every analytics view, or every SQL panel of the dashboards.

Each cell is the median of a few runs on one connection, planning and JIT included, and in brackets the first of
them, which also pays for the new connection's empty caches. Exits with 1 if a median is past the budget.
"""

import argparse
import contextlib
import json
import statistics
import sys
from datetime import datetime
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

from history import create_schema
from support import ALICE, Database, Postgres
from support.grafana import DASHBOARDS, View, sql_of, variables_of
from synthetic import SUBNETS, TEN_MILLION, YEAR, generate

VIEW_BUDGET_MS = 100  # over a year of blocks
PANEL_BUDGET_MS = 1000  # over ten million
RUNS = 5
TABLES = ("blocks", "epochs", "deferrals", "events", "validator_epochs")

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


def measure_views(db: Database, all_subnets: bool) -> float:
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


def measure_panels(db: Database) -> float:
    """Prints each panel's slowest query on its default range, as it opens and for the worst choice in its menus."""
    end = datetime.fromisoformat(db.value("select time from epochwatch.blocks order by number desc limit 1"))
    print(f"{'ms':50}{'as it opens':>13}{'one chosen':>13}")
    slowest = 0.0
    for title, dashboard in DASHBOARDS.items():
        views = [View.default(dashboard, end)]
        if any(variable["name"] == "netuid" for variable in variables_of(dashboard, "query")):
            views.append(View.default(dashboard, end, hotkey=ALICE))
            views += [View.default(dashboard, end, hotkey=ALICE, netuid=str(netuid)) for netuid in SUBNETS]
        queries = sql_of(dashboard)
        for panel in dict(queries):
            own = [query for name, query in queries if name == panel]
            times = [
                max((time_query(db, view.fill(query), RUNS) for query in own), key=statistics.median) for view in views
            ]
            worst = [max(part, key=statistics.median) for part in (times[:1], times[1:]) if part]
            slowest = max(slowest, *(statistics.median(each) for each in worst))
            cells = (f"{statistics.median(each):.0f} ({each[0]:.0f})" for each in worst)
            print(f"{title + ': ' + panel:50}", *(f"{cell:>12}" for cell in cells), flush=True)
    return slowest


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all-subnets", action="store_true", help="also time each view unfiltered, against no budget")
    parser.add_argument("--dashboards", action="store_true", help="time the panels, over 10 million blocks")
    parser.add_argument("--db", metavar="CONNINFO", help="keep the rows in this database, or use those that it has")
    options = parser.parse_args()

    with contextlib.ExitStack() as stack:
        db = Database(options.db) if options.db else stack.enter_context(contextlib.closing(Postgres())).new_database()
        if not db.value("select to_regnamespace('epochwatch')"):
            create_schema(db)
            generate(db, TEN_MILLION if options.dashboards else YEAR)
        counts = (f"{db.value(f'select count(*) from epochwatch.{table}'):,} {table}" for table in TABLES)
        print(f"PostgreSQL {db.execute('show server_version').split()[0]}:", ", ".join(counts))
        slowest = measure_panels(db) if options.dashboards else measure_views(db, options.all_subnets)
    budget = PANEL_BUDGET_MS if options.dashboards else VIEW_BUDGET_MS
    print(f"slowest median: {slowest:.0f} ms, of a budget of {budget}")
    return 0 if slowest < budget else 1


if __name__ == "__main__":
    sys.exit(main())
