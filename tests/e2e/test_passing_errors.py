"""Only the node's own words prove pruning, and only bad bytes a bad block. Any other error gets patience."""

import collections
import time

from support import ALICE, TestCase, wait_until
from support.faults import Relay, keep_for_module, ranges, wait_for_metric, wait_for_strikes, wait_until_complete
from support.script import at

VERDICTS = "--archive|discarded|unreadable|cannot be read|valid copy|not complete"


class PatienceCase(TestCase):
    def backfill(self, url, *flags):
        self.db = self.database()
        return self.process("backfill", "--node", url, "--db", self.db.conninfo, "--from", 1, *flags)

    def assert_complete(self, backfill, node, db=None):
        self.assertEqual(backfill.wait(), 0, backfill.describe())
        self.assertNotRegex(backfill.stderr, VERDICTS)
        self.assert_history_matches(db or self.db, node, 1, node.head)


class ShortErrorTest(PatienceCase):
    def test_codes_that_prove_nothing(self):
        # 4003 is the code of pruning, but also of any other trouble in the client.
        nodes = [self.devnet(scenario="storm", head=100, error_code=code) for code in (4003, -32603, 1)]
        started = [(self.backfill(node.url), node, self.db) for node in nodes]
        for node in nodes:
            wait_for_strikes(node, "error_code", 7)  # more than a bad block gets
            node.set(error_code=0)
        for backfill, node, db in started:
            with self.subTest(node.flags["error_code"]):
                self.assert_complete(backfill, node, db)

    def test_each_method_fails_at_first(self):
        node = self.devnet(scenario="storm", head=60, upgrade=["30:484"])
        relay, calls = self.closing(Relay(node)), collections.Counter()
        replies = [{"error": {"code": 9999, "message": "busy"}}, {"result": None}, {"result": "busy"}]

        def fail_at_first(method):
            calls[method] += 1
            # The others fail the connection, and its pauses add up.
            failures = len(replies) if method.startswith("state_") else 1
            return replies[calls[method] - 1] if calls[method] <= failures else None

        relay.intercept = fail_at_first
        self.assert_complete(self.backfill(relay.url, "--connect-timeout", 60), node)
        self.assertGreater(min(calls[f"state_{name}"] for name in ("getMetadata", "getKeysPaged")), len(replies))

    def test_the_archive_fails_while_the_node_has_pruned(self):
        lite = self.devnet(scenario="storm", head=400, keep=256)
        archive = self.peer(lite, error_code=4001)
        backfill = self.backfill(lite.url, "--archive", archive.url)
        wait_for_strikes(archive, "error_code", 7)
        archive.set(error_code=0)
        self.assert_complete(backfill, lite)

    def test_a_time_is_not_found_too_late(self):
        node, db = self.devnet(head=300, head_time_ms=1_700_000_000_000, unknown_block_every=2), self.database()
        span = ["--from", "2023-11-14T21:13:32Z", "--to", "2023-11-14T21:14:20Z"]
        self.epochwatch("backfill", "--node", node.url, "--db", db.conninfo, *span)
        self.assertEqual(ranges(db), [(1, 5)])

    def test_forecast_and_wait(self):
        for command in ["forecast", "--at", 5], ["wait", "--netuid", 1, "--for", "epoch", "--lead", 400]:
            node = self.devnet(error_code=4001)
            process = self.process(*command, "--node", node.url)
            wait_for_strikes(node, "error_code", 4)
            node.set(error_code=0)
            self.assertEqual(process.wait(), 0, process.describe())


class SizeTest(PatienceCase):
    def test_a_call_that_is_too_large_is_split_and_the_size_remembered(self):
        for fault, limit, scheme, flags in [
            ("max_keys", 20, "url", ["--watch", ALICE]),
            ("max_keys", 20, "url", ["--infer"]),
            ("max_request_bytes", 2000, "url", []),
            ("max_request_bytes", 2000, "http_url", []),
        ]:
            with self.subTest(fault=fault, scheme=scheme, flags=flags):
                script = [at(0, "register_hotkey", 1, hotkey=ALICE)]
                node = self.devnet(scenario="storm", head=300, script=script, **{fault: limit})
                self.assert_complete(self.backfill(getattr(node, scheme), *flags), node)
                self.assertIn(node.stats()["fired"][fault], range(1, 30))

    def test_the_head_is_followed_without_another_refusal(self):
        node = self.devnet(max_keys=20)
        monitor = self.monitor("--node", node.url, "--db", self.database().conninfo)
        monitor.wait_indexed(10)
        refusals = node.stats()["fired"]["max_keys"]
        for _ in range(5):
            monitor.wait_indexed(node.advance())
        self.assertGreater(refusals, 0)
        self.assertEqual(node.stats()["fired"]["max_keys"], refusals)

    def test_a_list_of_hashes_that_is_too_long(self):
        node = self.devnet(head=200)
        relay = self.closing(Relay(node))

        def refuse_long_lists(request, reply):
            if request["method"] == "chain_getBlockHash" and isinstance(hashes := reply["result"], list):
                if len(hashes) > 10:
                    del reply["result"]
                    reply["error"] = {"code": -32008, "message": "Response is too big"}

        relay.alter = refuse_long_lists
        self.assert_complete(self.backfill(relay.url), node)

    def test_a_refusal_in_any_words(self):
        node = self.devnet(subnets=30)
        relay = self.closing(Relay(node))
        for code, words in (-32000, "response size exceeded"), (-32005, "query cost exceeds limit"), (7, "no"):

            def refuse_many_keys(request, reply):
                if request["method"] == "state_queryStorageAt" and len(request["params"][0]) > 100:
                    del reply["result"]
                    reply["error"] = {"code": code, "message": words}

            with self.subTest(words):
                relay.alter = refuse_many_keys
                self.assertEqual(len(self.epochwatch("forecast", "--node", relay.url, "--json").json()["subnets"]), 30)

    def test_a_page_of_keys_that_is_too_long(self):
        node = self.devnet(subnets=150)
        relay = self.closing(Relay(node))

        def refuse_long_pages(request, reply):
            if request["method"] == "state_getKeysPaged" and len(reply["result"]) > 100:
                del reply["result"]
                reply["error"] = {"code": -32008, "message": "Response is too big"}

        relay.alter = refuse_long_pages
        self.assertEqual(len(self.epochwatch("forecast", "--node", relay.url, "--json").json()["subnets"]), 150)


