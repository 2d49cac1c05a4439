import contextlib
import tempfile
import unittest
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any, Protocol, TypeVar

from .certificates import Authority
from .devnet import Devnet, Row
from .monitor import Monitor
from .postgres import Database, Postgres
from .process import Process
from .receiver import Receiver
from .waiting import TIMEOUT_SECONDS


class _Closable(Protocol):
    def close(self) -> None: ...


C = TypeVar("C", bound=_Closable)

_clusters: dict[str, Postgres] = {}  # by test module


class TestCase(unittest.TestCase):
    """Whatever a test makes through these methods is cleaned up after it."""

    def closing(self, resource: C) -> C:
        self.enterContext(contextlib.closing(resource))
        return resource

    @property
    def postgres(self) -> Postgres:
        """The module's cluster. A test may leave it stopped: `database` starts it again."""
        module = type(self).__module__
        if module not in _clusters:
            _clusters[module] = Postgres()
            unittest.addModuleCleanup(lambda: _clusters.pop(module).close())
        return _clusters[module]

    def database(self) -> Database:
        self.postgres.start()
        return self.postgres.new_database()

    def devnet(self, **flags: Any) -> Devnet:
        return self.closing(Devnet(**flags))

    def peer(self, devnet: Devnet, **flags: Any) -> Devnet:
        """Another node of the same chain, at the same first head and without the first one's faults."""
        return self.devnet(**{**devnet.chain_flags(), **flags})

    def process(self, *args: object, env: Mapping[str, str] | None = None) -> Process:
        return self.closing(Process(*args, env=env))

    def epochwatch(
        self, *args: object, status: int = 0, env: Mapping[str, str] | None = None, timeout: float = TIMEOUT_SECONDS
    ) -> Process:
        """Runs the program to its end, which has to be with `status`."""
        process = self.process(*args, env=env)
        self.assertEqual(process.wait(timeout), status, process.describe())
        return process

    def monitor(self, *args: object, env: Mapping[str, str] | None = None, port: int | None = None) -> Monitor:
        return self.closing(Monitor(*args, env=env, port=port))

    def receiver(self, **behaviour: Any) -> Receiver:
        return self.closing(Receiver(**behaviour))

    def folder(self) -> Path:
        return Path(self.enterContext(tempfile.TemporaryDirectory(prefix="epochwatch-test-")))

    def authority(self) -> Authority:
        return Authority(self.folder())

    def assert_history_matches(
        self, db: Database, devnet: Devnet, first: int, last: int, *, divergences: bool = False
    ) -> None:
        """Holds the tables against the node's own record, from `first` to `last`, both included.

        `divergences` says whether there should be any in that range.
        """
        span = f"between {first} and {last}"
        blocks = db.rows(f"""
            select number, hash, (extract(epoch from time) * 1000)::bigint as time_ms, spec_version
            from epochwatch.blocks where number {span} order by number""")
        self._assert_rows_equal("blocks", blocks, devnet.blocks(first, last))
        epochs = db.rows(f"""
            select netuid, block, outcome, cause, due_block, epoch_index, tempo
            from epochwatch.epochs where block {span} order by block, netuid""")
        self._assert_rows_equal("epochs", epochs, devnet.epochs(first, last))
        events = db.rows(f"""
            select block, event_index, name, netuid, args
            from epochwatch.events where block {span} order by block, event_index""")
        true_events = [{**event, "netuid": event["args"].get("netuid")} for event in devnet.events(first, last)]
        self._assert_rows_equal("events", events, true_events)

        gaps = db.rows(f"select * from epochwatch.gaps where from_block <= {last} and to_block >= {first}")
        self.assertEqual(gaps, [])
        diverged = db.rows(f"select * from epochwatch.divergences where block {span} order by block limit 10")
        self.assertEqual(bool(diverged), divergences, f"divergences: {diverged}")

    def _assert_rows_equal(self, table: str, stored: list[Row], true: list[Row]) -> None:
        """Names the first difference only, since a diff of thousands of rows takes minutes."""
        for stored_row, true_row in zip_longest(stored, true):
            if stored_row != true_row:
                self.fail(
                    f"{table} has {len(stored)} rows, and the chain {len(true)}. The first to differ:\n"
                    f"  stored {stored_row}\n  true   {true_row}"
                )
