"""`backfill` and `run` store what the chain did, within their budget of requests."""

import contextlib
import os
import pty
import subprocess
import unittest
from typing import Any

from support import ALICE, BUILD, Database, Devnet, Process, TestCase
from support.process import clean_environment
from support.script import at

# From the oldest legacy runtime, through every rule set.
UPGRADES = {"spec": 300, "upgrade": ["60:320", "120:334", "240:423", "400:438", "520:475", "640:482"]}
LAST = 760


class IndexingCase(TestCase):
    def backfill(self, devnet: Devnet, db: Database, first: int, last: int, *flags: object) -> Process:
        return self.epochwatch(
            "backfill", "--node", devnet.url, "--db", db.conninfo, "--from", first, "--to", last, *flags
        )


class GroundTruthTest(IndexingCase):
    def test_backfill_through_every_rule_set(self) -> None:
        devnet, db = self.devnet(scenario="storm", head=LAST, **UPGRADES), self.database()
        self.backfill(devnet, db, 1, LAST)
        self.assert_history_matches(db, devnet, 1, LAST)
        kinds = {(epoch["outcome"], epoch["cause"]) for epoch in devnet.epochs(1, LAST)}
        self.assertLessEqual({("ran", "tempo"), ("ran", "trigger"), ("ran", "safety_net"), ("skipped", "tempo")}, kinds)
        self.assertEqual(devnet.stats()["methods"]["state_getMetadata"], 7, "once for each spec")

    def test_run_through_every_rule_set(self) -> None:
        devnet, db = self.devnet(scenario="storm", seed=2, head=10, **UPGRADES), self.database()
        monitor = self.monitor("--node", devnet.url, "--db", db.conninfo)
        head = 10
        for step in [1, 1, 47, 1, 1, 2, 150, 26, 1, 1, 1, 157, 1, 1, 200, 160]:
            monitor.wait_indexed(head)
            head = devnet.advance(step)
        monitor.wait_indexed(head)
        self.assert_history_matches(db, devnet, 10, head)
        self.assertEqual(db.value("select min(number) from epochwatch.blocks"), 10)
        self.assertEqual(devnet.stats()["methods"]["state_getMetadata"], 7, "once for each spec")

    def test_the_draft(self) -> None:
        devnet, db = self.devnet(scenario="storm", rules="draft", max_tempo=40, min_tempo=8, head=400), self.database()
        self.backfill(devnet, db, 1, 400, "--rules", "draft")
        self.assert_history_matches(db, devnet, 1, 400)
        self.assertIn("EpochSkipped", {event["name"] for event in devnet.events(1, 400)})

    def test_rows_do_not_depend_on_where_runs_fell(self) -> None:
        devnet, whole, pieces = self.devnet(scenario="storm", seed=3, head=400), self.database(), self.database()
        deferred = sorted({event["block"] for event in devnet.events(1, 399) if event["name"] == "EpochDeferred"})
        cuts = [0, *deferred[:: len(deferred) // 4], 400]
        self.backfill(devnet, whole, 1, 400)
        for after, last in reversed(list(zip(cuts, cuts[1:]))):
            self.backfill(devnet, pieces, after + 1, last)
        for table in ("blocks", "events", "epochs", "deferrals", "subnets", "indexed_ranges", "forecasts"):
            with self.subTest(table):
                query = f"select each::text from epochwatch.{table} as each order by 1"
                stored = whole.execute(query)
                self.assertTrue(stored)
                self.assertEqual(set(pieces.execute(query).split("\n")) ^ set(stored.split("\n")), set())

    def test_a_netuids_subnets_are_told_apart(self) -> None:
        script = [
            at(25, "register_subnet", 1, tempo=10),
            at(50, "dissolve_subnet", 1),
            at(60, "register_subnet", 1, tempo=30),
        ]
        devnet, db = self.devnet(subnets=1, tempo=20, head=100, script=script), self.database()
        self.backfill(devnet, db, 1, 100)
        subnets = db.rows(
            """
            select registered_block, dissolved_block, array_agg(block order by block) as epochs
            from epochwatch.subnets join epochwatch.epochs using (netuid, registered_block) group by 1, 2 order by 1"""
        )
        self.assertEqual(
            [tuple(row.values()) for row in subnets], [(0, 25, [20]), (25, 50, [34, 44]), (60, None, [89])]
        )

    def test_from_fills_history_behind_the_head(self) -> None:
        devnet, db = self.devnet(scenario="storm", seed=4, head=400), self.database()
        self.monitor("--node", devnet.url, "--db", db.conninfo, "--from", 100).wait_for_log("history is complete")
        self.assert_history_matches(db, devnet, 100, 400)
        self.assertEqual(db.value("select min(number) from epochwatch.blocks"), 100)

    def test_the_forecasts_table_holds_each_subnets_current_one(self) -> None:
        script = [at(12, "set_tempo", 1, tempo=0), at(12, "dissolve_subnet", 2), at(12, "trigger", 3)]
        devnet, db = self.devnet(subnets=4, tempo=50, script=script), self.database()
        monitor = self.monitor("--node", devnet.url, "--db", db.conninfo)
        monitor.wait_indexed(10)
        monitor.wait_indexed(devnet.advance(3))
        rows = db.rows(
            "select netuid, at_block, next_epoch_block, cause, freeze_from_block from epochwatch.forecasts order by 1"
        )
        self.assertEqual(
            [tuple(row.values()) for row in rows],
            [(1, 13, None, None, None), (3, 13, 22, "trigger", 14), (4, 13, 50, "tempo", 41)],
        )

    def test_a_block_that_is_not_finalized_is_refused(self) -> None:
        devnet, db = self.devnet(), self.database()
        done = self.epochwatch("backfill", "--node", devnet.url, "--db", db.conninfo, "--from", 1, "--to", 11, status=1)
        self.assertIn("block 11 is not finalized yet", done.stderr)


class RequestBudgetTest(IndexingCase):
    WATCH = ([], ["--watch", ALICE])

    def busy_chain(self, **flags: Any) -> Devnet:
        commits = [at(block, "commit_weights", 1, hotkey=ALICE) for block in range(5, 1000, 20)]
        return self.devnet(subnets=8, tempo=20, script=[at(0, "register_hotkey", 1, hotkey=ALICE), *commits], **flags)

    def test_backfill(self) -> None:
        for watch in self.WATCH:
            with self.subTest(watch):
                devnet, db = self.busy_chain(head=1000), self.database()
                self.backfill(devnet, db, 1, 1000, *watch)
                results_of_epochs = 2 * 50 if watch else 0
                self.assertLessEqual(devnet.stats()["requests"], 1.1 * 1000 + results_of_epochs)

    def test_backfill_leaves_out_what_is_there(self) -> None:
        devnet, db = self.devnet(head=300), self.database()
        self.backfill(devnet, db, 1, 290)
        before = devnet.stats()["requests"]
        self.assertIn("10 blocks added", self.backfill(devnet, db, 1, 300).stderr)
        self.assertLess(devnet.stats()["requests"] - before, 60)

    def test_following(self) -> None:
        for watch in self.WATCH:
            with self.subTest(watch):
                devnet, db = self.busy_chain(), self.database()
                monitor = self.monitor("--node", devnet.url, "--db", db.conninfo, *watch)
                monitor.wait_indexed(10)
                before = devnet.stats()["requests"]
                for _ in range(20):
                    monitor.wait_indexed(devnet.advance())
                self.assertLessEqual(devnet.stats()["requests"] - before, 4 * 20)


class ProgressTest(IndexingCase):
    FIGURES = r"\d+% \d+/\d+ blocks, [\d.]+/s, [\w ]+ left"

    def test_a_terminal_gets_a_bar(self) -> None:
        devnet, db = self.devnet(subnets=2, head=100), self.database()
        command = [BUILD / "epochwatch", "backfill", "--node", devnet.url, "--db", db.conninfo, "--from", "1"]
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        # The pace leaves time for a bar to be drawn.
        environment = {**clean_environment(), "EPOCHWATCH_MAX_REQUESTS_PER_SECOND": "100"}
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=terminal, env=environment) as process:
            os.close(terminal)
            shown = b""
            with contextlib.suppress(OSError):  # how a terminal says that the other end has closed
                while more := os.read(screen, 4096):
                    shown += more
        self.assertEqual(process.returncode, 0, shown)
        self.assertRegex(shown.decode(), r"\r\x1b\[K\[#+-*\] " + self.FIGURES)
        self.assertRegex(shown.decode(), r"\r\x1b\[K[^\r]*blocks 1 to 100 are complete")

    def test_a_file_gets_plain_lines(self) -> None:
        devnet, db = self.devnet(subnets=2, head=120), self.database()
        # At this pace it takes longer than the 5 s between two lines.
        process = self.backfill(devnet, db, 1, 120, "--max-requests-per-second", 20)
        self.assertRegex(process.stderr, rf"info: {self.FIGURES}\n")
        self.assertNotIn("\x1b", process.stderr)
        self.assertEqual(process.stdout, "")


if __name__ == "__main__":
    unittest.main()
