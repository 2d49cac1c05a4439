"""--infer, and history's bounds as times: what is stored, what is said of it, and how a full read replaces it."""

import signal
from datetime import UTC, datetime

from support import ALICE, TestCase, wait_until
from support.faults import (
    HISTORY_TABLES,
    HOTKEY_TABLES,
    all_rows_of,
    assert_same_rows,
    keep_for_module,
    ranges,
    wait_for_metric,
    wait_until_complete,
)
from support.script import at

HEAD_TIME_MS = 1_700_000_000_000
FACTS = {
    **all_rows_of("deferrals subnets divergences indexed_ranges"),
    "epochs": """
        select netuid, registered_block, block, outcome, cause, due_block, epoch_index, tempo from epochwatch.epochs""",
    "events": """
        select * from epochwatch.events where name in
          ('TempoSet', 'EpochTriggered', 'EpochDeferred', 'EpochSkipped', 'NetworkAdded', 'NetworkRemoved')""",
}
VIEWS = all_rows_of(
    "gaps slots epoch_intervals daily_cadence tempo_history trigger_latencies deferral_chains crowded_blocks "
    "skip_incidents missed_safety_net_epochs"
)


def inferred(db):
    return ranges(db, "inferred_ranges")


def count_blocks(spans):
    return sum(last - first + 1 for first, last in spans)


class InferenceCase(TestCase):
    def backfill(self, node, *flags, db=None, first=1):
        db = db or self.database()
        self.epochwatch("backfill", "--node", node.url, "--db", db.conninfo, "--from", first, *flags)
        return db

    def assert_mostly_inferred(self, db):
        self.assertGreater(count_blocks(inferred(db)), count_blocks(ranges(db)) / 2)


class BackfillTest(InferenceCase):
    """One quiet chain through every rule set, and one full read of it."""

    HEAD = 5000

    @classmethod
    def setUpClass(cls):
        case = cls()
        keep_for_module(case)
        cls.node = case.devnet(
            scenario="quiet", subnets=6, head=cls.HEAD, spec=410, upgrade=["900:425", "2500:440", "3500:483"]
        )
        cls.full = case.backfill(cls.node)

    def infer(self):
        db = self.backfill(self.node, "--infer")
        self.assert_mostly_inferred(db)
        return db

    def start(self, db, *flags):
        return self.process("backfill", "--node", self.node.url, "--db", db.conninfo, "--from", 1, *flags)

    def test_the_facts_and_the_views_are_those_of_a_full_read(self):
        before = self.node.stats()["requests"]
        db = self.infer()
        self.assertLess(self.node.stats()["requests"] - before, self.HEAD / 4)
        # No block is late on this chain, so even the times are exact.
        assert_same_rows(self, db, self.full, FACTS | VIEWS | all_rows_of("forecasts"))
        self.assertEqual(db.rows("select * from epochwatch.tempo_history where time is null or to_time is null"), [])

    def test_a_second_time_there_is_nothing_to_do(self):
        db = self.infer()
        for target in db, self.full:
            before = self.node.stats()["storage_keys"]
            self.backfill(self.node, "--infer", db=target)
            self.assertEqual(self.node.stats()["storage_keys"], before)
        self.assertEqual(inferred(self.full), [])

    def test_a_full_read_replaces_it_part_by_part(self):
        db = self.infer()
        left = {block for first, last in inferred(db) for block in range(first, last + 1)}
        for first, last in (1500, 1600), (1601, 1601), (1, 40), (3400, 3600), (4990, self.HEAD):
            self.backfill(self.node, "--to", last, db=db, first=first)
            left -= set(range(first, last + 1))
            self.assertEqual({block for low, high in inferred(db) for block in range(low, high + 1)}, left)
            self.assert_history_matches(db, self.node, first, last)
        assert_same_rows(self, db, self.full, FACTS | VIEWS)
        self.backfill(self.node, db=db)
        assert_same_rows(self, db, self.full, HISTORY_TABLES)

    def test_it_fills_what_lies_between_full_reads(self):
        db = self.database()
        for first, last in (700, 1000), (3000, 3000):
            self.backfill(self.node, "--to", last, db=db, first=first)
        self.backfill(self.node, "--infer", db=db)
        self.assert_mostly_inferred(db)
        self.assertEqual(
            [span for span in inferred(db) for block in (700, 1000, 3000) if span[0] <= block <= span[1]], []
        )
        assert_same_rows(self, db, self.full, FACTS)

    def test_processes_that_infer_and_read_at_once(self):
        db = self.database()
        for process in [self.start(db, *flags) for flags in (["--infer"], [], ["--infer"], [])]:
            self.assertEqual(process.wait(), 0, process.describe())
        assert_same_rows(self, db, self.full, HISTORY_TABLES)

    def test_kills_while_it_is_inferred_and_while_it_is_replaced(self):
        db = self.database()
        for flags, requests in (["--infer"], [15, 60, 60]), ([], [100, 700]):
            for count in requests:
                until = self.node.stats()["requests"] + count
                process = self.start(db, *flags, "--max-requests-per-second", count * 3)
                wait_until(lambda: self.node.stats()["requests"] >= until or process.status is not None, "requests")
                self.assertIn(process.kill(), (0, -signal.SIGKILL))
            if not flags:
                assert_same_rows(self, db, self.full, FACTS)  # at no moment is anything missing
            for process in [self.start(db, *flags) for _ in range(2)]:
                self.assertEqual(process.wait(), 0, process.describe())
            assert_same_rows(self, db, self.full, FACTS if flags else HISTORY_TABLES)


