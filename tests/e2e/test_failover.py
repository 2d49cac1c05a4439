"""Several nodes: which one is used, and how each way of failing is noticed."""

import signal
import time

from support import TestCase, free_port, wait_until
from support.faults import Relay, keep_for_module, set_head, wait_for_failure, wait_for_metric, wait_until_complete


def state_reads(devnet):
    return devnet.stats()["methods"].get("state_queryStorageAt", 0)


class FailoverTest(TestCase):
    def setUp(self):
        self.first = self.devnet(scenario="storm", head=100)
        self.second = self.peer(self.first)
        self.db = self.database()

    def follow(self, *urls, flags=()):
        monitor = self.monitor("--db", self.db.conninfo, *flags, *(f"--node={url}" for url in urls))
        monitor.wait_indexed(100)
        return monitor

    def assert_complete(self, monitor, last):
        wait_until_complete(monitor, 100, last)
        self.assert_history_matches(self.db, self.second, 100, last)

    def advance_together(self, monitor, last, *nodes):
        """Whichever node is heard first, none seems so far behind that it is passed over at once."""
        for head in range(nodes[0].head + 10, last + 1, 10):
            set_head(head, *nodes)
            for node in nodes:
                wait_for_metric(monitor, "epochwatch_node_finalized_block", head, node=node.url)

    def test_the_first_node_does_all_the_work(self):
        monitor = self.follow(self.first.url, self.second.url)
        wait_for_metric(monitor, "epochwatch_node_active", 1, node=self.first.url)
        before = state_reads(self.second)
        self.advance_together(monitor, 140, self.first, self.second)
        self.assert_complete(monitor, 140)
        self.assertEqual(state_reads(self.second), before)
        self.assertEqual(monitor.metrics().value("epochwatch_node_active", node=self.second.url), 0)

    def test_fails_over_in_order_and_returns(self):
        third = self.peer(self.first)
        monitor = self.follow(self.first.url, self.second.url, third.url)
        self.first.kill()
        wait_for_metric(monitor, "epochwatch_node_up", 0, node=self.first.url)
        wait_for_metric(monitor, "epochwatch_node_active", 1, node=self.second.url)
        self.advance_together(monitor, 130, self.second, third)
        monitor.wait_indexed(130)
        self.assertEqual(state_reads(third), 0)

        back = self.peer(self.first, port=self.first.port)
        back.set(head=130)
        wait_for_metric(monitor, "epochwatch_node_active", 1, node=back.url)
        before = state_reads(self.second)
        self.advance_together(monitor, 160, back, self.second, third)
        self.assert_complete(monitor, 160)
        self.assertEqual(state_reads(self.second), before)

    def test_starts_without_the_first_node(self):
        absent = f"ws://127.0.0.1:{free_port()}"
        monitor = self.follow(absent, self.second.url)
        self.assertEqual(wait_for_failure(monitor, absent, "connection").value("epochwatch_node_up", node=absent), 0)
        wait_for_metric(monitor, "epochwatch_ready", 1)

    def test_is_not_ready_without_a_node_and_catches_up(self):
        monitor = self.follow(self.first.url)
        self.first.kill()
        wait_for_metric(monitor, "epochwatch_ready", 0)
        wait_until(lambda: "No node answers" in monitor.get("/readyz").text, "the reason")
        set_head(150, self.peer(self.first, port=self.first.port), self.second)
        self.assert_complete(monitor, 150)
        wait_for_metric(monitor, "epochwatch_ready", 1)

    def test_leaves_a_socket_that_answers_nothing(self):
        monitor = self.follow(self.first.url, self.second.url, flags=["--request-timeout", 1])
        # The announcement still gets through, so the node is asked for the blocks.
        monitor.send_signal(signal.SIGSTOP)
        self.first.set(head=120)
        self.first.set(hang=True)
        monitor.send_signal(signal.SIGCONT)
        wait_for_failure(monitor, self.first.url, "timeout")
        self.second.set(head=120)
        self.assert_complete(monitor, 120)
        self.first.set(hang=False)
        wait_for_metric(monitor, "epochwatch_node_active", 1, node=self.first.url)

    def test_leaves_a_node_that_hangs_on_state_alone(self):
        relay = self.closing(Relay(self.first))
        relay.intercept = lambda method: Relay.SILENCE if method.startswith("state_") else None
        nodes = ["--node", relay.url, "--node", self.second.url, "--request-timeout", 1]
        began = time.monotonic()
        backfill = self.epochwatch("backfill", "--db", self.db.conninfo, "--from", 1, *nodes)
        seconds = time.monotonic() - began
        self.assertIn("no answer in", backfill.stderr)
        self.assert_history_matches(self.db, self.second, 1, 100)
        # After each time-out it is left alone for twice as long. Otherwise some 50 calls would each begin with one.
        self.assertLess(backfill.stderr.count("no answer in"), 6 + seconds / 3, backfill.stderr)

    def test_a_stuck_node_is_behind_and_the_chain_is_not_stalled(self):
        monitor = self.follow(self.first.url, self.second.url)
        self.second.set(head=103)
        monitor.wait_indexed(103)
        metrics = wait_for_metric(monitor, "epochwatch_node_behind", 1, node=self.first.url)
        self.assertEqual(metrics.value("epochwatch_node_finalized_block", node=self.first.url), 100)
        self.assertEqual(metrics.value("epochwatch_node_active", node=self.second.url), 1)
        self.assertEqual(metrics.value("subtensor_finality_stalled"), 0)
        self.first.set(head=103)
        wait_for_metric(monitor, "epochwatch_node_active", 1, node=self.first.url)
        self.assert_complete(monitor, 103)

    def test_starts_at_the_head_of_the_node_that_is_not_behind(self):
        self.second.set(head=500)
        monitor = self.follow(self.first.url, self.second.url)
        self.assertEqual(monitor.wait_indexed(500).value("epochwatch_first_indexed_block"), 500)

    def test_comes_back_from_a_head_that_cannot_be_read(self):
        monitor = self.follow(self.first.url, self.second.url)
        self.first.set(keep=1, unknown_block_every=1, head=1000)
        monitor.wait_for_log("Waiting for the head: no node serves block 999")
        self.second.set(head=120)
        self.assert_complete(monitor, 120)

    def test_waits_for_a_node_that_is_far_behind_the_database(self):
        self.second.set(head=600)
        self.epochwatch("backfill", "--db", self.db.conninfo, "--node", self.second.url, "--from", 590)
        monitor = self.monitor("--db", self.db.conninfo, "--node", self.first.url)
        wait_until(lambda: "far behind block 600" in monitor.get("/readyz").text, "the reason")
        self.first.set(head=610)
        self.assertEqual(monitor.wait_indexed(610).value("epochwatch_first_indexed_block"), 590)
        wait_for_metric(monitor, "epochwatch_ready", 1)

    def test_a_missing_header_does_not_cost_the_connection(self):
        relay = self.closing(Relay(self.first))
        monitor = self.follow(relay.url)
        nulls = [{"result": None}] * 2
        relay.intercept = lambda method: nulls.pop() if method == "chain_getHeader" and nulls else None
        self.first.set(head=105)
        self.assertEqual(monitor.wait_indexed(105).value("epochwatch_node_connections_total"), 1)
        self.assertEqual(nulls, [])

    def test_backs_off_from_a_node_that_drops_each_new_connection(self):
        monitor = self.follow(self.first.url)
        monitor.send_signal(signal.SIGSTOP)
        self.first.kill()
        flapping = self.peer(self.first, port=self.first.port, drop_every=3)  # at the subscription
        began = time.monotonic()
        monitor.send_signal(signal.SIGCONT)
        wait_until(lambda: flapping.stats()["connections"] >= 5, "five connections")
        self.assertGreater(time.monotonic() - began, 0.05 + 0.1 + 0.2 + 0.4 + 0.8)

    def test_gets_through_a_node_that_cuts_off_every_burst(self):
        self.first.set(drop_every=25, latency_ms=10)
        self.epochwatch("backfill", "--db", self.db.conninfo, "--node", self.first.url, "--from", 41)
        self.assertGreater(self.first.stats()["fired"]["drop_every"], 0)
        self.assert_history_matches(self.db, self.second, 41, 100)


