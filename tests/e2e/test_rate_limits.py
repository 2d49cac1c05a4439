"""A node that says "slow down" is obeyed, and no block is lost to it."""

import math
import time

from support import TestCase, wait_until
from support.faults import Relay, keep_for_module, wait_for_failure, wait_for_metric

FORMS = ["-32004:retry_after", "-32005", "-32029:retryAfter", "-32999:retry_after_ms", "http429", "close1008"]


class RateLimitTest(TestCase):
    def backfill(self, db, url, *flags):
        return self.process("backfill", "--db", db.conninfo, "--node", url, "--from", 1, *flags)

    def test_every_form_slows_down_and_skips_nothing(self):
        cases = []
        for form, over_http in [(form, False) for form in FORMS] + [("-32005", True), ("http429", True)]:
            # The blocks are asked for at once, so no machine is too slow to be refused.
            devnet, db = self.devnet(head=24, subnets=4, tempo=5, rate=12, rate_form=form), self.database()
            url = devnet.http_url if over_http else devnet.url
            cases.append((form, over_http, devnet, db, self.backfill(db, url)))
        for form, over_http, devnet, db, backfill in cases:
            with self.subTest(form=form, over_http=over_http):
                self.assertEqual(backfill.wait(), 0, backfill.describe())
                self.assertIn("asks us to slow down", backfill.stderr)
                self.assert_history_matches(db, devnet, 1, 24)

    def test_the_wait_that_the_node_names_is_kept(self):
        errors = [("retry_after", 2), ("retryAfter", "2"), ("retry_after_ms", 2000)]
        cases = []
        for key, wait in errors:
            relay, arrivals = self.closing(Relay(self.devnet())), []

            def refuse_the_first(_, arrivals=arrivals, data={key: wait}):
                arrivals.append(time.monotonic())
                return {"error": {"code": -32005, "message": "slow", "data": data}} if len(arrivals) == 1 else None

            relay.intercept = refuse_the_first
            cases.append((key, arrivals, self.process("forecast", "--node", relay.url)))
        for key, arrivals, forecast in cases:
            with self.subTest(key):
                self.assertEqual(forecast.wait(), 0, forecast.describe())
                self.assertGreaterEqual(arrivals[1] - arrivals[0], 2)

    def test_a_refused_handshake_is_waited_out_past_the_connect_timeout(self):
        devnet = self.devnet(refuse_handshakes=1, retry_after_ms=2000)
        self.epochwatch("forecast", "--node", devnet.url, "--connect-timeout", 0.5)
        stats = devnet.stats()
        self.assertEqual((stats["refused"], stats["early_requests"]), (1, 0))

    def test_the_pace_that_was_found_is_a_metric(self):
        devnet, db = self.devnet(head=2000, subnets=4, rate=40, retry_after_ms=200), self.database()
        monitor = self.monitor("--db", db.conninfo, "--node", devnet.url, "--from", 1)
        wait_for_metric(monitor, "epochwatch_node_request_limit_per_second", math.isfinite)

    def test_the_cap_keeps_below_the_nodes_limit(self):
        devnet, db = self.devnet(head=30, subnets=4), self.database()
        began = time.monotonic()
        backfill = self.backfill(db, devnet.url, "--max-requests-per-second", 25)
        self.assertEqual(backfill.wait(), 0, backfill.describe())
        self.assertLessEqual(devnet.stats()["requests"], 1 + 25 * (time.monotonic() - began))
        self.assert_history_matches(db, devnet, 1, 30)

    def test_history_never_starves_the_head(self):
        devnet, db = self.devnet(head=5000, subnets=4), self.database()
        flags = ["--from", 1, "--max-requests-per-second", 20]
        monitor = self.monitor("--db", db.conninfo, "--node", devnet.url, *flags)
        wait_until(lambda: devnet.stats()["requests"] > 25, "history to be under way")
        costs = []
        for _ in range(5):
            before = devnet.stats()["requests"]
            metrics = monitor.wait_indexed(devnet.advance())
            costs.append(devnet.stats()["requests"] - before)
        self.assertGreater(metrics.value("epochwatch_first_indexed_block"), 1)
        # History has a run of 64 requests ready at all times, which the head must not queue behind.
        self.assertLess(min(costs), 32, costs)

    def test_a_long_wait_for_old_blocks_does_not_hold_up_the_head(self):
        devnet, db = self.devnet(head=500, subnets=4), self.database()
        relay = self.closing(Relay(devnet))
        monitor = self.monitor("--db", db.conninfo, "--node", relay.url)
        monitor.wait_indexed(500)
        # Only history starts from a checkpoint, and so lists the subnets.
        refusal = {"error": {"code": -32004, "message": "old blocks", "data": {"retry_after": 300}}}
        relay.intercept = lambda method: refusal if method == "state_getKeysPaged" else None
        self.epochwatch("backfill", "--db", db.conninfo, "--node", devnet.url, "--from", 1, "--to", 10)
        wait_for_failure(monitor, relay.url, "rate_limited")
        devnet.advance()
        self.assertEqual(monitor.wait_indexed(501).value("epochwatch_gap_blocks"), 489)

    def test_leaves_a_node_that_only_ever_names_short_waits(self):
        first = self.devnet(head=50, subnets=4)
        second, relay, db = self.peer(first), self.closing(Relay(first)), self.database()
        refusal = {"error": {"code": -32005, "message": "quota used up", "data": {"retry_after_ms": 100}}}
        relay.intercept = lambda method: refusal if method.startswith("state_") else None
        monitor = self.monitor("--db", db.conninfo, "--node", relay.url, "--node", second.url)
        monitor.wait_indexed(50)
        # The first is heard first, so that only its refusals can cost it the lead.
        first.set(head=60)
        wait_for_metric(monitor, "epochwatch_node_finalized_block", 60, node=relay.url)
        second.set(head=60)
        self.assertEqual(monitor.wait_indexed(60).value("epochwatch_node_active", node=second.url), 1)


