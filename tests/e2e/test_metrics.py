"""`/metrics`."""

import re
import subprocess
import unittest
from pathlib import Path

from support import ALICE, ROOT, Metrics
from support.following import FollowingCase
from support.names import CLEANED_NAMES, HOSTILE_NAME_CALLS
from support.script import at

GOLDEN = Path(__file__).with_name("golden") / "metrics.txt"
OVERDUE = "subtensor_subnet_safety_net_overdue_blocks"


def outline(metrics: Metrics) -> list[str]:
    """Each family's name, labels and type."""
    lines = set()
    for name, kind in re.findall(r"(?m)^# TYPE (\w+) (\w+)$", metrics.text):
        for labels, _ in metrics.samples[f"{name}_count" if kind == "summary" else name]:
            lines.add(f"{name}{{{','.join(labels)}}} {kind}")
    return sorted(lines)


class MetricsCase(FollowingCase):
    subnets = 3


class PageTest(MetricsCase):
    def test_the_complete_page(self) -> None:
        hotkey = [at(5, "register_hotkey", 1, hotkey=ALICE), at(10, "commit_weights", 1, hotkey=ALICE)]
        idle = [at(0, "register_hotkey", 3, hotkey=ALICE), at(5, "set_commit_reveal", 3, enabled=False)]
        idle.append(at(5, "set_tempo", 3, tempo=200))  # so that the rate limit allows weights before its epoch
        self.set_up(*HOSTILE_NAME_CALLS, *hotkey, *idle, at(5, "set_inconsistent", 2), subnets=len(CLEANED_NAMES))
        self.start("--watch", ALICE, "--webhook", self.receiver().url)
        metrics = self.follow(50)  # its first epoch has run, and its commit still waits

        with self.subTest("golden"):
            self.maxDiff = None
            self.assertEqual(outline(metrics), GOLDEN.read_text().splitlines())
        with self.subTest("promtool"):
            lint = subprocess.run(
                ["promtool", "check", "metrics"], input=metrics.text.encode(), capture_output=True, check=False
            )
            self.assertEqual(lint.returncode, 0, lint.stdout + lint.stderr)
        with self.subTest("documented"):
            documented = re.findall(r"(?m)^\| `(\w+)", (ROOT / "docs/metrics.md").read_text("utf-8"))
            self.assertCountEqual(documented, re.findall(r"(?m)^# TYPE (\w+)", metrics.text))
        with self.subTest("the standing of a sealed commit, and of no weights"):
            gauges = ("counts_at_next_epoch", "standing_reason", "act_by_block", "activity")
            epoch = metrics.value("subtensor_subnet_next_epoch_block", netuid=3)
            for netuid, expected in {1: [None, 1, None, 0], 3: [0, 1, epoch - 1, 0]}.items():
                found = [metrics.value(f"subtensor_validator_{name}", netuid=netuid) for name in gauges]
                self.assertEqual(found, expected)
        with self.subTest("hostile names"):
            names = {int(labels["netuid"]): labels["name"] for labels, _ in metrics.series("subtensor_subnet_info")}
            self.assertEqual(names, CLEANED_NAMES)
            self.assertEqual(
                {row["netuid"]: row["name"] for row in self.db.rows("table epochwatch.subnets")}, CLEANED_NAMES
            )


class SubnetTest(MetricsCase):
    def assert_subnet(self, metrics: Metrics, netuid: int, **expected: float | None) -> None:
        self.assertEqual(
            {name: metrics.value(f"subtensor_subnet_{name}", netuid=netuid) for name in expected}, expected
        )

    def test_the_gauges_through_a_freeze_a_deferral_and_an_epoch(self) -> None:
        self.set_up(head_time_ms=1_700_000_000_000)
        self.start()
        self.assert_subnet(
            self.follow(39),
            3,
            tempo_blocks=50,
            next_epoch_block=51,
            next_epoch_timestamp_seconds=1_700_000_000 + 41 * 12,
            freeze_from_block=41,
            frozen=0,
        )
        self.assert_subnet(self.follow(40), 3, frozen=1)
        self.assert_subnet(self.follow(50), 3, frozen=0, deferred_blocks=1, deferrals_total=1, blocks_since_epoch=50)
        self.assert_subnet(self.follow(53), 3, deferred_blocks=0, blocks_since_epoch=2, next_epoch_block=101)

    def test_the_counters_agree_with_the_chain(self) -> None:
        self.set_up(at(12, "trigger", 1), at(30, "set_tempo", 1, tempo=20), at(70, "set_inconsistent", 1))
        self.start()
        metrics = self.follow(100)
        slots = [(slot["outcome"], slot["cause"]) for slot in self.node.epochs(10, 100) if slot["netuid"] == 1]
        series = metrics.series("subtensor_subnet_epochs_total", netuid=1)
        counted = {(labels["outcome"], labels["cause"]): count for labels, count in series if count}
        self.assertEqual(counted, {kind: slots.count(kind) for kind in slots})
        self.assertEqual(len(counted), 5)
        self.assert_subnet(metrics, 1, tempo_changes_total=1, triggers_total=1, skipping=1)

    def test_held_back_emission_is_given_only_while_epochs_are_skipped(self) -> None:
        self.set_up(at(20, "set_inconsistent", 1), at(70, "set_inconsistent", 1, inconsistent=False))
        self.start()
        series = [self.follow(block).series("subtensor_subnet_held_back_rao") for block in (49, 50, 70, 71)]
        self.assertEqual(series, [[], [({"netuid": "1"}, 50e9)], [({"netuid": "1"}, 70e9)], []])

    def test_a_dissolved_subnets_series_go_away(self) -> None:
        self.set_up(at(0, "set_name", 2, name=b"Old".hex()), at(60, "dissolve_subnet", 2), at(70, "register_subnet", 2))
        self.start()
        self.assertEqual(self.follow(59).total("subtensor_subnet_epochs_total", netuid=2), 1)
        self.assertNotIn('netuid="2"', self.follow(60).text)
        successor = self.follow(75)
        self.assertEqual(successor.total("subtensor_subnet_epochs_total", netuid=2), 0)
        self.assertEqual(successor.value("subtensor_subnet_info", netuid=2, name=""), 1)
        self.assert_subnet(successor, 2, blocks_since_epoch=5)

    def test_overdue_across_tempo_changes_and_restarts(self) -> None:
        self.set_up(
            at(20, "set_inconsistent", 1),
            at(80, "set_tempo", 1, tempo=30),
            at(100, "set_tempo", 1, tempo=0),
            at(110, "set_tempo", 1, tempo=20),
            at(140, "set_inconsistent", 1, inconsistent=False),
        )
        self.start()
        # The counter stops at tempo + 1, so it is 1 in block 110, and the net holds again from block 130.
        for block, overdue in [(50, 0), (70, 20), (80, 0), (90, 10), (105, 0), (135, 6), (141, 0)]:
            with self.subTest(block):
                self.assertEqual(self.follow(block).value(OVERDUE, netuid=1), overdue)
                self.running.terminate()
                self.assertEqual(self.start().metrics().value(OVERDUE, netuid=1), overdue, "after a restart")

    def test_overdue_counts_from_a_tempo_change_in_a_long_outage(self) -> None:
        self.set_up(at(20, "set_inconsistent", 1), at(200, "set_tempo", 1, tempo=30, owner=True))
        self.start().terminate()
        self.node.set(head=400)
        self.assertEqual(self.start().metrics().value(OVERDUE, netuid=1), 200)


if __name__ == "__main__":
    unittest.main()
