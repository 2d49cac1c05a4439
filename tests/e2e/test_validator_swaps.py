"""A watched hotkey that is swapped for another, or deregistered."""

import unittest
from typing import Any

from support import ALICE, BOB, wait_until
from support.devnet import CHARLIE, Row
from support.script import at
from support.watching import WatchCase, commit

SEATS = [at(5, "register_hotkey", netuid, hotkey=ALICE) for netuid in (1, 2)]


def swap(block: int, old: str, new: str, netuid: int | None = None) -> Row:
    return at(block, "swap_hotkey", netuid, hotkey=old, new_hotkey=new)


class SwapCase(WatchCase):
    watched = f"Main={ALICE}"

    def swaps(self) -> list[tuple[Any, ...]]:
        return self.table("select block, netuid, old_hotkey, new_hotkey from epochwatch.hotkey_swaps order by block")

    def deregistrations(self) -> list[tuple[Any, ...]]:
        return self.table("select hotkey, netuid, block, exact from epochwatch.deregistrations order by block, netuid")

    def seats(self) -> dict[str, list[int]]:
        hotkeys = self.api("validators")["hotkeys"]
        return {one["hotkey"]: [seat["netuid"] for seat in one["registrations"]] for one in hotkeys}

    def epochs(self, netuid: int = 1) -> list[tuple[Any, ...]]:
        return self.table(f"select block, hotkey from epochwatch.validator_epochs where netuid = {netuid} order by 1")

    def assert_nothing_is_missing(self) -> None:
        """These are the series on which the alerts for a lost uid and for an unregistered hotkey fire."""
        metrics = self.running.metrics()
        series = metrics.series("subtensor_validator_registered") + metrics.series("subtensor_validator_subnets")
        self.assertEqual([labels for labels, value in series if value == 0], [])
        self.assertEqual(self.deregistrations(), [])


