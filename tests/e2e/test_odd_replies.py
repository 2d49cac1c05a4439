"""A reply that is well formed and wrong does no lasting harm, and an optional item that fails costs only itself."""

import itertools

from support import ALICE, TestCase
from support.faults import HISTORY_TABLES, HOTKEY_TABLES, Relay, all_rows_of, assert_same_rows, set_head
from support.following import FollowingCase
from support.script import at

PARENT_HASH_KEY = "0x26aa394eea5630e07c48ae0c9558cef78a42f33323cb5ced3b44dd825fda9fcc"  # marks the read of a block
NAMED = at(0, "set_name", 1, name=b"Apex".hex())
SEATED = at(0, "register_hotkey", 1, hotkey=ALICE)


class SurprisingStateTest(FollowingCase):
    def assert_unharmed(self, last, first=10):
        self.assert_history_matches(self.db, self.node, first, last)
        self.assertEqual(self.db.rows("select * from epochwatch.subnets where dissolved_block is not null"), [])
        self.assertEqual(self.db.value("select count(*) from epochwatch.forecasts"), self.subnets)

    def test_an_empty_list_of_subnets_at_the_start_and_at_an_upgrade(self):
        self.set_up(upgrade=["20:484"], empty_keys=1)
        self.start()
        self.node.set(empty_keys=1)
        self.follow(60)
        self.assertEqual(self.node.stats()["fired"]["empty_keys"], 2)
        self.assert_unharmed(60)

    def test_a_state_of_nulls_at_the_head(self):
        self.set_up(SEATED)
        self.start("--watch", ALICE)
        for block in 11, 49, 50, 60:
            self.node.set(null_values=1)
            self.follow(block)
        self.assertEqual(self.node.stats()["fired"]["null_values"], 4)
        self.assert_unharmed(60)

    def test_a_node_that_stays_odd_does_not_outvote_a_sound_one(self):
        for fault in "empty_keys", "null_values":
            with self.subTest(fault):
                self.set_up(upgrade=["20:484"])
                sound = self.peer(self.node)
                self.start("--node", sound.url)
                # The delay lets both heads arrive before a state is read.
                self.node.set(**{fault: 1000}, latency_ms=200)
                sound.set(latency_ms=200)
                set_head(60, sound, self.node)
                self.running.wait_indexed(60)
                self.assertGreater(self.node.stats()["fired"][fault], 0)
                self.assert_unharmed(60)

    def test_the_only_node_is_odd_a_few_times_in_a_row(self):
        for fault, head in ("empty_keys", 0), ("null_values", 11):
            with self.subTest(fault):
                self.set_up(**{fault: 0 if head else 3})
                self.start()
                if head:
                    self.node.set(**{fault: 3})
                    self.follow(head)
                self.follow(60)
                self.assert_unharmed(60)

    def test_forecast(self):
        for fault in "empty_keys", "null_values":
            node = self.devnet(subnets=3, **{fault: 1})
            self.assertEqual(len(self.epochwatch("forecast", "--node", node.url, "--json").json()["subnets"]), 3)


class EachReadTest(TestCase):
    """Backfills once for each read of the state, and has that one find nothing."""

    def assert_no_read_matters(self, node, tables, *flags):
        relay, reference, db = self.closing(Relay(node)), self.database(), self.database()
        flags = ["--node", relay.url, "--from", 20, *flags]

        def backfill(target, odd_read):
            reads = itertools.count(1)

            def blank(request, reply):
                if request["method"] != "state_queryStorageAt":
                    return
                changes = reply["result"][0]["changes"]
                if PARENT_HASH_KEY not in dict(changes) and next(reads) == odd_read:
                    changes[:] = [[key, None] for key, _ in changes]

            relay.alter = blank
            self.epochwatch("backfill", "--db", target.conninfo, *flags)
            return next(reads) - 1

        reads = backfill(reference, None)
        self.assertGreater(reads, 3)
        for odd_read in range(1, reads + 1):
            with self.subTest(odd_read=odd_read, of=reads):
                backfill(db, odd_read)
                assert_same_rows(self, db, reference, tables)
            names = db.value(
                "select string_agg('epochwatch.' || tablename, ', ') from pg_tables "
                "where schemaname = 'epochwatch' and tablename not in ('migrations', 'totals')"
            )
            db.execute(f"truncate {names}")

    def test_a_full_read_with_a_hotkey(self):
        node = self.devnet(
            subnets=2, tempo=30, head=35, script=[NAMED, SEATED, at(22, "commit_weights", 1, hotkey=ALICE)]
        )
        self.assert_no_read_matters(node, HISTORY_TABLES | HOTKEY_TABLES | all_rows_of("forecasts"), "--watch", ALICE)

    def test_inference(self):
        node = self.devnet(subnets=2, tempo=70, head=400, script=[at(150, "set_tempo", 1, tempo=90, owner=True)])
        tables = all_rows_of("events epochs deferrals subnets divergences indexed_ranges")
        self.assert_no_read_matters(node, tables, "--infer")


class OptionalItemTest(FollowingCase):
    def warnings(self, process):
        return [line for line in process.stderr.splitlines() if "warning" in line]

    def test_a_name_that_cannot_be_decoded(self):
        self.set_up(NAMED, at(0, "break_identity", 2), at(20, "set_name", 1, name=b"Zenith".hex()))
        forecast = self.epochwatch("forecast", "--node", self.node.url, "--json")
        self.assertEqual({row["netuid"]: row["name"] for row in forecast.json()["subnets"]}, {1: "Apex", 2: None})
        self.start()
        self.follow(60)
        self.assertEqual(
            self.db.value("select array_agg(name order by netuid) from epochwatch.subnets"), ["Zenith", None]
        )
        self.assert_history_matches(self.db, self.node, 10, 60)
        for process in forecast, self.running:
            (warning,) = self.warnings(process)
            self.assertIn("SubnetIdentitiesV3", warning)

    def test_a_weight_event_of_another_shape(self):
        commits = [at(block, "commit_weights", 1, hotkey=ALICE) for block in (12, 30)]
        for flags in [], ["--watch", ALICE]:
            with self.subTest(flags):
                self.set_up(SEATED, *commits, odd_commit_event=True)
                self.start(*flags)
                self.follow(110)
                self.assert_history_matches(self.db, self.node, 10, 110)
                self.assertEqual(self.db.rows("select * from epochwatch.weight_commits where status = 'missed'"), [])
                warnings = self.warnings(self.running)
                self.assertIn("TimelockedWeightsCommitted", warnings[0])
                self.assertLessEqual(len(warnings), 2 if flags else 1, warnings)


class SilentChangeTest(TestCase):
    def test_it_is_found_by_bisection(self):
        def requests(*script):
            node, db = self.devnet(tempo=5000, head=1000, script=list(script)), self.database()
            self.epochwatch("backfill", "--node", node.url, "--db", db.conninfo, "--from", 1)
            found = db.rows("select block, netuid from epochwatch.divergences order by block")
            self.assertEqual(found, [{"block": call["block"], "netuid": call["netuid"]} for call in script])
            return node.stats()["storage_keys"]

        # A state has 146 keys here, and a batch at least 64 blocks. A slow machine has up to 16 batches.
        changes = at(63, "silent_set_tempo", 1, tempo=6000), at(900, "silent_set_tempo", 2, tempo=7000)
        self.assertLess(requests(*changes) - requests(), 60 * 146)
