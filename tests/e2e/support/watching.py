"""What the tests of `--watch` share."""

import hashlib
from typing import Any

from .devnet import ALICE, Row
from .following import FollowingCase
from .monitor import Metrics, Monitor
from .script import at
from .waiting import wait_until

REGISTER = at(5, "register_hotkey", 1, hotkey=ALICE)

_BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
_NETWORK_PREFIX = bytes([42])


def commit(block: int, netuid: int = 1, **args: object) -> Row:
    return {**at(block, "commit_weights", netuid, hotkey=ALICE), **args}


def seated(netuid: int, block: int = 5) -> list[Row]:
    """Alice registers with a permit and with weights that count, so that she calls for no message."""
    return [
        at(block - 1, "set_commit_reveal", netuid, enabled=False),
        at(block, "register_hotkey", netuid, hotkey=ALICE),
        at(block, "set_weights", netuid, hotkey=ALICE),
        at(block + 1, "set_commit_reveal", netuid),
    ]


def address(seed: int) -> str:
    """A valid SS58 address of nobody."""
    payload = _NETWORK_PREFIX + hashlib.sha256(str(seed).encode()).digest()
    number = int.from_bytes(payload + hashlib.blake2b(b"SS58PRE" + payload).digest()[:2], "big")
    return "".join(_BASE58[number // 58**place % 58] for place in reversed(range(48)))


class WatchCase(FollowingCase):
    watched = ALICE

    def start(self, *flags: object) -> Monitor:
        return super().start("--watch", self.watched, *flags)

    def backfill(self, first: int = 1, last: int | None = None) -> None:
        source = ("--node", self.node.url, "--db", self.db.conninfo, "--watch", self.watched)
        self.epochwatch("backfill", *source, "--from", first, "--to", last or self.node.head)

    def wait_for_no_gap(self) -> None:
        wait_until(lambda: self.running.metrics().value("epochwatch_gap_blocks") == 0, "the gap to be filled")

    def api(self, route: str) -> Any:
        response = self.running.get(f"/api/v1/{route}")
        self.assertEqual(response.status, 200, response.text)
        return response.json()

    def table(self, query: str) -> list[tuple[Any, ...]]:
        return [tuple(row.values()) for row in self.db.rows(query)]

    def validators(self, columns: str) -> list[tuple[Any, ...]]:
        return self.table(f"select {columns} from epochwatch.validators order by hotkey, netuid, mechanism")

    def commits(self, columns: str = "block, status, revealed_block") -> list[tuple[Any, ...]]:
        return self.table(f"select {columns} from epochwatch.weight_commits order by block, event_index")

    def assert_gauges(self, metrics: Metrics, **expected: float | None) -> None:
        self.assertEqual({name: metrics.value(f"subtensor_validator_{name}") for name in expected}, expected)