class FaintTraceTest(InferenceCase):
    def assert_inferred_right(self, *script, **flags):
        node = self.devnet(**{"subnets": 2, "tempo": 100, "head": 1500, "script": list(script), **flags})
        db, full = self.backfill(node, "--infer"), self.backfill(node)
        assert_same_rows(self, db, full, FACTS)
        return db, full

    def test_changes_that_cancel_or_nearly(self):
        def there_and_back(netuid, block, back):
            return [
                at(when, "set_tempo", netuid, tempo=tempo, owner=True) for when, tempo in ((block, 150), (back, 100))
            ]

        db, _ = self.assert_inferred_right(
            *there_and_back(1, 420, 500), *there_and_back(2, 730, 801), at(1090, "trigger", 1)
        )
        self.assert_mostly_inferred(db)
        self.assertEqual(db.value("select count(*) from epochwatch.events where name = 'TempoSet'"), 4)

    def test_a_lone_skip_under_the_stateful_rules(self):
        skip = at(695, "set_inconsistent", 1), at(705, "set_inconsistent", 1, inconsistent=False)
        db, _ = self.assert_inferred_right(*skip, spec=425)
        self.assert_mostly_inferred(db)
        self.assertEqual(db.value("select array_agg(block) from epochwatch.epochs where outcome = 'skipped'"), [700])

    def test_a_divergence_is_stored_once(self):
        db, _ = self.assert_inferred_right(at(1200, "silent_set_tempo", 1, tempo=120))
        self.assertEqual(db.value("select divergences from epochwatch.totals"), 1)

    def test_times_are_within_a_minute_across_halts(self):
        db, full = self.assert_inferred_right(halt=["333:18000", "650:100", "1101:55", "1150:55"])
        self.assert_mostly_inferred(db)
        query = """
            select extract(epoch from time) as seconds
            from (select block, time from epochwatch.epochs
                  union all
                  select block, epochwatch.block_time(block) from generate_series(1, 1500) as block) as times
            order by block"""
        errors = [abs(ours["seconds"] - true["seconds"]) for ours, true in zip(db.rows(query), full.rows(query))]
        self.assertLessEqual(max(errors), 60)


