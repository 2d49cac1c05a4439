"""Hand-built rows for the history tables, so that a test can state a chain in a few lines."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

from support import ROOT, Database

BLOCK_TIME = timedelta(seconds=12)
FREEZE_WINDOW = 10


def create_schema(db: Database) -> None:
    """Applies the migrations without the program, which would also index something."""
    migrations = "".join(path.read_text() for path in sorted((ROOT / "schema/migrations").glob("*.sql")))
    db.execute(f"begin; create schema epochwatch; {migrations} commit;")


def literal(value: object) -> str:
    return "null" if value is None else "'" + str(value).replace("'", "''") + "'"


class History:
    """Collects SQL. Block 0 is at `genesis`, so by default every 7,200 blocks begin a UTC day."""

    def __init__(self, genesis: datetime = datetime(2026, 1, 1, tzinfo=UTC)) -> None:
        self._genesis = genesis
        self._statements: list[str] = []

    def time(self, block: int) -> datetime:
        return self._genesis + block * BLOCK_TIME

    def insert(self, table: str, **row: object) -> None:
        values = ", ".join(map(literal, row.values()))
        self._statements.append(f"insert into epochwatch.{table} ({', '.join(row)}) values ({values});")

    def indexed(self, first: int, last: int) -> Self:
        self.insert("indexed_ranges", first_block=first, last_block=last, parent_hash="0x")
        self._statements.append(
            "insert into epochwatch.blocks (number, time, spec_version, hash)"
            f" select n, timestamptz '{self._genesis}' + n * interval '{BLOCK_TIME}', 483, '0x'"
            f" from generate_series({first}, {last}) as n;"
        )
        return self

    def subnet(self, netuid: int, registered: int = 0, dissolved: int | None = None) -> "Subnet":
        self.insert("subnets", netuid=netuid, registered_block=registered, dissolved_block=dissolved)
        return Subnet(self, netuid, registered)

    def script(self) -> str:
        return "\n".join(self._statements)


@dataclass
class Subnet:
    """Adds one subnet's rows. Unless told otherwise, a slot is due by a tempo of 100, in its own block."""

    history: History
    netuid: int
    registered: int

    def ran(
        self, *blocks: int, cause: str = "tempo", due: int | None = None, tempo: int = 100, legacy: bool = False
    ) -> Self:
        return self._slots("ran", blocks, cause, due, tempo, legacy)

    def skipped(
        self, *blocks: int, cause: str = "tempo", due: int | None = None, tempo: int = 100, legacy: bool = False
    ) -> Self:
        return self._slots("skipped", blocks, cause, due, tempo, legacy)

    def deferred(self, first: int, last: int, cause: str = "tempo") -> Self:
        for block in range(first, last + 1):
            self._insert("deferrals", block=block, cause=cause, due_block=None if cause == "unknown" else first)
        return self

    def event(self, block: int, name: str, index: int | None = None, **args: object) -> Self:
        self.history.insert(
            "events",
            block=block,
            event_index=self.netuid if index is None else index,
            netuid=self.netuid,
            name=name,
            args=json.dumps({"netuid": self.netuid, **args}),
        )
        return self

    def set_tempo(self, block: int, tempo: int, index: int | None = None) -> Self:
        return self.event(block, "TempoSet", index, tempo=tempo)

    def trigger(self, block: int, by: str = "owner", index: int | None = None) -> Self:
        return self.event(block, "EpochTriggered", index, by=by, fires_at=block + FREEZE_WINDOW)

    def forecast(self, block: int, tempo: int, next_epoch: int) -> Self:
        return self._insert("forecasts", at_block=block, tempo=tempo, next_epoch_block=next_epoch, skipping=False)

    def moved(self, block: int, old: int | None, new: int | None) -> Self:
        return self._insert("forecast_move_log", at_block=block, old_epoch_block=old, new_epoch_block=new)

    def _slots(
        self, outcome: str, blocks: tuple[int, ...], cause: str, due: int | None, tempo: int, legacy: bool
    ) -> Self:
        for block in blocks:
            self._insert(
                "epochs",
                block=block,
                time=self.history.time(block),
                outcome=outcome,
                cause=cause,
                due_block=None if cause == "unknown" else due or block,
                epoch_index=None if legacy else block,
                tempo=tempo,
            )
        return self

    def _insert(self, table: str, **row: object) -> Self:
        self.history.insert(table, netuid=self.netuid, registered_block=self.registered, **row)
        return self
