"""`--infer --watch`, which reads a hotkey's results from its epochs' blocks alone."""

import re

from support import ALICE, BOB, TestCase, wait_until
from support.devnet import CHARLIE, DAVE, Devnet, Row
from support.faults import all_rows_of, assert_same_rows, wait_until_complete
from support.postgres import Database
from support.process import Process
from support.script import at
from support.watching import address

RESULTS = all_rows_of("validator_epochs hotkey_swaps")
COUNT = "select count(*) from epochwatch.validator_epochs"


def validate(block: int, netuid: int, hotkey: str = ALICE) -> list[Row]:
    return [
        at(block, "register_hotkey", netuid, hotkey=hotkey),
        at(block + 5, "commit_weights", netuid, hotkey=hotkey),
    ]


class PastCase(TestCase):
    node: Devnet

    def backfill(self, db: Database, *flags: object, status: int = 0) -> Process:
        source = ("--node", self.node.url, "--db", db.conninfo)
        return self.epochwatch("backfill", *source, "--from", 1, *flags, status=status, timeout=300)

    def requests_of(self, db: Database, *flags: object) -> int:
        before = self.node.stats()["requests"]
        self.backfill(db, *flags)
        return int(self.node.stats()["requests"] - before)

    def assert_every_epoch_has_its_result(self, db: Database) -> None:
        true = [(row["block"], row["netuid"], row["earned"]) for row in self.node.validator_epochs(1, self.node.head)]
        stored = db.rows("select block, netuid, earned_rao from epochwatch.validator_epochs")
        self.assertEqual(sorted(tuple(row.values()) for row in stored), sorted(true))


class EventfulTest(PastCase):
    def test_the_rows_are_those_of_a_full_read(self) -> None:
        script = [
            # Dave's lower uid is trimmed, which renumbers Alice's. Later the subnet gains a mechanism.
            at(2, "register_hotkey", 1, hotkey=DAVE),
            *validate(10, 1),
            at(1000, "trim", 1, uids=[2]),
            at(2500, "set_mechanisms", 1, count=2),
            # A seat that is held at neither end of the range.
            *validate(1500, 2),
            at(2300, "deregister_hotkey", 2, hotkey=ALICE),
            # A short seat on a subnet whose netuid is then used again, and a seat on the new one.
            *validate(100, 3),
            at(700, "register_subnet", 3, tempo=150),
            *validate(3000, 3),
            # Bob is swapped for Charlie, who becomes the owner's hotkey.
            *validate(20, 4, BOB),
            at(2100, "swap_hotkey", hotkey=BOB, new_hotkey=CHARLIE),
            at(2600, "set_owner_hotkey", 4, hotkey=CHARLIE),
            at(3300, "set_consensus", 4, consensus="Null"),
            # A seat that only the epochs of another hotkey's subnet show, before it is swapped.
            *validate(300, 1, address(1)),
            at(600, "swap_hotkey", 1, hotkey=address(1), new_hotkey=address(2)),
        ]
        upgrades = ["1200:424", "2800:483"]
        self.node = self.devnet(subnets=5, tempo=150, head=3700, spec=422, upgrade=upgrades, script=script)
        inferred, full = self.database(), self.database()
        self.backfill(inferred, "--infer", "--watch", f"{ALICE},{BOB},{address(1)}")
        self.backfill(full, "--watch", f"{ALICE},{BOB},{address(1)}")
        seats = full.rows("select distinct hotkey, netuid, registered_block from epochwatch.validator_epochs")
        self.assertEqual(len(seats), 8)
        assert_same_rows(self, inferred, full, RESULTS)
        self.assertEqual(inferred.rows("select * from epochwatch.weight_commits"), [])


class SteadyTest(PastCase):
    def setUp(self) -> None:
        """Alice has a seat on one of three subnets, for the last two thirds of the chain."""
        self.node = self.devnet(subnets=3, tempo=60, max_epochs=3, head=6000, script=validate(2000, 1))
        self.db = self.database()

    def test_an_epoch_takes_at_most_three_requests_as_announced_and_only_once(self) -> None:
        self.backfill(self.db, "--infer")
        idle = self.requests_of(self.db, "--infer")
        before = self.node.stats()["requests"]
        log = self.backfill(self.db, "--infer", "--watch", ALICE).stderr
        requests = self.node.stats()["requests"] - before - idle
        self.assert_every_epoch_has_its_result(self.db)
        self.assertLessEqual(requests, 3 * self.db.value(COUNT))
        self.assertIn(f"past results are complete: {self.db.value(COUNT)} added", log)
        (announced,) = re.findall(r"On their 1 subnet, that is about \d+ epochs and (\d+) requests", log)
        self.assertLessEqual(requests, int(announced))
        self.assertEqual(self.requests_of(self.db, "--infer", "--watch", ALICE), idle)

    def test_it_stores_the_newest_first_and_resumes_where_a_node_lacked_the_rest(self) -> None:
        self.backfill(self.db, "--infer")
        self.node.set(keep=3000)
        self.assertIn("--archive", self.backfill(self.db, "--infer", "--watch", ALICE, status=1).stderr)
        newest = self.db.value(COUNT)
        self.assertEqual(newest, len(self.node.validator_epochs(3600, 6000)))

        self.node.set(keep=0)
        self.db.execute("update epochwatch.validator_epochs set weights_age_blocks = -1")
        self.backfill(self.db, "--infer", "--watch", ALICE)
        self.assert_every_epoch_has_its_result(self.db)
        self.assertEqual(self.db.value(f"{COUNT} where weights_age_blocks = -1"), newest)

    def test_the_rows_of_a_full_read_stay(self) -> None:
        source = ("--node", self.node.url, "--db", self.db.conninfo, "--watch", ALICE)
        self.epochwatch("backfill", *source, "--from", 4000, "--to", 4200)
        self.db.execute("update epochwatch.validator_epochs set weights_age_blocks = -1")
        self.backfill(self.db, "--infer", "--watch", ALICE)
        self.assert_every_epoch_has_its_result(self.db)
        kept = self.db.value(f"{COUNT} where weights_age_blocks = -1")
        self.assertEqual(kept, len(self.node.validator_epochs(4000, 4200)))

    def test_an_unreadable_block_costs_only_its_own_result(self) -> None:
        self.backfill(self.db, "--infer")
        epochs = [row["block"] for row in self.node.validator_epochs(1, 6000)]
        self.node.set(cut_events_at=epochs[-20])
        self.assertIn(f"block {epochs[-20]}", self.backfill(self.db, "--infer", "--watch", ALICE, status=1).stderr)
        self.assertEqual(self.db.value(COUNT), len(epochs) - 1)

    def test_run_fills_a_gap_while_the_past_waits_for_the_archive(self) -> None:
        self.backfill(self.db, "--infer")
        self.node.set(keep=1000)
        archive = self.peer(self.node, error_code=-32000)
        source = ("--node", self.node.url, "--archive", archive.url, "--db", self.db.conninfo)
        monitor = self.monitor(*source, "--infer", "--from", 1, "--watch", ALICE)
        wait_until(lambda: archive.stats()["fired"]["error_code"] > 0, "the past to need the archive")

        self.node.set(head=6400)
        wait_until_complete(monitor, 1, 6400)
        self.assertEqual(self.db.value(f"{COUNT} where block < 5000"), 0)

        archive.set(error_code=0)
        monitor.wait_for_log("past results are complete")
        self.assert_every_epoch_has_its_result(self.db)