class RunTest(InferenceCase):
    def test_the_head_is_followed_while_history_is_inferred_newest_first(self):
        node = self.devnet(subnets=2, tempo=1000, head=34_000, history=40_000, keep=5_000)
        archive, db = self.peer(node, error_code=4001), self.database()
        flags = ["--node", node.url, "--archive", archive.url, "--db", db.conninfo]
        monitor = self.monitor(*flags, "--from", 1, "--infer")
        wait_for_metric(monitor, "epochwatch_inferred_blocks", lambda blocks: blocks > 0)
        monitor.wait_indexed(node.advance())
        ((first, last),) = ranges(db)
        self.assertEqual((first > 29_000, last), (True, 34_001))
        archive.set(error_code=0)
        wait_until_complete(monitor, 1, 34_001)

        blocks = count_blocks(inferred(db))
        self.assertEqual((ranges(db), blocks > 33_000), ([(1, 34_001)], True))
        self.assert_history_matches(db, node, 34_001 - 255, 34_001)
        wait_for_metric(monitor, "epochwatch_inferred_blocks", blocks)
        self.assertEqual(monitor.get("/api/v1/status").json()["inferred_blocks"], blocks)

        self.backfill(archive, "--to", 1100, db=db, first=1001)
        wait_for_metric(monitor, "epochwatch_inferred_blocks", blocks - 100)

    def test_a_plain_run_leaves_inferred_history_alone(self):
        node = self.devnet(subnets=2, head=2000)
        db = self.backfill(node, "--infer")
        monitor = self.monitor("--node", node.url, "--db", db.conninfo, "--from", 1)
        wait_until_complete(monitor, 1, node.advance(5))
        self.assertEqual((ranges(db), inferred(db)), ([(1, 2005)], [(1, 2000)]))


class WatchTest(InferenceCase):
    def setUp(self):
        commits = [at(block, "commit_weights", 1, hotkey=ALICE, reveal=block != 14) for block in (12, 14, 400)]
        self.node = self.devnet(subnets=2, tempo=50, script=[at(0, "register_hotkey", 1, hotkey=ALICE), *commits])

    def assert_not_seen(self, db):
        self.assert_mostly_inferred(db)
        seen = """
            select * from epochwatch.watched_hotkeys, epochwatch.inferred_ranges
            where (covered + recorded) && int8range(first_block, last_block, '[]')"""
        self.assertEqual(db.rows(seen), [])

    def assert_a_full_read_adds_the_record(self, db):
        self.backfill(self.node, "--watch", ALICE, db=db)
        assert_same_rows(self, db, self.backfill(self.node, "--watch", ALICE), HISTORY_TABLES | HOTKEY_TABLES)

    def test_backfill(self):
        self.node.set(head=600)
        db = self.backfill(self.node, "--infer", "--watch", ALICE)
        self.assert_not_seen(db)
        self.assert_a_full_read_adds_the_record(db)

    def test_a_commit_whose_reveal_lies_in_an_inferred_outage_is_not_missed(self):
        db, hook = self.database(), self.receiver()
        flags = ["--node", self.node.url, "--db", db.conninfo, "--watch", ALICE, "--webhook", hook.url]
        for head in 12, 1000:
            self.node.set(head=head)
            if head > 12:
                self.epochwatch("backfill", *flags[:4], "--from", 13, "--infer")
            monitor = self.monitor(*flags)
            wait_until_complete(monitor, 12, head)
            self.assertEqual(monitor.terminate(), 0)
        self.assert_not_seen(db)
        self.assertEqual(db.value("select array_agg(status) from epochwatch.weight_commits"), ["unobserved"])
        self.assertEqual(db.rows("select id from epochwatch.outbox where id like 'reveal%'"), [])
        self.assert_a_full_read_adds_the_record(db)


