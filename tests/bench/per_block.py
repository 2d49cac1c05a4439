#!/usr/bin/python3
"""Times each statement that `run` makes at the head, on top of ten million synthetic blocks.

A hotkey commits on 100 of 128 subnets, thousands of its old commits are unobserved, and a webhook is set.
Exits with 1 if a statement's mean is past the budget.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

from support import ALICE, BUILD, Database, Postgres, free_port, wait_until  # noqa: E402
from support.devnet import Devnet  # noqa: E402
from synthetic import TEN_MILLION, generate  # noqa: E402

BUDGET_MS = 10
SUBNETS, SEATS, TEMPO = 128, 100, 360
BIRTH = TEN_MILLION.blocks + 100  # of the simulated subnets
START = BIRTH + 2 * TEMPO

# The synthetic commits become those of the simulated seats, which makes each seat's history long.
ADOPT = f"""
update epochwatch.weight_commits set registered_block = {BIRTH}, commit_epoch = commit_epoch + 1000;
update epochwatch.weight_commits set status = 'unobserved', reason = null where commit_epoch % 50 = 0;
update epochwatch.watched_hotkeys
set (covered, recorded) = (select range_agg(blocks), range_agg(blocks)
                           from epochwatch.indexed_ranges, int8range(first_block, last_block, '[]') as blocks
                           where last_block >= since_block);
insert into epochwatch.divergences (block, netuid, subject, predicted, found)
select block, 1, 'tempo', '1', '2' from generate_series(1, {TEN_MILLION.blocks}, 10) as block;
vacuum analyze"""

STATEMENTS = """
select calls, mean_exec_time + total_plan_time / calls as mean_ms, max_exec_time as longest_ms, query
from pg_stat_statements where toplevel and calls > 0 order by 2 desc"""


def start_node(blocks: int) -> Devnet:
    script = [{"call": "register_subnet", "block": BIRTH, "netuid": n, "tempo": TEMPO} for n in range(1, SUBNETS + 1)]
    for netuid in range(1, SEATS + 1):
        seat = {"netuid": netuid, "hotkey": ALICE}
        script.append({"call": "register_hotkey", "block": BIRTH + 1, **seat})
        commits = range(BIRTH + 3 * netuid, START + blocks, TEMPO)
        script += ({"call": "commit_weights", "block": block, **seat} for block in commits)
    node = Devnet(subnets=0, history=5000, script=script, head_time_ms=(int(time.time()) - 12 * START) * 1000)
    while node.head < START:
        node.set(head=min(node.head + 100_000, START))
    return node


def measure(db: Database, node: Devnet, blocks: int) -> float:
    """Prints the slowest statements, and returns the highest mean."""
    program = [str(BUILD / "epochwatch")]
    common = ["--node", node.url, "--db", db.conninfo, "--log-level", "error"]
    subprocess.run([*program, "backfill", *common, "--from", str(BIRTH - 1), "--to", str(BIRTH - 1)], check=True)
    generate(db, TEN_MILLION)
    db.execute(ADOPT + "; create extension pg_stat_statements")

    def follow(head: int) -> None:
        node.set(head=head)
        newest = "select max(at_block) from epochwatch.validators"
        wait_until(lambda: bool(db.value(newest) == head), f"block {head}")

    flags = ["--watch", ALICE, "--listen", str(free_port()), "--webhook", f"http://127.0.0.1:{free_port()}/"]
    with subprocess.Popen([*program, "run", *common, *flags]) as monitor, contextlib.ExitStack() as stack:
        stack.callback(monitor.terminate)
        for head in range(START, START + 20):
            follow(head)
        db.execute("select pg_stat_statements_reset()")
        keys = node.stats()["storage_keys"]
        for head in range(START + 20, START + 20 + blocks):
            follow(head)
        keys = node.stats()["storage_keys"] - keys
    rows = json.loads(db.execute(f"select json_agg(found) from ({STATEMENTS}) as found"))
    rows = [row for row in rows if "pg_stat_statements" not in row["query"] and "max(at_block)" not in row["query"]]
    print("calls a block  mean ms  longest")
    for row in rows[:8]:
        query = " ".join(row["query"].split())[:90]
        print(f"{row['calls'] / blocks:13.2f} {row['mean_ms']:8.2f} {row['longest_ms']:8.2f}  {query}")
    total_ms = sum(row["calls"] * row["mean_ms"] for row in rows) / blocks
    print(f"a block: {total_ms:.1f} ms in all statements, and {keys / blocks:.0f} storage keys")
    return float(rows[0]["mean_ms"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=TEMPO)
    blocks = parser.parse_args().blocks
    with contextlib.closing(Postgres()) as postgres, contextlib.closing(start_node(blocks)) as node:
        server = Database(postgres.conninfo)
        server.execute("alter system set shared_preload_libraries = pg_stat_statements")
        postgres.stop()
        postgres.start()
        server.execute("alter system set pg_stat_statements.track_planning = on; select pg_reload_conf()")
        return 0 if measure(postgres.new_database(), node, blocks) < BUDGET_MS else 1


if __name__ == "__main__":
    sys.exit(main())
