"""`wait`. The devnet's best block is 2 past its finalized one, and only moves when it is told to."""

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


class EpochTest(WaitCase):
    def test_it_counts_the_lead_from_the_best_block(self) -> None:
        for scheme in ("url", "http_url"):
            with self.subTest(scheme):
                devnet = self.chain(head=77)
                process = self.start(devnet, "epoch", "--lead", 20, url=getattr(devnet, scheme))
                self.assertIn("in 21 blocks", process.stderr)
                self.move(devnet, 80)
                self.assert_returns(process, "subnet 1's epoch is at block 100, in 20 blocks (about 4m 00s)")

    def test_it_returns_at_once_within_the_lead(self) -> None:
        process = self.process("wait", "--node", self.chain(head=93).url, "--netuid", 1, "--for", "epoch", "--lead", 20)
        self.assert_returns(process, "subnet 1's epoch is at block 100, in 5 blocks (about 1m 00s)")

    def test_with_no_lead_it_returns_in_the_epochs_block_after_any_deferral(self) -> None:
        devnet = self.chain(head=98)
        process = self.start(devnet, "epoch", netuid=3)
        self.move(devnet, 101)
        self.assert_returns(process, "subnet 3's epoch is here, at block 101")

    def test_under_legacy_rules(self) -> None:
        devnet = self.chain(spec=400)
        process = self.start(devnet, "epoch")
        self.move(devnet, 98)
        self.assert_returns(process, "subnet 1's epoch is here, at block 98")

    def test_a_trigger_moves_it(self) -> None:
        devnet = self.chain(at(13, "trigger", 1))
        process = self.start(devnet, "epoch", "--lead", 5)
        self.move(devnet, 13)
        process.wait_for_log("epoch is at block 23")
        self.move(devnet, 18)
        self.assert_returns(process, "subnet 1's epoch is at block 23, in 5 blocks (about 1m 00s)")

    def test_a_tempo_change_moves_it(self) -> None:
        devnet = self.chain(at(13, "set_tempo", 1, tempo=200))
        process = self.start(devnet, "epoch", "--lead", 5)
        self.move(devnet, 95)
        process.wait_for_log("epoch is at block 201")
        self.move(devnet, 196)
        self.assert_returns(process, "subnet 1's epoch is at block 201, in 5 blocks (about 1m 00s)")

    def test_it_says_when_the_epoch_comes_early_and_jumps_past_the_lead(self) -> None:
        for best, text in [(13, "is at block 23, in 10 blocks (about 2m 00s)"), (25, "was at block 23, 2 blocks ago")]:
            with self.subTest(best):
                devnet = self.chain(at(13, "trigger", 1))
                process = self.start(devnet, "epoch", "--lead", 20)
                self.move(devnet, best)
                self.assert_returns(
                    process, f"subnet 1's epoch {text}", "came early and jumped past the lead of 20 blocks"
                )

    def test_it_does_not_sleep_through_an_epoch_when_blocks_come_at_once(self) -> None:
        devnet = self.chain()
        process = self.start(devnet, "epoch")
        self.move(devnet, 103)
        self.assert_returns(process, "subnet 1's epoch was at block 100, 3 blocks ago", "returns 3 blocks late")

    def test_it_warns_of_a_subnet_that_is_being_skipped(self) -> None:
        devnet = self.chain(at(5, "set_inconsistent", 1))
        process = self.start(devnet, "epoch")
        self.move(devnet, 100)
        self.assert_returns(process, "subnet 1's epoch is here, at block 100", "skipped")

    def test_it_survives_the_node_going_away(self) -> None:
        devnet = self.chain()
        process = self.start(devnet, "epoch", "--lead", 5, "--connect-timeout", 0)
        devnet.kill()
        process.wait_for_log("warning")
        self.peer(devnet, port=devnet.port, head=93, head_time_ms=devnet.flags["head_time_ms"] + 83 * 12_000)
        self.assert_returns(process, "subnet 1's epoch is at block 100, in 5 blocks (about 1m 00s)", "warning")


class FreezeTest(WaitCase):
    def test_freeze(self) -> None:
        devnet = self.chain(head=85)
        process = self.start(devnet, "freeze", "--lead", 3)
        self.move(devnet, 88)
        self.assert_returns(process, "subnet 1's freeze is at block 91, in 3 blocks (about 36s)")

    def test_a_freeze_that_is_seen_late_is_not_called_early(self) -> None:
        devnet = self.chain()
        process = self.start(devnet, "freeze", "--lead", 3)
        self.move(devnet, 93)
        self.assert_returns(process, "subnet 1's freeze was at block 91, 2 blocks ago", "returns 5 blocks late")

    def test_open_waits_out_the_freeze(self) -> None:
        # Block 90 is open, but a call sent after it would land in the freeze.
        for head in (88, 93):
            with self.subTest(head):
                devnet = self.chain(head=head)
                process = self.start(devnet, "open")
                self.assertIn("is at block 100", process.stderr)
                self.move(devnet, 100)
                self.assert_returns(process, "subnet 1 is open for admin calls after block 100")
                self.assert_next_block_is_open(devnet)

    def test_open_catches_a_window_of_one_block(self) -> None:
        devnet = self.chain(tempo=10)
        process = self.start(devnet, "open")
        self.move(devnet, 19)
        self.assert_returns(process, "subnet 1 is open for admin calls after block 19")
        self.assert_next_block_is_open(devnet)

    def test_open_returns_at_once_if_nothing_freezes_the_subnet(self) -> None:
        devnet = self.chain(at(5, "set_tempo", 2, tempo=0))
        for netuid in (1, 2):
            process = self.process("wait", "--node", devnet.url, "--netuid", netuid, "--for", "open")
            self.assert_returns(process, f"subnet {netuid} is open for admin calls after block 12")

    def assert_next_block_is_open(self, devnet: Devnet) -> None:
        block = devnet.call("set_tempo", netuid=1, tempo=400, checked=True)
        devnet.advance(3)
        self.assertIn("TempoSet", [event["name"] for event in devnet.events(block, block)])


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

    def test_a_subnet_with_no_epoch_to_come(self) -> None:
        devnet = self.chain(at(5, "set_tempo", 2, tempo=0))
        for netuid, moment, message in [
            (9, "epoch", "subnet 9 does not exist"),
            (9, "open", "subnet 9 does not exist"),
            (0, "epoch", "root network"),
            (2, "epoch", "subnet 2 has tempo 0"),
            (2, "freeze", "subnet 2 has tempo 0"),
        ]:
            with self.subTest(netuid=netuid, moment=moment):
                self.assert_fails(
                    self.process("wait", "--node", devnet.url, "--netuid", netuid, "--for", moment), message
                )

    def test_a_subnet_that_loses_its_epoch_meanwhile(self) -> None:
        for call, message in [
            (at(13, "dissolve_subnet", 1), "subnet 1 was dissolved"),
            (at(13, "register_subnet", 1), "subnet 1 was dissolved"),
            (at(13, "set_tempo", 1, tempo=0), "subnet 1 has tempo 0"),
        ]:
            with self.subTest(call):
                devnet = self.chain(call)
                process = self.start(devnet, "epoch")
                self.move(devnet, 13)
                self.assert_fails(process, message)

    def test_a_signal_does_not_start_the_script(self) -> None:
        process = self.start(self.chain(), "epoch")
        self.assertEqual((process.terminate(), process.stdout), (128 + signal.SIGTERM, ""))


if __name__ == "__main__":
    unittest.main()
