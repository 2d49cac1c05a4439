from typing import Any

from .case import TestCase
from .monitor import Metrics, Monitor


class FollowingCase(TestCase):
    """One scripted chain, one database and one `run`. Every subnet is due in blocks 50, 100 and so on."""

    subnets = 2

    def set_up(self, *script: Any, **flags: Any) -> None:
        self.node = self.devnet(**{"subnets": self.subnets, "tempo": 50, "script": list(script), **flags})
        self.db = self.database()

    def start(self, *flags: object) -> Monitor:
        self.running = self.monitor("--node", self.node.url, "--db", self.db.conninfo, *flags)
        self.running.wait_indexed(self.node.head)
        return self.running

    def follow(self, block: int) -> Metrics:
        self.node.set(head=block)
        return self.running.wait_indexed(block)
