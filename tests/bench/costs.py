#!/usr/bin/python3
"""Counts what following and backfilling cost on the simulated node: requests, storage keys and bytes.

The chain has 128 subnets at tempo 360. No figure depends on the machine's speed.
"""

import argparse
import contextlib
import json
import random
import select
import socket
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

from support import ALICE, Database, Postgres  # noqa: E402
from support.devnet import Devnet  # noqa: E402
from support.monitor import Monitor  # noqa: E402
from support.process import Process  # noqa: E402
from support.script import at  # noqa: E402
from support.sockets import RawServer  # noqa: E402

Figures = dict[str, float]
Script = list[dict[str, Any]]

DAY = 7200
WEEK, MONTH, YEAR = 7 * DAY, 30 * DAY, 365 * DAY
SUBNETS, SEATS, TEMPO, UIDS = 128, 100, 360, 256
PATIENCE_SECONDS = 3600

DATABASE_BYTES = """
    select sum(pg_total_relation_size(oid)) from pg_class
    where relnamespace = 'epochwatch'::regnamespace and relkind = 'r'"""


class Meter:
    """Stands before a node, and counts the bytes that pass in both directions."""

    def __init__(self, node: Devnet) -> None:
        self.bytes = 0
        self._port = node.port
        self._server = RawServer(self._forward)
        self.url = f"ws://127.0.0.1:{self._server.port}"

    def close(self) -> None:
        self._server.close()

    def _forward(self, client: socket.socket, head: bytes) -> None:
        with socket.create_connection(("127.0.0.1", self._port)) as node:
            node.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            node.sendall(head)
            while data := (source := select.select([client, node], [], [])[0][0]).recv(1 << 20):
                self.bytes += len(data)
                (node if source is client else client).sendall(data)


def start_node(head: int, script: Script, **flags: Any) -> contextlib.closing[Devnet]:
    """It grows in steps, each of which is answered in time."""
    node = Devnet(subnets=SUBNETS, spread=True, script=script, **flags)
    while node.head < head:
        node.set(head=min(node.head + 20_000, head))
    return contextlib.closing(node)


def validator(last: int) -> Script:
    """It commits once an epoch on each of its subnets, which are full."""
    script: Script = []
    for netuid in range(1, SEATS + 1):
        script += [at(0, "add_validators", netuid, count=UIDS - 3), at(0, "register_hotkey", netuid, hotkey=ALICE)]
        script += (at(block, "commit_weights", netuid, hotkey=ALICE) for block in range(3 * netuid, last, TEMPO))
    return script


def incidents(last: int, owners_from: int) -> Script:
    """A day brings a new subnet in an old one's place and, once owners may, two tempo changes."""
    dice, script = random.Random(1), []
    for day in range(0, last, DAY):
        places = [(day + dice.randint(1, DAY), dice.randint(1, SUBNETS)) for _ in range(3)]
        block, netuid = places[0]
        script += [at(block, "dissolve_subnet", netuid), at(block + 20, "register_subnet", netuid, tempo=TEMPO)]
        if day >= owners_from:
            script += (at(b, "set_tempo", n, tempo=dice.randint(360, 1000), checked=True) for b, n in places[1:])
    return script


def weekly_upgrades(blocks: range, first_spec: int) -> list[str]:
    return [f"{block}:{first_spec + week}" for week, block in enumerate(blocks[::WEEK])]


def backfill(db: Database, node: Devnet, *flags: object) -> Figures:
    with contextlib.closing(Process("backfill", "--node", node.url, "--db", db.conninfo, *flags)) as process:
        if process.wait(PATIENCE_SECONDS) != 0:
            sys.exit(process.describe())
    stats = node.stats()
    return {"requests": stats["requests"], "keys": stats["storage_keys"]}


def follow(db: Database, watch: list[str]) -> Figures:
    """Two tempos, one block at a time."""
    first, last = 2 * TEMPO, 4 * TEMPO
    with start_node(first, validator(last)) as node, contextlib.closing(Meter(node)) as meter:
        with contextlib.closing(Monitor("--node", meter.url, "--db", db.conninfo, *watch)) as monitor:
            monitor.wait_indexed(first)
            before, bytes_before = node.stats(), meter.bytes
            while node.head < last:
                monitor.wait_indexed(node.advance())
            after, blocks = node.stats(), last - first
            return {
                "requests_per_block": (after["requests"] - before["requests"]) / blocks,
                "keys_per_block": (after["storage_keys"] - before["storage_keys"]) / blocks,
                "gb_per_day": (meter.bytes - bytes_before) / blocks * DAY / 1e9,
            }


def grow(db: Database, watch: list[str]) -> Figures:
    """What the second and third day add to the tables and their indexes."""
    with start_node(3 * DAY, validator(3 * DAY) if watch else []) as node:
        sizes = []
        for last in DAY, 3 * DAY:
            backfill(db, node, "--from", 1, "--to", last, *watch)
            db.execute("vacuum")
            sizes.append(db.value(DATABASE_BYTES))
    return {"gb_per_year": (sizes[1] - sizes[0]) / (2 * DAY) * YEAR / 1e9}


def read_slowly(db: Database) -> Figures:
    """At this pace, as at any slower one, batches are as short as they get."""
    blocks = 2000
    with start_node(TEMPO + blocks, validator(TEMPO + blocks)) as node:
        totals = backfill(db, node, "--from", TEMPO + 1, "--watch", ALICE, "--max-requests-per-second", 50)
    return {f"{name}_per_block": total / blocks for name, total in totals.items()}


def infer_a_month(db: Database) -> Figures:
    with start_node(MONTH, incidents(MONTH, 0), spec=483, upgrade=weekly_upgrades(range(WEEK, MONTH), 484)) as node:
        return backfill(db, node, "--from", 1, "--infer")


def infer_a_year(db: Database) -> Figures:
    """The year up to mainnet's block 9,400,000 in its rule sets: legacy, stateful, and from spec 438 the tight net."""
    stateful, tight = (block - (9_400_000 - YEAR) for block in (8_486_593, 8_686_925))
    eras = {381: range(WEEK, stateful), 424: range(stateful, tight), 438: range(tight, YEAR)}
    upgrades = [upgrade for spec, blocks in eras.items() for upgrade in weekly_upgrades(blocks, spec)]
    with start_node(YEAR, incidents(YEAR, stateful), spec=380, upgrade=upgrades) as node:
        return backfill(db, node, "--from", 1, "--infer")


CASES: dict[str, Callable[[Database], Figures]] = {
    "follow": lambda db: follow(db, []),
    "follow-hotkey": lambda db: follow(db, ["--watch", ALICE]),
    "database": lambda db: grow(db, []),
    "database-hotkey": lambda db: grow(db, ["--watch", ALICE]),
    "slow-backfill-hotkey": read_slowly,
    "infer-month": infer_a_month,
    "infer-year": infer_a_year,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"{', '.join(CASES)}. Default: all")
    names = parser.parse_args().cases or CASES
    if unknown := set(names) - CASES.keys():
        parser.error(f"there is no case {min(unknown)}")
    with contextlib.closing(Postgres()) as postgres:
        for name in names:
            figures = CASES[name](postgres.new_database())
            print(name, json.dumps({key: round(value, 2) for key, value in figures.items()}), flush=True)


if __name__ == "__main__":
    main()
