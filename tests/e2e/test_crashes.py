"""Processes and the database die, freeze and keep each other company."""

import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from support import TestCase, wait_until
from support.faults import Relay, frozen, ranges, wait_for_metric, wait_until_complete


def forecast_block(monitor):
    response = monitor.get("/api/v1/forecasts")
    return response.json()["block"] if response.status == 200 else None


class CrashTest(TestCase):
    def setUp(self):
        self.node, self.db = self.devnet(scenario="storm", head=100), self.database()
        self.flags = ["--db", self.db.conninfo, "--node", self.node.url]

    def assert_complete(self, monitor, first, last):
        wait_until_complete(monitor, first, last)
        wait_for_metric(monitor, "epochwatch_ready", 1)
        self.assert_history_matches(self.db, self.node, first, last)

    def test_sigkill_at_any_moment(self):
        dice = random.Random(1)
        self.node.set(head=1000, latency_ms=1)
        for _ in range(8):
            processes = [self.monitor(*self.flags, "--from", 1), self.process("backfill", *self.flags, "--from", 1)]
            for _ in range(dice.randrange(1, 8)):
                time.sleep(dice.uniform(0, 0.05))
                self.node.advance(dice.randrange(1, 9))
            self.assertEqual(processes[0].kill(), -signal.SIGKILL, processes[0].describe())
            self.assertIn(processes[1].kill(), (0, -signal.SIGKILL), processes[1].describe())
        self.node.set(latency_ms=0)
        self.assert_complete(self.monitor(*self.flags, "--from", 1), 1, self.node.head)

    def test_run_outlives_a_restart_and_a_crash_of_the_database(self):
        monitor = self.monitor(*self.flags)
        for end in self.postgres.stop, self.postgres.crash:
            stored = self.node.head
            monitor.wait_indexed(stored)
            wait_for_metric(monitor, "epochwatch_database_up", 1)  # set only after the block is published
            self.assertEqual(monitor.get("/api/v1/events").status, 200)
            end()
            head = self.node.advance(30)
            wait_until(lambda: forecast_block(monitor) == head, "the forecast to move on")
            metrics = wait_for_metric(monitor, "epochwatch_database_up", 0)
            self.assertEqual(metrics.value("epochwatch_indexed_block"), stored)
            self.assertEqual(metrics.value("epochwatch_lag_blocks"), 30)
            readiness = monitor.get("/readyz")
            self.assertEqual(readiness.status, 503)
            self.assertIn("database is unreachable", readiness.text)
            self.assertEqual([monitor.get(path).status for path in ("/healthz", "/api/v1/events")], [200, 503])
            self.postgres.start()
            self.assert_complete(monitor, 100, head)

    def test_backfill_outlives_a_crash_of_the_database(self):
        self.node.set(head=600)
        relay, crashed = self.closing(Relay(self.node)), threading.Event()
        self.addCleanup(crashed.set)

        def hold_midway(_):
            if len(relay.seen) > 100:
                crashed.wait()  # so that the backfill cannot finish first

        relay.intercept = hold_midway
        backfill = self.process("backfill", "--db", self.db.conninfo, "--node", relay.url, "--from", 1)
        wait_until(lambda: len(relay.seen) > 100, "the backfill to be under way")
        self.postgres.crash()
        crashed.set()
        backfill.wait_for_log("waiting for the database")
        self.postgres.start()
        self.assertEqual(backfill.wait(), 0, backfill.describe())
        self.assert_history_matches(self.db, self.node, 1, 600)

    def test_the_database_is_away_at_the_start(self):
        self.epochwatch("backfill", *self.flags, "--from", 40, "--to", 60)
        self.postgres.stop()
        monitor, backfill = self.monitor(*self.flags), self.process("backfill", *self.flags, "--from", 1, "--to", 39)
        wait_until(lambda: forecast_block(monitor) == 100, "a forecast")
        self.assertEqual(monitor.get("/readyz").status, 503)
        backfill.wait_for_log("waiting for the database")
        self.postgres.start()
        self.assertEqual(backfill.wait(), 0, backfill.describe())
        self.assert_complete(monitor, 1, 100)

    def test_a_frozen_database(self):
        monitor, leaving = self.monitor(*self.flags), self.monitor(*self.flags)
        for each in monitor, leaving:
            each.wait_indexed(100)
        with ThreadPoolExecutor(12) as readers, frozen(self.db):
            self.node.set(head=150)
            wait_until(lambda: forecast_block(monitor) == 150, "the forecast to move on")
            # Readers of history must not take the threads that scrapes need.
            reads = [readers.submit(monitor.get, "/api/v1/events") for _ in range(12)]
            wait_until(lambda: sum(read.done() for read in reads) >= 4, "readers to be turned away")
            self.assertEqual({read.result().status for read in reads if read.done()}, {503})
            self.assertEqual(leaving.terminate(), 0)
            metrics = wait_for_metric(monitor, "epochwatch_database_up", 0)
            self.assertEqual(metrics.value("epochwatch_indexed_block"), 100)
            self.assertIn("stopped answering", monitor.get("/readyz").text)
        self.assert_complete(monitor, 100, 150)

    def test_a_standby_pair(self):
        pair = [self.monitor(*self.flags, "--from", 1) for _ in range(2)]
        for _ in range(10):
            head = self.node.advance(3)
            scrapes = [monitor.wait_indexed(head) for monitor in pair]
            forecasts = [scrape.series("subtensor_subnet_next_epoch_block") for scrape in scrapes]
            self.assertTrue(forecasts[0])
            self.assertEqual(forecasts[0], forecasts[1])
        pair[0].kill()
        self.assert_complete(pair[1], 1, self.node.advance(20))
        self.assertEqual(self.db.rows("select distinct at_block from epochwatch.forecasts"), [{"at_block": 150}])

    def test_a_lagging_standby_does_not_turn_the_forecast_back(self):
        behind = self.peer(self.node)
        self.node.set(head=150)
        self.monitor(*self.flags, "--from", 90).wait_indexed(150)
        standby = self.monitor("--db", self.db.conninfo, "--node", behind.url)
        standby.wait_indexed(100)
        standby.wait_indexed(behind.advance(5))
        self.assertEqual(self.db.rows("select distinct at_block from epochwatch.forecasts"), [{"at_block": 150}])

    def test_backfills_share_a_range(self):
        devnet = self.devnet(subnets=4, head=4000)
        flags = ["--db", self.db.conninfo, "--node", devnet.url, "--from", 1, "--max-requests-per-second", 1000]
        backfills = [self.process("backfill", *flags) for _ in range(3)]
        for backfill in backfills:
            self.assertEqual(backfill.wait(), 0, backfill.describe())
            self.assertEqual(ranges(self.db), [(1, 4000)])
        self.assert_history_matches(self.db, devnet, 1, 4000)
        self.assertLess(devnet.stats()["requests"], 4000 * 1.1)

    def test_the_claim_of_a_killed_backfill_is_taken_over(self):
        slow = self.process("backfill", *self.flags, "--from", 1, "--max-requests-per-second", 1)
        claims = "select count(*) from pg_locks where classid = hashtext('epochwatch chunk')::oid"
        wait_until(lambda: self.db.value(claims), "a claim")
        other = self.peer(self.node)
        waiting = self.process("backfill", "--db", self.db.conninfo, "--node", other.url, "--from", 1)
        wait_until(lambda: other.stats()["requests"] >= 3, "the second backfill to start")
        slow.kill()
        self.assertEqual(waiting.wait(), 0, waiting.describe())
        self.assert_history_matches(self.db, self.node, 1, 100)

    def test_a_newer_database_is_refused(self):
        self.epochwatch("backfill", *self.flags, "--from", 1, "--to", 10)
        self.db.execute("insert into epochwatch.migrations (version, name) values (999, 'later.sql')")
        for process in self.monitor(*self.flags), self.process("backfill", *self.flags, "--from", 1):
            self.assertEqual(process.wait(), 1)
            self.assertIn("newer epochwatch: its format is 999", process.stderr)
        self.assertEqual(ranges(self.db), [(1, 10)])
