"""A lite node has forgotten what an outage missed."""

import signal
import time

from support import TestCase, wait_until
from support.faults import ranges, set_head, wait_for_metric, wait_until_complete
from support.script import at

ADVICE = "--archive"


class PruningTest(TestCase):
    def outage(self):
        """Stores blocks 90 to 100, and moves on to 700 with the state of 256 blocks."""
        self.lite, self.db = self.devnet(scenario="storm", head=100, keep=256), self.database()
        self.archive = self.peer(self.lite)
        self.flags = ["--db", self.db.conninfo, "--node", self.lite.url]
        self.epochwatch("backfill", *self.flags, "--from", 90)
        set_head(700, self.lite, self.archive)

    def test_without_an_archive_the_gap_is_shown_and_said_once(self):
        self.outage()
        monitor = self.monitor(*self.flags)
        monitor.wait_for_log(ADVICE)
        # The oldest state, of block 445, only serves as the start of block 446.
        wait_for_metric(monitor, "epochwatch_gap_blocks", 345)
        self.assertEqual(self.db.rows("select * from epochwatch.gaps"), [{"from_block": 101, "to_block": 445}])
        self.assertIn("blocks 101 to 445", monitor.stderr)
        wait_for_metric(monitor, "epochwatch_ready", 1)

        # Another process makes the gap smaller, and the next attempt finds it so.
        self.epochwatch("backfill", "--db", self.db.conninfo, "--node", self.archive.url, "--from", 101, "--to", 200)
        for _ in range(2):
            requests = self.lite.stats()["requests"]
            wait_until(lambda: self.lite.stats()["requests"] > requests, "an attempt")
            monitor.wait_indexed(self.lite.advance())
        self.assertEqual(monitor.terminate(), 0)
        self.assertEqual(monitor.stderr.count(ADVICE), 1, monitor.stderr)

    def test_the_archive_fills_only_what_is_pruned(self):
        self.outage()
        monitor = self.monitor(*self.flags, "--archive", self.archive.url)
        wait_until_complete(monitor, 90, 700)
        self.assert_history_matches(self.db, self.archive, 90, 700)
        self.assertNotIn(ADVICE, monitor.stderr)

        before = self.archive.stats()["methods"]["state_queryStorageAt"]
        # An archive that is heard first rightly leads. The latency keeps the blocks unread until both have them.
        self.lite.set(latency_ms=1000)
        for node in self.lite, self.archive:
            node.set(head=720)
            wait_for_metric(monitor, "epochwatch_node_finalized_block", 720, node=node.url)
        self.lite.set(latency_ms=0)
        monitor.wait_indexed(720)
        self.assertEqual(self.archive.stats()["methods"]["state_queryStorageAt"], before)

    def test_the_head_does_not_wait_for_the_archive(self):
        self.outage()
        self.archive.set(rate=1, retry_after_ms=600_000)
        metrics = self.monitor(*self.flags, "--archive", self.archive.url).wait_indexed(700)
        self.assertGreaterEqual(metrics.value("epochwatch_gap_blocks"), 345)

    def test_an_archive_that_keeps_dropping_its_connection_is_not_given_up(self):
        self.outage()
        self.archive.set(drop_every=60)
        self.epochwatch("backfill", *self.flags, "--archive", self.archive.url, "--from", 90)
        self.assert_history_matches(self.db, self.archive, 90, 700)

    def test_backfill_stores_what_it_can_and_names_the_rest(self):
        self.outage()
        backfill = self.epochwatch("backfill", *self.flags, "--from", 90, status=1)
        self.assertIn("blocks 101 to 445", backfill.stderr)
        self.assertEqual(backfill.stderr.count(ADVICE), 1)
        self.assertEqual(ranges(self.db), [(90, 100), (446, 700)])

    def test_a_short_outage_that_outlasts_the_nodes_memory(self):
        lite, db = self.devnet(scenario="storm", head=100, keep=20), self.database()
        archive = self.peer(lite)
        monitor = self.monitor("--db", db.conninfo, "--node", lite.url)
        monitor.wait_indexed(100)
        set_head(200, lite, archive)
        monitor.wait_for_log(ADVICE)
        self.assertEqual(ranges(db), [(100, 100), (182, 200)])
        self.epochwatch("backfill", "--db", db.conninfo, "--node", archive.url, "--from", 100)
        wait_until_complete(monitor, 100, 200)
        self.assert_history_matches(db, archive, 100, 200)

    def test_forecast_of_a_pruned_block_names_the_flag(self):
        lite = self.devnet(head=400, keep=256)
        self.assertIn(ADVICE, self.epochwatch("forecast", "--node", lite.url, "--at", 50, status=1).stderr)
        flags = ["--node", lite.url, "--archive", self.peer(lite).url]
        self.assertEqual(self.epochwatch("forecast", *flags, "--at", 50, "--json").json()["block"], 50)

    def test_forecast_waits_for_an_archive_that_is_slow_to_connect(self):
        lite = self.devnet(head=400, keep=256)
        archive = self.peer(lite)
        archive.send_signal(signal.SIGSTOP)
        forecast = self.process("forecast", "--node", lite.url, "--archive", archive.url, "--at", 50, "--json")
        wait_until(lambda: lite.stats()["fired"]["keep"], "the lite node to say that it has pruned the block")
        time.sleep(0.3)  # long enough to give up
        archive.send_signal(signal.SIGCONT)
        self.assertEqual(forecast.wait(), 0, forecast.describe())
        self.assertEqual(forecast.json()["block"], 50)

    def test_an_unknown_cause_is_mended_when_the_gap_is_filled(self):
        # All 16 subnets are due in block 50, and the last waits until 65. The oldest state is of block 55.
        lite, db = self.devnet(tempo=50, max_epochs=1, head=80, keep=26), self.database()
        archive = self.peer(lite)
        self.epochwatch("backfill", "--db", db.conninfo, "--node", lite.url, "--from", 56)
        causes = "select distinct cause, due_block from epochwatch.{} where block between 56 and 65"
        for table in "epochs", "deferrals":
            self.assertEqual(db.rows(causes.format(table)), [{"cause": "unknown", "due_block": None}])

        self.epochwatch("backfill", "--db", db.conninfo, "--node", lite.url, "--archive", archive.url, "--from", 1)
        self.assertEqual(db.rows(causes.format("deferrals")), [{"cause": "tempo", "due_block": 50}])
        self.assert_history_matches(db, archive, 1, 80)


