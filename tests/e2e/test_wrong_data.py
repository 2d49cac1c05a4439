"""What a node gives is of another chain, damaged, or of a runtime that nobody has seen."""

from support import ALICE, TestCase, wait_until
from support.faults import ranges, set_head, wait_for_failure, wait_for_metric, wait_until_complete

DAMAGE = {"cut_events_at": "its events cannot be read", "wrong_parent_at": "its parent hash is not"}


class WrongDataTest(TestCase):
    def backfill(self, db, *devnets, status=0):
        nodes = [f"--node={devnet.url}" for devnet in devnets]
        return self.epochwatch("backfill", "--db", db.conninfo, "--from", 1, *nodes, status=status)

    def test_another_chain_is_refused(self):
        ours, stranger, db = self.devnet(), self.devnet(seed=2, head=50), self.database()
        self.backfill(db, ours)
        for process in self.backfill(db, stranger, status=3), self.monitor("--db", db.conninfo, "--node", stranger.url):
            self.assertEqual(process.wait(), 3)
            self.assertIn(ours.genesis_hash, process.stderr)
            self.assertIn(stranger.genesis_hash, process.stderr)
        self.assertEqual(ranges(db), [(1, 10)])

        monitor = self.monitor("--db", db.conninfo, "--node", stranger.url, "--node", ours.url)
        wait_for_failure(monitor, stranger.url, "untrusted")
        self.assertEqual(monitor.wait_indexed(ours.advance(5)).value("subtensor_finalized_block"), 15)
        self.assert_history_matches(db, ours, 1, 15)

    def test_a_false_parent_hash_in_the_starting_block_does_not_hide_a_deferrals_cause(self):
        devnet, db = self.devnet(subnets=3, tempo=50, head=51, wrong_parent_at=50), self.database()
        self.monitor("--db", db.conninfo, "--node", devnet.url).wait_indexed(51)
        self.assertEqual(db.value("select due_block from epochwatch.epochs where netuid = 3"), 50)
        self.assert_history_matches(db, devnet, 51, 51)

    def test_another_chain_is_refused_by_a_database_that_comes_late(self):
        ours, stranger, db = self.devnet(), self.devnet(seed=2, head=50), self.database()
        self.backfill(db, ours)
        self.postgres.stop()
        monitor = self.monitor("--db", db.conninfo, "--node", stranger.url)
        monitor.wait_for_log("following 16 subnets")
        self.postgres.start()
        self.assertEqual(monitor.wait(), 1)
        self.assertRegex(monitor.stderr, f"{stranger.genesis_hash}.*{ours.genesis_hash}")
        self.assertEqual(ranges(db), [(1, 10)])

    def test_another_chain_takes_over_the_address(self):
        ours, db = self.devnet(), self.database()
        monitor = self.monitor("--db", db.conninfo, "--node", ours.url)
        monitor.wait_indexed(10)
        ours.kill()
        self.devnet(seed=2, head=50, port=ours.port)
        self.assertEqual(wait_for_failure(monitor, ours.url, "untrusted").value("subtensor_finalized_block"), 10)
        self.assertEqual(ranges(db), [(10, 10)])

    def test_backfill_names_a_damaged_block_and_stores_the_rest(self):
        for fault, reason in DAMAGE.items():
            with self.subTest(fault):
                devnet, db = self.devnet(scenario="storm", head=200, **{fault: 120}), self.database()
                self.assertIn(f"block 120: {reason}", self.backfill(db, devnet, status=1).stderr)
                self.assertEqual(ranges(db), [(1, 119), (121, 200)])
                self.assertEqual(db.rows("select from epochwatch.blocks where number = 120"), [])
                devnet.set(**{fault: 0})
                self.backfill(db, devnet)
                self.assert_history_matches(db, devnet, 1, 200)

    def test_run_leaves_a_gap_and_repairs_it(self):
        for fault, reason in DAMAGE.items():
            with self.subTest(fault):
                devnet, db = self.devnet(scenario="storm", head=100, **{fault: 120}), self.database()
                monitor = self.monitor("--db", db.conninfo, "--node", devnet.url)
                monitor.wait_indexed(100)
                metrics = monitor.wait_indexed(devnet.advance(50))
                self.assertEqual(metrics.value("epochwatch_gap_blocks"), 1)
                self.assertGreater(metrics.value("epochwatch_unreadable_blocks_total"), 0)
                self.assertEqual(db.rows("select * from epochwatch.gaps"), [{"from_block": 120, "to_block": 120}])
                self.assertIn(f"block 120: {reason}", monitor.stderr)
                devnet.set(**{fault: 0})
                wait_until_complete(monitor, 100, 150)
                self.assert_history_matches(db, devnet, 100, 150)

    def test_a_damaged_head_is_tried_again_while_the_chain_stands_still(self):
        devnet, db = self.devnet(scenario="storm", head=100, cut_events_at=100), self.database()
        monitor = self.monitor("--db", db.conninfo, "--node", devnet.url)
        wait_for_metric(monitor, "epochwatch_unreadable_blocks_total", lambda count: count >= 2)
        devnet.set(cut_events_at=0)
        monitor.wait_indexed(100)
        self.assertEqual(monitor.stderr.count("leaving a gap"), 1)

    def test_a_second_node_has_a_sound_copy(self):
        for fault in DAMAGE:
            with self.subTest(fault):
                first, db = self.devnet(scenario="storm", head=100, **{fault: 50}), self.database()
                second = self.peer(first)
                self.assertIn("Trying another node", self.backfill(db, first, second).stderr)

                monitor = self.monitor("--db", db.conninfo, "--node", first.url, "--node", second.url)
                monitor.wait_indexed(100)
                first.set(**{fault: 120})
                set_head(150, second, first)
                wait_until_complete(monitor, 1, 150)
                self.assert_history_matches(db, second, 1, 150)

    def test_each_node_has_what_the_other_has_damaged(self):
        first, db = self.devnet(scenario="storm", head=60, cut_events_at=40), self.database()
        self.backfill(db, first, self.peer(first, cut_events_at=30))
        self.assert_history_matches(db, first, 1, 60)

    def test_the_sound_copy_is_waited_for(self):
        first, db = self.devnet(scenario="storm", head=60, cut_events_at=40), self.database()
        self.backfill(db, first, self.peer(first, refuse_handshakes=1, retry_after_ms=2000))
        self.assert_history_matches(db, first, 1, 60)

    def test_blocks_that_do_not_join_the_stored_ones(self):
        devnet, db = self.devnet(head=50), self.database()
        self.epochwatch("backfill", "--db", db.conninfo, "--node", devnet.url, "--from", 1, "--to", 20)
        db.execute("update epochwatch.blocks set hash = '0x' || repeat('ab', 32) where number = 20")
        self.assertIn("block 20 is not the one that is stored", self.backfill(db, devnet, status=1).stderr)
        self.assertEqual(ranges(db), [(1, 20)])

    def test_a_block_that_a_load_balancer_lacks_for_a_moment(self):
        devnet, db = self.devnet(scenario="storm", head=100, unknown_block_every=23), self.database()
        self.backfill(db, devnet)
        self.assertGreater(devnet.stats()["fired"]["unknown_block_every"], 3)
        self.assert_history_matches(db, devnet, 1, 100)

    def test_a_newer_runtime_is_followed_under_the_newest_rules(self):
        devnet, db = self.devnet(scenario="storm", head=50, upgrade=["60:9000", "62:9001"]), self.database()
        monitor = self.monitor("--db", db.conninfo, "--node", devnet.url)
        ((before, _),) = monitor.wait_indexed(50).series("subtensor_runtime_info")
        ((after, _),) = monitor.wait_indexed(devnet.advance(150)).series("subtensor_runtime_info")
        self.assertEqual(after, {**before, "spec_version": "9001"})
        self.assert_history_matches(db, devnet, 50, 200)

    def test_a_missing_item_is_named(self):
        for item in "PendingEpochAt", "Tempo", "MaxEpochsPerBlock":
            with self.subTest(item):
                devnet, db = self.devnet(omit=item), self.database()
                name = f"lacks the storage item SubtensorModule.{item}"
                self.assertIn(name, self.epochwatch("forecast", "--node", devnet.url, status=1).stderr)
                self.assertIn(name, self.backfill(db, devnet, status=1).stderr)
                monitor = self.monitor("--db", db.conninfo, "--node", devnet.url)
                wait_until(lambda: name in monitor.get("/readyz").text, "the reason")
                self.assertEqual(ranges(db), [])

    def test_a_divergence_is_recorded_and_the_chain_is_right(self):
        script = [{"block": 30, "call": "silent_set_tempo", "netuid": 2, "tempo": 7}]
        devnet, db = self.devnet(subnets=3, tempo=20, head=25, script=script), self.database()
        monitor = self.monitor("--db", db.conninfo, "--node", devnet.url)
        self.assertEqual(monitor.wait_indexed(25).value("epochwatch_divergences_total"), 0)
        metrics = monitor.wait_indexed(devnet.advance(55))
        self.assertEqual(metrics.value("epochwatch_divergences_total"), 1)
        self.assertEqual(metrics.value("epochwatch_last_divergence_block"), 30)
        row = {"block": 30, "netuid": 2, "subject": "Tempo", "predicted": "20", "found": "7"}
        self.assertEqual(db.rows("select * from epochwatch.divergences"), [row])
        self.assert_history_matches(db, devnet, 25, 80, divergences=True)

    def test_reveals_pair_with_commits_in_order_whichever_is_stored_first(self):
        commit = {"call": "commit_weights", "netuid": 1, "hotkey": ALICE}
        script = [
            {"block": 1, "call": "register_hotkey", "netuid": 1, "hotkey": ALICE},
            {"block": 25, **commit},
            {"block": 35, **commit, "reveal": False},
        ]
        devnet, db = self.devnet(subnets=2, tempo=20, head=100, script=script), self.database()
        flags = ["--db", db.conninfo, "--watch", ALICE, "--node", devnet.url]
        monitor = self.monitor(*flags, "--from", 30)
        wait_until_complete(monitor, 30, 100)
        self.epochwatch("backfill", *flags, "--from", 1)
        wait_until_complete(monitor, 1, 100)
        statuses = db.rows("select block, status from epochwatch.weight_commits order by block")
        self.assertEqual(statuses, [{"block": 25, "status": "revealed"}, {"block": 35, "status": "missed"}])

    def test_weights_on_a_subnet_that_is_joined_and_dissolved_within_one_batch(self):
        script = [
            {"block": 5, "call": "set_commit_reveal", "netuid": 1, "enabled": False},
            {"block": 10, "call": "register_hotkey", "netuid": 1, "hotkey": ALICE},
            {"block": 12, "call": "set_weights", "netuid": 1, "hotkey": ALICE},
            {"block": 15, "call": "dissolve_subnet", "netuid": 1},
        ]
        devnet, db = self.devnet(subnets=2, head=60, script=script), self.database()
        self.epochwatch("backfill", "--db", db.conninfo, "--node", devnet.url, "--from", 1, "--watch", ALICE)
        self.assertEqual(db.rows("select block from epochwatch.weight_events"), [{"block": 12}])

    def test_a_reveal_in_a_gap_counts_although_the_subnet_is_gone(self):
        script = [
            {"block": 1, "call": "register_hotkey", "netuid": 1, "hotkey": ALICE},
            {"block": 25, "call": "commit_weights", "netuid": 1, "hotkey": ALICE},
            {"block": 100, "call": "dissolve_subnet", "netuid": 1},
        ]
        lite, db = self.devnet(subnets=2, tempo=20, head=30, keep=20, script=script), self.database()
        archive = self.peer(lite)
        flags = ["--db", db.conninfo, "--watch", ALICE]
        monitor = self.monitor(*flags, "--node", lite.url, "--from", 20)
        wait_until_complete(monitor, 20, 30)
        set_head(150, lite, archive)
        monitor.wait_indexed(150)
        self.assertEqual(db.value("select status from epochwatch.weight_commits"), "unobserved")
        self.epochwatch("backfill", *flags, "--node", archive.url, "--from", 20)
        wait_until_complete(monitor, 20, 150)
        self.assertEqual(db.value("select status from epochwatch.weight_commits"), "revealed")