class TimeTest(InferenceCase):
    def time_of(self, node, block, shift_ms=0):
        moment = datetime.fromtimestamp((node.blocks(block, block)[0]["time_ms"] + shift_ms) / 1000, UTC)
        return moment.strftime("%Y-%m-%dT%H:%M:%SZ")

    def test_bounds_across_halts(self):
        node = self.devnet(
            subnets=1, head=20_000, head_time_ms=HEAD_TIME_MS, halt=["3000:18000", "9000:7", "15000:90000"]
        )
        db, expected = self.database(), []
        for first, last, earlier_ms, later_ms in [
            (1, 5, 86_400_000, 0),
            (2995, 2999, 0, 3_600_000),  # it ends in a halt
            (8998, 9002, 11_000, 11_000),
            (15_000, 15_004, 3_600_000, 0),  # it begins in one
            (19_995, 20_000, 0, 86_400_000),
        ]:
            before = node.stats()["requests"]
            span = self.time_of(node, first, -earlier_ms), self.time_of(node, last, later_ms)
            self.backfill(node, "--to", span[1], db=db, first=span[0])
            expected.append((first, last))
            self.assertEqual(ranges(db), expected)
            self.assertLess(node.stats()["requests"] - before, 150, span)

    def test_ages(self):
        node = self.devnet(subnets=1, head=1000, halt=["900:36000"])
        # Blocks 1 to 899 are from 13.3 to 10.3 hours old, and the others at most 20 minutes.
        self.assertEqual(ranges(self.backfill(node, "--infer", first="5h")), [(900, 1000)])
        self.assertEqual(ranges(self.backfill(node, "--infer", "--to", "5h", first="2d")), [(1, 899)])

    def test_run_takes_an_age(self):
        node, db = self.devnet(subnets=1, head=2000, halt=["900:180000"]), self.database()
        wait_until_complete(self.monitor("--node", node.url, "--db", db.conninfo, "--from", "1d", "--infer"), 900, 2000)
        self.assert_mostly_inferred(db)

    def test_a_range_without_a_block(self):
        node, db = self.devnet(subnets=1, head=100, halt=["50:36000"]), self.database()
        failed = self.epochwatch(
            "backfill", "--node", node.url, "--db", db.conninfo, "--from", "5h", "--to", "4h", status=1
        )
        self.assertIn("no block lies in that range", failed.stderr)

    def test_a_pruned_node_finds_what_it_still_has(self):
        node = self.devnet(subnets=1, head=5000, head_time_ms=HEAD_TIME_MS, halt=["4900:36000"], keep=256)
        self.assertEqual(ranges(self.backfill(node, first=self.time_of(node, 4800))), [(4800, 5000)])

    def test_a_time_that_is_pruned_takes_an_archive(self):
        node, db = self.devnet(subnets=1, head=5000, head_time_ms=HEAD_TIME_MS, keep=256), self.database()
        flags = ["--node", node.url, "--db", db.conninfo, "--from", self.time_of(node, 1000), "--infer"]
        self.assertIn("--archive", self.epochwatch("backfill", *flags, status=1).stderr)
        self.assertEqual(ranges(db), [(4746, 5000)])
        monitor = self.monitor(*flags)
        monitor.wait_for_log("--archive")
        wait_for_metric(monitor, "epochwatch_ready", 1)
        self.epochwatch("backfill", *flags, "--archive", self.peer(node).url)
        self.assertEqual(ranges(db), [(1000, 5000)])


class WithProgressTest(InferenceCase):
    """The first line of progress takes five seconds, so this begins with the module."""

    @classmethod
    def begin(cls):
        case = cls()
        keep_for_module(case)
        node = case.devnet(subnets=1, tempo=5000, head=72_000, history=80_000)
        flags = ["--db", case.database().conninfo, "--from", 1, "--infer", "--max-requests-per-second", 3]
        cls.slow = case.process("backfill", "--node", node.url, *flags)

    def test_it_counts_days_and_the_time_left(self):
        self.slow.wait_for_log(" left")
        self.assertRegex(self.slow.stderr, r"\d+% \d+\.\d/10\.0 days, \d+/72000 blocks, .*, \d.* left")


def setUpModule():
    WithProgressTest.begin()
