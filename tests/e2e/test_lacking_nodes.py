"""Nodes that lack something, for now or for good: old state, old hashes, peers, a method, or our chain."""

from support import TestCase, wait_until
from support.devnet import ALICE
from support.faults import Relay, ranges, wait_for_metric, wait_for_problem, wait_until_complete
from support.network import free_port
from support.script import at


class WishTest(TestCase):
    """Two hours are the 600 blocks up to the head, and the lite node keeps 256."""

    def setUp(self):
        self.lite, self.db = self.devnet(subnets=4, head=1000, keep=256), self.database()
        self.flags = ["--db", self.db.conninfo, "--node", self.lite.url, "--from", "2h"]

    def assert_met_once_the_archive_recovers(self, archive_url, recover, reason):
        monitor = self.monitor(*self.flags, "--archive", archive_url, "--infer")
        monitor.wait_for_log("--archive URL")
        self.assertIn(reason, monitor.stderr)
        self.assertNotIn("history is complete", monitor.stderr)
        wanted = monitor.get("/api/v1/status").json()["history_wanted"]
        self.assertIsNone(wanted["from_block"])
        self.assertIn(f"history from {wanted['from_time']} is wanted", monitor.stderr)

        recover()
        monitor.wait_for_log("history is complete")
        wait_until(lambda: monitor.get("/api/v1/status").json()["history_wanted"] is None, "the wish to be met")
        ((first, last),) = ranges(self.db)
        self.assertIn(first, range(400, 410))
        self.assertEqual(last, 1000)

    def test_an_archive_that_is_syncing_at_first(self):
        archive = self.peer(self.lite, served_head=50, syncing=True)
        self.assert_met_once_the_archive_recovers(
            archive.url, lambda: archive.set(served_head=0, syncing=False), "has only reached block 50"
        )

    def test_an_archive_that_is_unreachable_at_first(self):
        port = free_port()
        self.assert_met_once_the_archive_recovers(
            f"ws://127.0.0.1:{port}", lambda: self.peer(self.lite, port=port), "does not answer"
        )

    def test_stored_blocks_meet_a_wish_only_if_they_reach_back_to_it(self):
        archive = ["--db", self.db.conninfo, "--node", self.peer(self.lite).url]
        self.epochwatch("backfill", *archive, "--from", 500)
        self.assertIn("--archive", self.epochwatch("backfill", *self.flags, status=1).stderr)
        self.epochwatch("backfill", *archive, "--from", 300)
        self.epochwatch("backfill", *self.flags)
        monitor = self.monitor(*self.flags)
        wait_until(lambda: monitor.get("/api/v1/status").json()["history_wanted"] is None, "the wish to be met")
        self.assertNotIn("--archive", monitor.stderr)

    def test_a_gap_that_no_node_can_fill_shows_no_progress(self):
        monitor = self.monitor("--db", self.db.conninfo, "--node", self.lite.url, "--from", 1)
        monitor.wait_for_log("blocks 1 to 745")
        logged = len(monitor.stderr)
        wanted = monitor.get("/api/v1/status").json()["history_wanted"]
        self.assertEqual(wanted, {"from_block": 1, "from_time": None})
        # Two attempts take longer than the 5 s between two lines of progress.
        for _ in range(2):
            hashes = self.lite.stats()["methods"]["chain_getBlockHash"]
            wait_until(lambda: self.lite.stats()["methods"]["chain_getBlockHash"] > hashes, "an attempt")
            with self.assertRaises(AssertionError):
                wait_until(lambda: " left" in monitor.stderr[logged:], timeout=1)


class WarpSyncTest(TestCase):
    def setUp(self):
        self.warped, self.db = self.devnet(scenario="storm", head=500, first_hash=400), self.database()
        self.flags = ["--db", self.db.conninfo, "--node", self.warped.url, "--from", 1]

    def test_backfill_stores_what_the_node_has_and_names_the_rest(self):
        backfill = self.epochwatch("backfill", *self.flags, status=1)
        self.assertRegex(backfill.stderr, "blocks 1 to 400.*--archive")
        self.assertEqual(ranges(self.db), [(401, 500)])

    def test_an_archive_gives_the_rest(self):
        wait_until_complete(self.monitor(*self.flags, "--archive", self.peer(self.warped).url), 1, 500)
        self.assert_history_matches(self.db, self.warped, 1, 500)

    def test_a_forecast_of_an_old_block_names_the_flag(self):
        self.assertIn("--archive", self.epochwatch("forecast", "--node", self.warped.url, "--at", 50, status=1).stderr)

    def test_a_server_that_has_fallen_behind_is_not_taken_for_one(self):
        relay, replies = self.closing(Relay(self.peer(self.warped))), iter(range(6))

        def lack_all_hashes(request, reply):
            is_list = request["method"] == "chain_getBlockHash" and isinstance(reply["result"], list)
            if is_list and next(replies, None) is not None:
                reply["result"] = [None] * len(reply["result"])

        relay.alter = lack_all_hashes
        self.epochwatch("forecast", "--node", relay.url, "--at", 50)


