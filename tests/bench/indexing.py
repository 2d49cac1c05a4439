#!/usr/bin/python3
"""Measures the built program against any node, with a throwaway PostgreSQL at its default, durable settings."""

import argparse
import contextlib
import json
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

import websocket

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

from costs import DATABASE_BYTES  # noqa: E402
from support import BUILD, Database, Postgres, free_port, wait_until  # noqa: E402
from support.network import direct_opener  # noqa: E402

Figures = dict[str, float]


def backfill_once(postgres: Postgres, node: str, first: int, last: int) -> Figures:
    """From the start of the process to its exit, into an empty database."""
    db, blocks = postgres.new_database(), last - first + 1
    command = [BUILD / "epochwatch", "backfill", "--node", node, "--db", db.conninfo, "--from", first, "--to", last]
    began = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M %U %S", *map(str, command)], stderr=subprocess.PIPE, text=True)
    seconds = time.perf_counter() - began
    requests = re.search(r"(\d+) requests", done.stderr)
    if done.returncode != 0 or not requests or db.value("select count(*) from epochwatch.blocks") != blocks:
        sys.exit(f"the backfill failed:\n{done.stderr}")
    peak_kb, user_seconds, system_seconds = map(float, done.stderr.splitlines()[-1].split())
    return {
        "blocks_per_s": blocks / seconds,
        "requests_per_block": int(requests[1]) / blocks,
        "cpu_us_per_block": (user_seconds + system_seconds) / blocks * 1e6,
        "peak_mb": peak_kb / 1024,
        "database_mb": db.value(DATABASE_BYTES) / 2**20,
    }


def backfill(postgres: Postgres, args: argparse.Namespace) -> Figures:
    runs = [backfill_once(postgres, args.node, args.first, args.last) for _ in range(args.runs)]
    speeds = [run["blocks_per_s"] for run in runs]
    medians = {name: statistics.median(run[name] for run in runs) for name in runs[0]}
    return {**medians, "slowest_blocks_per_s": min(speeds), "fastest_blocks_per_s": max(speeds)}


def follow(postgres: Postgres, args: argparse.Namespace) -> Figures:
    """From a head's announcement on a subscription of our own to the end of a scrape that shows that block."""
    port, http = free_port(), direct_opener()

    def get(path: str) -> str:
        return str(http.open(f"http://127.0.0.1:{port}{path}", timeout=10).read().decode())

    def indexed_block() -> int:
        with contextlib.suppress(OSError):
            return int(json.loads(get("/api/v1/status"))["indexed_block"] or 0)
        return 0

    command = [BUILD / "epochwatch", "run", "--node", args.node, "--db", postgres.new_database().conninfo]
    command += ["--listen", str(port), "--log-level", "warn", *(f"--watch={hotkey}" for hotkey in args.watch)]
    latencies_ms: list[float] = []
    with subprocess.Popen([str(word) for word in command]) as monitor, contextlib.ExitStack() as stack:
        stack.callback(monitor.terminate)
        wait_until(indexed_block, "the first block")
        heads = stack.enter_context(contextlib.closing(websocket.create_connection(args.node, timeout=60)))
        heads.send(json.dumps({"jsonrpc": "2.0", "id": 1, "method": "chain_subscribeFinalizedHeads", "params": []}))
        for _ in ("the subscription's id", "the head as it already was"):
            heads.recv()
        while len(latencies_ms) < args.blocks:
            message, announced = heads.recv(), time.perf_counter()
            number = int(json.loads(message)["params"]["result"]["number"], 16)
            while indexed_block() < number:
                if monitor.poll() is not None:
                    sys.exit("the monitor ended")
                time.sleep(0.001)
            scraped = re.search(r"^epochwatch_indexed_block (\d+)", get("/metrics"), re.MULTILINE)
            latencies_ms.append((time.perf_counter() - announced) * 1000)
            if not scraped or int(scraped[1]) < number:
                sys.exit(f"the metrics do not show block {number}")
    percentiles = statistics.quantiles(latencies_ms, n=100, method="inclusive")
    return {"median_ms": percentiles[49], "p99_ms": percentiles[98], "longest_ms": max(latencies_ms)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    ranged = commands.add_parser("backfill", help="speed, requests, memory and size: medians over several runs")
    ranged.add_argument("node")
    ranged.add_argument("first", type=int)
    ranged.add_argument("last", type=int)
    ranged.add_argument("--runs", type=int, default=5)
    ranged.set_defaults(measure=backfill)
    live = commands.add_parser("follow", help="the latency at the head of a moving chain, over WebSocket")
    live.add_argument("node")
    live.add_argument("--blocks", type=int, default=1000)
    live.add_argument("--watch", action="append", default=[])
    live.set_defaults(measure=follow)
    args = parser.parse_args()
    with contextlib.closing(Postgres()) as postgres:
        Database(postgres.conninfo).execute("alter system reset fsync; select pg_reload_conf()")
        print(json.dumps({name: round(value, 3) for name, value in args.measure(postgres, args).items()}))


if __name__ == "__main__":
    main()