class LookBackTest(TestCase):
    """Subnet 1 set its tempo long ago, which from state alone looks like a skip. Subnet 2 is being skipped."""

    def chain(self, **flags):
        script = [at(20, "set_tempo", 1, tempo=5000), at(500, "set_inconsistent", 2)]
        return self.devnet(subnets=2, tempo=50, script=script, **flags)

    def test_an_old_height_that_the_node_lacks_hides_no_recent_skip(self):
        forecast = self.epochwatch("forecast", "--node", self.chain(head=700, first_hash=400).url, "--json").json()
        self.assertEqual([subnet["skipping"] for subnet in forecast["subnets"]], [False, True])

    def test_a_slow_archive_does_not_hold_up_the_head(self):
        lite, db = self.chain(head=30, keep=256), self.database()
        archive = self.peer(lite)
        monitor = self.monitor("--db", db.conninfo, "--node", lite.url, "--archive", archive.url)
        monitor.wait_indexed(30)
        wait_for_metric(monitor, "epochwatch_node_up", 1, node=archive.url)  # or it would not be asked at all
        archive.set(latency_ms=600_000)
        lite.set(head=700)
        metrics = monitor.wait_indexed(700)
        self.assertEqual(metrics.value("subtensor_subnet_skipping", netuid="2"), 1)
        self.assertIn("no node returned block 20 in time", monitor.stderr)


class ForeignGapTest(TestCase):
    def test_a_gap_above_the_head_is_not_called_whole(self):
        stuck, db = self.devnet(head=100), self.database()
        ahead = self.peer(stuck)
        ahead.set(head=300)
        monitor = self.monitor("--db", db.conninfo, "--node", stuck.url)
        monitor.wait_indexed(100)
        self.epochwatch("backfill", "--db", db.conninfo, "--node", ahead.url, "--from", 200)
        wait_for_metric(monitor, "epochwatch_gap_blocks", 99)
        for _ in range(10):
            monitor.wait_indexed(stuck.advance())
        wait_for_metric(monitor, "epochwatch_gap_blocks", 89)
        self.assertNotIn("history is complete", monitor.stderr)