class SwapTest(SwapCase):
    def test_on_all_subnets_the_new_key_takes_over_the_seats_and_the_name_across_a_restart(self) -> None:
        self.set_up(*SEATS, commit(15), swap(20, ALICE, BOB), commit(21, hotkey=BOB))
        self.start()
        for block in (19, 20, 25):
            self.follow(block)
            self.assert_nothing_is_missing()
        self.assertEqual(self.swaps(), [(20, None, ALICE, BOB)])
        self.assertEqual(
            [hotkey["swaps"] for hotkey in self.api("validators")["hotkeys"]],
            [[{"block": 20, "netuid": None, "new_hotkey": BOB, "exact": True}], []],
        )
        self.running.terminate()
        self.node.set(head=40)
        self.start()
        metrics = self.follow(60)
        self.assert_nothing_is_missing()
        self.assertEqual(self.seats(), {ALICE: [], BOB: [1, 2]})
        self.assertEqual(metrics.value("subtensor_validator_info", hotkey=BOB, name="Main"), 1)
        self.assertEqual(metrics.total("subtensor_validator_missed_reveals_total"), 0)
        self.assertEqual(self.commits("hotkey, status, settled_block"), [(ALICE, "void", 20), (BOB, "revealed", 53)])
        self.assertEqual(self.epochs(), [(50, BOB)])
        self.assertNotIn("is not registered", self.running.stderr)

    def test_on_one_subnet_the_old_key_keeps_the_others(self) -> None:
        self.set_up(*SEATS, commit(15, 2), swap(20, ALICE, BOB, netuid=1))
        self.start()
        self.follow(60)
        self.assert_nothing_is_missing()
        self.assertEqual((self.swaps(), self.seats()), ([(20, 1, ALICE, BOB)], {ALICE: [2], BOB: [1]}))
        self.assertEqual(self.commits(), [(15, "revealed", 53)])

    def test_a_key_that_was_swapped_on_one_subnet_is_still_missed_on_another(self) -> None:
        self.set_up(*SEATS, swap(20, ALICE, BOB, netuid=1), at(30, "deregister_hotkey", 2, hotkey=ALICE))
        self.start()
        self.assertEqual(self.follow(40).value("subtensor_validator_registered", hotkey=ALICE), 0)
        self.assertEqual(self.deregistrations(), [(ALICE, 2, 30, True)])

    def test_a_chain_of_swaps_that_returns_to_the_first_key(self) -> None:
        self.set_up(*SEATS, swap(20, ALICE, BOB), swap(60, BOB, CHARLIE), swap(110, CHARLIE, ALICE))
        self.start()
        self.assertEqual(self.follow(105).value("subtensor_validator_info", hotkey=CHARLIE, name="Main"), 1)
        self.follow(150)
        self.assert_nothing_is_missing()
        self.assertEqual(self.seats(), {ALICE: [1, 2], BOB: [], CHARLIE: []})
        self.assertEqual(self.epochs(), [(50, BOB), (100, CHARLIE), (150, ALICE)])

    def test_a_key_that_has_a_name_of_its_own_keeps_it(self) -> None:
        self.set_up(*SEATS, swap(20, ALICE, BOB))
        self.start("--watch", f"Spare={BOB}")
        self.follow(25)
        self.assertEqual([one["name"] for one in self.api("validators")["hotkeys"]], ["Main", "Spare"])

    def test_backfill_follows_swaps_in_whatever_order_the_ranges_come(self) -> None:
        script = [*SEATS, swap(20, ALICE, BOB), swap(120, BOB, CHARLIE), commit(130, hotkey=CHARLIE)]
        for ranges in [(1, 200)], [(111, 200), (1, 110), (1, 200)]:
            with self.subTest(ranges):
                self.set_up(*script, head=200)
                for first, last in ranges:
                    self.backfill(first, last)
                self.assertEqual(self.epochs(), [(50, BOB), (100, BOB), (150, CHARLIE), (200, CHARLIE)])
                self.assertEqual(
                    (self.commits("hotkey, status"), self.deregistrations()), ([(CHARLIE, "revealed")], [])
                )

    def test_swaps_in_a_long_outage_are_followed_once_the_gap_is_filled(self) -> None:
        self.set_up(*SEATS, swap(60, ALICE, BOB), swap(320, BOB, CHARLIE), commit(590, hotkey=CHARLIE))
        self.start().terminate()
        self.node.set(head=600)
        self.start()
        self.wait_for_no_gap()
        wait_until(lambda: self.follow(self.node.head + 1) and self.seats().get(CHARLIE), "the new key's seats")
        last = self.node.head + 100
        self.follow(last)
        self.assert_nothing_is_missing()
        holders = [
            (true["block"], true["hotkey"]) for true in self.node.validator_epochs(1, last) if true["netuid"] == 1
        ]
        wait_until(lambda: len(self.epochs()) >= len(holders), "the new keys' epochs")
        self.assertEqual(self.epochs(), holders)
        self.assertEqual(self.commits("hotkey, status"), [(CHARLIE, "revealed")])

    def test_an_outage_is_read_in_full_for_the_new_key_even_with_infer(self) -> None:
        self.set_up(*SEATS, swap(300, ALICE, BOB))
        self.start().terminate()
        self.node.set(head=3000)
        self.start("--infer")
        holders = [(block, ALICE if block <= 300 else BOB) for block in range(50, 3001, 50)]
        wait_until(lambda: self.epochs() == holders, "every epoch of both keys")
        self.assertEqual((self.swaps(), self.deregistrations()), ([(300, None, ALICE, BOB)], []))


class DeregistrationTest(SwapCase):
    LOSSES = (at(77, "deregister_hotkey", 1, hotkey=ALICE), at(133, "dissolve_subnet", 2))
    EXACT = [(ALICE, 1, 77, True), (ALICE, 2, 133, True)]

    def test_backfill_finds_the_exact_block(self) -> None:
        self.set_up(*SEATS, *self.LOSSES, head=200)
        self.backfill()
        self.assertEqual(self.deregistrations(), self.EXACT)

    def test_one_in_a_gap_is_approximate_until_the_gap_is_filled(self) -> None:
        self.set_up(*SEATS, *self.LOSSES)
        self.start().terminate()
        self.node.set(head=400, keep=50)
        self.start().terminate()
        self.assertEqual(self.deregistrations(), [(ALICE, 1, 400, False), (ALICE, 2, 400, False)])
        self.node.set(keep=0)
        self.backfill()
        self.assertEqual(self.deregistrations(), self.EXACT)


if __name__ == "__main__":
    unittest.main()
