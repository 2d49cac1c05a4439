from typing import Any

from .case import TestCase
from .monitor import Monitor
from .waiting import wait_until


class WebhookCase(TestCase):
    def set_up(self, *script: Any, **flags: Any) -> None:
        self.node = self.devnet(**{"subnets": 2, "tempo": 50, "script": list(script), **flags})
        self.db = self.database()
        self.hook = self.receiver()

    def start(self, *flags: object) -> Monitor:
        monitor = self.monitor("--node", self.node.url, "--db", self.db.conninfo, "--webhook", self.hook.url, *flags)
        monitor.wait_indexed(self.node.head)
        return monitor

    def follow(self, monitor: Monitor, block: int) -> None:
        """In steps that are short enough to be walked."""
        while (head := self.node.head) < block:
            monitor.wait_indexed(self.node.advance(min(block - head, 200)))

    def delivered(self) -> list[Any]:
        """Everything that the indexed blocks call for: a message commits with its block."""
        wait_until(
            lambda: bool(self.db.value("select count(*) = count(delivered_at) from epochwatch.outbox")),
            "an empty outbox",
        )
        return self.hook.accepted()

    def summary(self) -> list[tuple[str, int, int]]:
        return [(message["type"], message["netuid"], message["block"]) for message in self.delivered()]