class SilenceTest(TestCase):
    """These take 15 and 30 s to notice, so they are set going before the other tests and looked at after them."""

    @classmethod
    def begin(cls):
        case = cls()
        cls.db = case.database()
        keep_for_module(case)

        cls.mute = case.devnet(scenario="storm", head=100)
        cls.unaware = case.monitor("--db", cls.db.conninfo, "--node", cls.mute.url)
        cls.unaware.wait_indexed(100)
        wait_until(lambda: cls.mute.stats()["subscriptions"], "the subscription")
        cls.mute.set(mute=True, head=130)

        cls.halted = [case.devnet(block_ms=100, head=100) for _ in range(2)]
        set_head(max(node.set(block_ms=0)["head"] for node in cls.halted), *cls.halted)
        cls.idle = case.monitor("--db", case.database().conninfo, *(f"--node={node.url}" for node in cls.halted))
        cls.at_first = cls.idle.wait_indexed(100)

    def test_a_quiet_subscription_is_polled(self):
        self.unaware.wait_indexed(130, timeout=45)
        self.unaware.wait_for_log("subscription has gone quiet")
        self.assert_history_matches(self.db, self.mute, 100, 130)
        self.assertEqual(self.mute.stats()["connections"], 1)

    def test_a_stalled_chain_is_no_fault_of_the_nodes(self):
        self.assertEqual(self.at_first.value("subtensor_finality_stalled"), 0)
        metrics = wait_for_metric(self.idle, "subtensor_finality_stalled", 1)
        self.assertEqual((metrics.total("epochwatch_node_up"), metrics.total("epochwatch_node_behind")), (2, 0))
        self.halted[1].advance()
        wait_for_metric(self.idle, "subtensor_finality_stalled", 0)
        wait_for_metric(self.idle, "epochwatch_node_behind", 1, node=self.halted[0].url)


def setUpModule():
    SilenceTest.begin()
