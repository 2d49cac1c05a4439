"""The wiring of `wait`, whose decisions are tested in tests/simulation/wait_test.cpp.

The devnet's best block is 2 past its finalized one, and only moves when it is told to.
"""

import signal
import unittest
from typing import Any

from support import Devnet, Process, TestCase, free_port
from support.script import at


class WaitCase(TestCase):
    def chain(self, *script: Any, **flags: Any) -> Devnet:
        """At best block 12. Subnet 1 is frozen from block 91, and has its epoch in block 100."""
        return self.devnet(**{"subnets": 3, "tempo": 100, "script": list(script), **flags})

    def start(self, devnet: Devnet, moment: str, *flags: object, netuid: int = 1, url: str = "") -> Process:
        process = self.process("wait", "--node", url or devnet.url, "--netuid", netuid, "--for", moment, *flags)
        process.wait_for_log("waiting: ")
        return process

    def move(self, devnet: Devnet, best: int) -> None:
        devnet.set(head=best - 2)

    def assert_returns(self, process: Process, text: str, warning: str | None = None) -> None:
        self.assertEqual(process.wait(), 0, process.describe())
        self.assertEqual(process.stdout, text + "\n")
        if warning is None:
            # A chain that is moved by hand runs ahead of the clock.
            self.assertNotRegex(process.stderr, "warning: (?!.*ahead of the clock)")
        else:
            self.assertIn(warning, process.stderr)

    def assert_fails(self, process: Process, message: str, status: int = 1) -> None:
        self.assertEqual(process.wait(), status, process.describe())
        self.assertIn(message, process.stderr)
        self.assertEqual(process.stdout, "")


class ReturnTest(WaitCase):
    def test_it_counts_the_lead_from_the_best_block(self) -> None:
        for scheme in ("url", "http_url"):
            with self.subTest(scheme):
                devnet = self.chain(head=77)
                process = self.start(devnet, "epoch", "--lead", 20, url=getattr(devnet, scheme))
                self.assertIn("in 21 blocks", process.stderr)
                self.move(devnet, 80)
                self.assert_returns(process, "subnet 1's epoch is at block 100, in 20 blocks (about 4m 00s)")

    def test_a_trigger_moves_it(self) -> None:
        devnet = self.chain(at(13, "trigger", 1))
        process = self.start(devnet, "epoch", "--lead", 5)
        self.move(devnet, 13)
        process.wait_for_log("epoch is at block 23")
        self.move(devnet, 18)
        self.assert_returns(process, "subnet 1's epoch is at block 23, in 5 blocks (about 1m 00s)")

    def test_it_does_not_sleep_through_an_epoch_when_blocks_come_at_once(self) -> None:
        devnet = self.chain()
        process = self.start(devnet, "epoch")
        self.move(devnet, 103)
        self.assert_returns(process, "subnet 1's epoch was at block 100, 3 blocks ago", "returns 3 blocks late")

    def test_it_survives_the_node_going_away(self) -> None:
        devnet = self.chain()
        process = self.start(devnet, "epoch", "--lead", 5, "--connect-timeout", 0)
        devnet.kill()
        process.wait_for_log("warning")
        self.peer(devnet, port=devnet.port, head=93, head_time_ms=devnet.flags["head_time_ms"] + 83 * 12_000)
        self.assert_returns(process, "subnet 1's epoch is at block 100, in 5 blocks (about 1m 00s)", "warning")

    def test_freeze(self) -> None:
        devnet = self.chain(head=85)
        process = self.start(devnet, "freeze", "--lead", 3)
        self.move(devnet, 88)
        self.assert_returns(process, "subnet 1's freeze is at block 91, in 3 blocks (about 36s)")


class FailureTest(WaitCase):
    def test_a_time_out(self) -> None:
        process = self.process("wait", "--node", self.chain().url, "--netuid", 1, "--for", "epoch", "--timeout", 1)
        self.assert_fails(process, "timed out: ", status=4)

    def test_a_time_out_holds_while_no_node_answers(self) -> None:
        process = self.process(
            "wait", "--node", self.chain(hang=True).url, "--netuid", 1, "--for", "epoch", "--timeout", 0.3
        )
        self.assert_fails(process, "timed out: no block has been read", status=4)

    def test_no_node(self) -> None:
        node = f"ws://127.0.0.1:{free_port()}"
        process = self.process("wait", "--node", node, "--netuid", 1, "--for", "epoch", "--connect-timeout", 0)
        self.assert_fails(process, "no node can be used", status=3)

    def test_a_subnet_that_is_dissolved_meanwhile(self) -> None:
        devnet = self.chain(at(13, "dissolve_subnet", 1))
        process = self.start(devnet, "epoch")
        self.move(devnet, 13)
        self.assert_fails(process, "subnet 1 was dissolved")

    def test_a_signal_does_not_start_the_script(self) -> None:
        process = self.start(self.chain(), "epoch")
        self.assertEqual((process.terminate(), process.stdout), (128 + signal.SIGTERM, ""))


if __name__ == "__main__":
    unittest.main()