class CostTest(TestCase):
    def test_a_node_that_has_pruned_one_old_block_is_not_asked_for_the_next(self):
        lite, db = self.devnet(subnets=4, head=1300, keep=256), self.database()
        archive = self.peer(lite)
        self.epochwatch("backfill", "--db", db.conninfo, "--node", lite.url, "--archive", archive.url, "--from", 1)
        self.assertLessEqual(lite.stats()["fired"]["keep"], 3)
        self.assertLess(archive.stats()["methods"]["state_queryStorageAt"], 1100)
        self.assert_history_matches(db, archive, 1, 1300)

    def test_a_node_that_keeps_more_is_asked_if_no_other_has_the_block(self):
        node, db = self.devnet(subnets=4, head=1000, keep=600), self.database()
        self.epochwatch("backfill", "--db", db.conninfo, "--node", node.url, "--from", 1, status=1)
        self.assertEqual(ranges(db), [(402, 1000)])

    def test_a_slow_node_is_not_asked_for_a_full_state_every_few_blocks(self):
        script = [at(0, "register_hotkey", netuid, hotkey=ALICE) for netuid in range(1, 101)]
        node, db = self.devnet(subnets=128, spread=True, head=1000, script=script, rate=15), self.database()
        self.process("backfill", "--db", db.conninfo, "--node", node.url, "--from", 100, "--watch", ALICE)
        wait_until(lambda: node.stats()["refused"], "the node to slow it down")
        node.set(rate=0)
        first_batch = wait_until(lambda: ranges(db), "a batch")[0]
        self.assertGreater(first_batch[1] - first_batch[0], 400)


class HealthTest(TestCase):
    def test_a_node_without_peers_is_doubted(self):
        node, db = self.devnet(subnets=2, tempo=50, head=45, no_peers=True), self.database()
        waiting = self.process("wait", "--node", node.url, "--netuid", 1, "--for", "epoch", "--lead", 20)
        monitor = self.monitor("--db", db.conninfo, "--node", node.url)
        waiting.wait_for_log("has no peers")
        wait_for_problem(monitor, "syncing")
        waiting.require_running()
        node.set(no_peers=False)
        self.assertEqual(waiting.wait(), 0, waiting.describe())
        monitor.wait_indexed(45)

    def test_a_development_node_needs_no_peers(self):
        relay = self.closing(Relay(self.devnet(subnets=2, tempo=50, head=45)))
        alone = {"result": {"peers": 0, "isSyncing": False, "shouldHavePeers": False}}
        relay.intercept = lambda method: alone if method == "system_health" else None
        self.epochwatch("wait", "--node", relay.url, "--netuid", 1, "--for", "epoch", "--lead", 20)

    def test_a_gateway_that_refuses_system_health_under_a_rate_limits_code(self):
        relay = self.closing(Relay(self.devnet(subnets=2, tempo=50, head=45)))
        for words in "Method not supported", "Upgrade your plan":
            with self.subTest(words):
                refusal = {"error": {"code": -32004, "message": words}}
                relay.intercept = lambda method: refusal if method == "system_health" else None
                waiting = self.epochwatch("wait", "--node", relay.url, "--netuid", 1, "--for", "epoch", "--lead", 20)
                self.assertNotIn("slow down", waiting.stderr)


class ResetNodeTest(TestCase):
    def setUp(self):
        self.sound, self.db = self.devnet(subnets=2, head=100), self.database()

    def test_the_first_node_was_reset_before_the_start(self):
        self.epochwatch("backfill", "--db", self.db.conninfo, "--node", self.sound.url, "--from", 50)
        reset = self.peer(self.sound, branch=1, head=400)
        flags = ["--db", self.db.conninfo, "--node", reset.url, "--node", self.sound.url]
        self.epochwatch("backfill", *flags, "--from", 1)
        monitor = self.monitor(*flags)
        monitor.wait_indexed(self.sound.advance(5))
        monitor.wait_for_log("as after a reset of its chain")
        self.assert_history_matches(self.db, self.sound, 1, 105)

    def test_an_error_does_not_pass_for_the_stored_block(self):
        self.epochwatch("backfill", "--db", self.db.conninfo, "--node", self.sound.url, "--from", 50)
        reset, errors = self.closing(Relay(self.peer(self.sound, branch=1, head=400))), [{"code": 77, "message": "busy"}]

        def fail_once(request, reply):
            if request["params"] == [100] and errors:
                reply["error"] = errors.pop()

        reset.alter = fail_once
        monitor = self.monitor("--db", self.db.conninfo, "--node", reset.url, "--node", self.sound.url)
        monitor.wait_for_log("as after a reset of its chain")
        self.assertEqual(errors, [])

    def test_the_first_node_is_reset_under_run(self):
        first = self.peer(self.sound)
        monitor = self.monitor("--db", self.db.conninfo, "--node", first.url, "--node", self.sound.url, "--from", 90)
        wait_until_complete(monitor, 90, 100)
        first.close()
        self.peer(self.sound, branch=1, head=400, port=first.port)
        monitor.wait_for_log("as after a reset of its chain")
        monitor.wait_indexed(self.sound.advance(5))
        wait_for_metric(monitor, "epochwatch_ready", 1)
        self.assert_history_matches(self.db, self.sound, 90, 105)