class SlowNodeTest(TestCase):
    """These take up to 20 s, so they are set going before the other tests and looked at after them."""

    @classmethod
    def begin(cls):
        case = cls()
        cls.db = case.database()
        keep_for_module(case)

        cls.strict = case.devnet(subnets=128, spread=True, head=400, rate=1)
        cls.polite = case.devnet(subnets=128, spread=True, head=400)
        cls.unpaced = case.process("forecast", "--json", "--node", cls.strict.url)
        cls.paced = case.process("forecast", "--json", "--node", cls.polite.url, "--max-requests-per-second", 1)

        # Longer than an archive that is simply down is waited for.
        lite = case.devnet(head=100, subnets=4, keep=20)
        cls.archive = case.peer(lite, refuse_handshakes=1, retry_after_ms=17_000)
        nodes = ["--node", lite.url, "--archive", cls.archive.url]
        cls.patient = case.process("backfill", "--db", cls.db.conninfo, "--from", 1, *nodes)

    def test_forecast_works_at_one_request_a_second(self):
        for forecast in self.paced, self.unpaced:
            self.assertEqual(forecast.wait(), 0, forecast.describe())
            subnets = forecast.json()["subnets"]
            self.assertEqual(len([subnet for subnet in subnets if subnet["next_epoch_block"] > 400]), 128)
        self.assertGreater(self.strict.stats()["refused"], 0)
        self.assertLessEqual(self.polite.stats()["requests"], 12)

    def test_an_archive_that_names_a_long_wait_is_waited_for(self):
        self.assertEqual(self.patient.wait(), 0, self.patient.describe())
        self.assertEqual(self.archive.stats()["early_requests"], 0)
        self.assert_history_matches(self.db, self.archive, 1, 100)


def setUpModule():
    SlowNodeTest.begin()