class WaitingTest(PatienceCase):
    def test_wait_does_without_a_block_that_only_refines_the_forecast(self):
        node = self.devnet(subnets=1, tempo=100, head=90, script=[at(80, "set_tempo", 1, tempo=200)])
        relay, (unserved,) = self.closing(Relay(node)), node.blocks(80, 80)

        def refuse_that_block(request, reply):
            if request["method"].startswith("state_") and unserved["hash"] in request["params"]:
                del reply["result"]
                reply["error"] = {"code": 4001, "message": "unknown block"}

        relay.alter = refuse_that_block
        waiting = self.process("wait", "--node", relay.url, "--netuid", 1, "--for", "epoch")
        waiting.wait_for_log("subnet 1's epoch is at block")
        self.assertIn("no node returned block 80", waiting.stderr)

    def test_wait_says_why_it_is_held_and_outlasts_a_head_that_is_called_pruned(self):
        for code, words in (4001, "unknown block"), (4003, "State already discarded"):
            with self.subTest(words):
                node = self.devnet(subnets=1, tempo=100)
                relay = self.closing(Relay(node))
                error = {"error": {"code": code, "message": words}}
                relay.intercept = lambda method: error if method.startswith("state_") else None
                waiting = self.process("wait", "--node", relay.url, "--netuid", 1, "--for", "epoch", "--lead", 5)
                waiting.wait_for_log("warning: waiting: ")
                relay.intercept = lambda _: None
                node.set(head=95)
                self.assertEqual(waiting.wait(), 0, waiting.describe())

    """These take seconds of doing nothing, so they begin with the module."""

    @classmethod
    def begin(cls):
        case = cls()
        keep_for_module(case)
        cls.archive = case.devnet(scenario="storm", head=600, error_code=4001)
        cls.refused = case.backfill(cls.archive.url), cls.archive, case.db

        dear = case.devnet(subnets=8, tempo=7, head=270, budget=40, budget_refill=200)
        cls.rationed = case.backfill(dear.url), dear, case.db

        cls.node, cls.db_of_run = case.devnet(script=[at(20, "set_tempo", 1, tempo=80)]), case.database()
        cls.hook = case.receiver()
        cls.running = case.monitor("--node", cls.node.url, "--db", cls.db_of_run.conninfo, "--webhook", cls.hook.url)
        cls.running.wait_indexed(10)
        cls.node.set(error_code=-32603, head=30)
        wait_for_strikes(cls.archive, "error_code")
        cls.began = time.monotonic()

    def test_a_call_that_costs_more_than_the_whole_budget_is_split(self):
        self.assert_complete(*self.rationed)
        self.assertGreater(self.rationed[1].stats()["fired"]["budget"], 0)

    def test_ten_seconds_of_4001_from_an_archive(self):
        time.sleep(max(0, self.began + 10 - time.monotonic()))
        self.archive.set(error_code=0)
        self.assert_complete(*self.refused)

    def test_what_run_has_stepped_over_is_filled_and_posted(self):
        self.running.wait_for_log("leaving a gap")
        self.assertEqual(self.running.get("/readyz").status, 503)
        self.node.set(error_code=0)
        wait_until_complete(self.running, 10, 30)
        wait_for_metric(self.running, "subtensor_subnet_tempo_changes_total", 1, netuid=1)
        self.assertEqual([message["block"] for message in wait_until(self.hook.accepted, "a message")], [20])
        self.assertEqual(self.running.metrics().value("epochwatch_unreadable_blocks_total"), 0)
        self.assertNotRegex(self.running.stderr, VERDICTS)
        self.assert_history_matches(self.db_of_run, self.node, 10, 30)


def setUpModule():
    WaitingTest.begin()
