"""After any outage, few requests bring the forecast and the messages, for a hotkey on 100 subnets."""

import threading
import unittest
from typing import Any

from support import ALICE, BOB, Database, Devnet, wait_until
from support.faults import Relay
from support.script import at
from support.watching import seated
from support.webhook_case import WebhookCase

FORECAST_REQUESTS, MESSAGE_REQUESTS = 40, 120
STOPPED_AT = 300
NETUIDS = range(1, 101)
SCRIPT = [
    *(at(1, "set_cutoff_factor", netuid, factor_milli=50_000) for netuid in NETUIDS),
    *(call for netuid in NETUIDS for call in seated(netuid)),
    at(310, "set_stake", 3, hotkey=ALICE, stake=0),
    at(330, "deregister_hotkey", 50, hotkey=ALICE),
    at(420, "swap_hotkey", hotkey=ALICE, new_hotkey=BOB),
]


class Ration(Relay):
    """Lets the node answer so many requests, and holds back the rest, so that no count depends on the clock.

    A refusal is no answer. Polls for the head, whose number is a matter of time, count once.
    """

    POLLS = {"chain_getFinalizedHead", "chain_getHeader", "system_health"}

    def __init__(self, devnet: Devnet) -> None:
        super().__init__(devnet)
        self.left = threading.Semaphore(0)
        self._polled: set[str] = set()
        self.intercept, self.alter = self._take, self._give_back

    def _take(self, method: str) -> None:
        if method not in self._polled:
            self.left.acquire()
        self._polled |= {method} & self.POLLS

    def _give_back(self, request: dict[str, Any], reply: dict[str, Any]) -> None:
        if reply.get("error", {}).get("code") == -32005 and request["method"] not in self.POLLS:
            self.left.release()


class PresentFirstTest(WebhookCase):
    def come_back(self, stopped: Database, **faults: int) -> dict[str, Any]:
        """Starts `run` on a copy of the database, and returns its messages by type."""
        name = stopped.value("select current_database()")
        copy = Database(stopped.conninfo.replace(f"dbname={name}", "dbname=copy"))
        Database(self.postgres.conninfo).execute(
            f"drop database if exists copy with (force); create database copy template {name}"
        )
        self.hook.posts.clear()
        head = self.node.set(**{"keep": 0, "first_hash": 0, "rate": 0, **faults})["head"]
        ration = self.closing(Ration(self.node))
        flags = ["--node", ration.url, "--request-timeout", 120, "--db", copy.conninfo, "--webhook", self.hook.url]
        monitor = self.monitor(*flags, "--watch", ALICE)
        try:
            ration.left.release(FORECAST_REQUESTS)
            wait_until(lambda: monitor.get("/api/v1/status").json()["forecast_block"] == head, "the forecast")
            ration.left.release(MESSAGE_REQUESTS - FORECAST_REQUESTS)
            wait_until(lambda: len(self.hook.accepted()) >= 3, "the messages")
        finally:
            monitor.kill()
            ration.left.release(1000)
        self.assertCountEqual(
            [(message["type"], message["netuid"]) for message in self.hook.accepted()],
            [("permit_lost", 3), ("deregistered", 50), ("hotkey_swapped", None)],
        )
        self.assertEqual(copy.value("select count(*) from epochwatch.outbox"), 3)
        return {message["type"]: message for message in self.hook.accepted()}

    def test_after_a_short_outage_and_a_long_one(self) -> None:
        self.set_up(*SCRIPT, subnets=len(NETUIDS), tempo=360, spread=True, head=STOPPED_AT)
        self.start("--watch", ALICE).terminate()
        cases: list[tuple[int, dict[str, int]]] = [
            (450, {}),
            (5300, {"rate": 25}),
            (5300, {"keep": 256}),
            (5300, {"keep": 256, "first_hash": 5045}),
        ]
        for head, faults in cases:
            with self.subTest(head=head, **faults):
                told = self.come_back(self.db, head=head, **faults)
                self.assertEqual(
                    [(told[kind]["block"], told[kind]["exact"]) for kind in ("deregistered", "hotkey_swapped")],
                    [(head, False)] * 2 if "keep" in faults else [(330, True), (420, True)],
                )


if __name__ == "__main__":
    unittest.main()
