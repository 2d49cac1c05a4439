"""What each epoch gave a watched hotkey, and the fate of its commits, held against the node's own record."""

import random
import unittest
from collections import Counter
from datetime import datetime
from itertools import product
from typing import Any

from support import ALICE, BOB
from support.devnet import CHARLIE, DAVE, Row
from support.script import at
from support.watching import REGISTER, WatchCase, commit

FULL_SHARE = 65_535
PLAIN = at(0, "set_commit_reveal", 1, enabled=False)


def set_weights(block: int, **args: object) -> Row:
    return at(block, "set_weights", 1, hotkey=ALICE, **args)


def unruly_script(seed: int, last_block: int) -> list[Row]:
    """Validators on three subnets where everything that bears on them keeps changing. The node refuses some calls."""
    dice = random.Random(seed)
    hotkeys = (ALICE, BOB, CHARLIE, DAVE)
    script = [at(0, "register_hotkey", netuid, hotkey=hotkey) for netuid in (1, 2, 3) for hotkey in (ALICE, BOB)]
    script.append(at(0, "set_consensus", 3, consensus="Null"))
    script.append(at(last_block // 2, "set_owner_hotkey", 1, hotkey=ALICE))
    for netuid in (1, 2, 3):
        script.append(at(dice.randint(1, 200), "set_mechanisms", netuid, count=3))
        script.append(at(dice.randint(300, 500), "set_mechanisms", netuid, count=2))
    for block in range(1, last_block):
        netuid, hotkey, coin = dice.randint(1, 3), dice.choice(hotkeys), dice.random() < 0.7
        disturbances = [
            at(block, "set_tempo", netuid, tempo=dice.randint(8, 30)),
            at(block, "trigger", netuid),
            at(block, "set_inconsistent", netuid, inconsistent=not coin),
            at(block, "set_consensus", netuid, consensus="Yuma" if coin else "Null"),
            at(block, "set_commit_reveal", netuid, enabled=coin),
            at(block, "set_reveal_period", netuid, epochs=1 if coin else 2),
            at(block, "set_version_key", netuid, version_key=block),
            at(block, "set_cutoff_factor", netuid, factor_milli=dice.choice((1000, 5000))),
            at(block, "trim", netuid, uids=[dice.randint(2, 5)]),
            at(block, "set_stake", netuid, hotkey=hotkey, stake=5000 if coin else 0),
            at(block, "register_hotkey", netuid, hotkey=hotkey),
            at(block, "register_hotkey", netuid, hotkey=hotkey),
            at(block, "deregister_hotkey", netuid, hotkey=hotkey),
            at(block, "swap_hotkey", netuid, hotkey=hotkey, new_hotkey=dice.choice(hotkeys)),
            at(block, "stall_drand", blocks=dice.choice((3, 25))),
        ]
        if dice.random() < 0.2:
            script.append(dice.choice(disturbances))
        late = dice.choice((0, 0, 0, 2, 9, 40))
        script.append(commit(block, netuid, hotkey=hotkey, reveal=dice.random() < 0.85, late=late))
        script.append(commit(block, netuid, hotkey=dice.choice(hotkeys), mechanism=dice.randint(1, 2)))
        salted = dice.choice(("commit_salted", "commit_salted", "reveal_salted", "batch_reveal_salted"))
        script.append(at(block, salted, netuid, hotkey=dice.choice(hotkeys)))
        script.append(at(block, "set_weights", netuid, hotkey=hotkey, self_weight=not coin))
    dice.shuffle(script)  # the order within a block matters
    return script


class AgainstTheChainTest(WatchCase):
    watched = ",".join((ALICE, BOB, CHARLIE, DAVE))
    LAST = 600

    def assert_fates_match(self) -> None:
        """A reveal does not name its commit, so those that end in one block may have each other's fates."""

        def tally(commits: list[Row]) -> Counter[tuple[Any, ...]]:
            keys = ("hotkey", "netuid", "mechanism", "settled_block", "kind", "status")
            return Counter(tuple(one[key] for key in keys) for one in commits)

        stored, true = tally(self.db.rows("table epochwatch.weight_commits")), tally(self.node.commits(1, self.LAST))
        self.assertLessEqual(
            set(product(("timelocked", "salted"), ("revealed", "missed", "superseded"))), {fate[-2:] for fate in true}
        )
        self.assertEqual((stored - true, true - stored), (Counter(), Counter()), "only stored, and only true")

    def assert_epochs_match(self) -> None:
        stored = self.db.rows(
            f"""
            select hotkey, netuid, block, uid, active, permit, counted, emission_rao as emission,
                   counted_mechanisms, earned_rao,
                   round(vtrust * {FULL_SHARE}) as vtrust, round(dividends * {FULL_SHARE}) as dividends
            from epochwatch.validator_epochs"""
        )
        by_place = {(row["hotkey"], row["netuid"], row["block"]): row for row in stored}
        for true in self.node.validator_epochs(1, self.LAST):
            row = by_place.pop((true["hotkey"], true["netuid"], true["block"]))
            if true["erased"]:
                self.assertIsNone(row["counted"], row)
            else:
                self.assertAlmostEqual(row.pop("earned_rao"), true["earned"], delta=20)
                self.assertEqual(row, {key: true[key] for key in row})
        self.assertEqual(by_place, {})

    def record(self) -> list[list[Any]]:
        tables = ("validator_epochs", "hotkey_swaps", "deregistrations", "validator_incidents")
        rows = [self.table(f"select * from epochwatch.{table} as each order by each") for table in tables]
        return [*rows, self.commits("block, round, holder, status, settled_block, revealed_block, reason")]

    def test_run_and_backfill_in_any_order_write_what_the_chain_did(self) -> None:
        for seed in range(2):
            with self.subTest(seed=seed):
                dice = random.Random(seed)
                self.set_up(*unruly_script(seed, self.LAST), subnets=3, tempo=20, head=1)
                self.start()
                while (head := self.node.head) < self.LAST:
                    self.follow(min(head + dice.choice((1, 7, 90)), self.LAST))
                self.running.terminate()
                self.assert_fates_match()
                self.assert_epochs_match()
                followed = self.record()

                self.db = self.database()
                ends = [0, *sorted(dice.sample(range(1, self.LAST), 5)), self.LAST]
                for before, last in dice.sample(list(zip(ends, ends[1:])), 6):
                    self.backfill(before + 1, last)
                for backfilled, expected in zip(self.record(), followed):
                    self.assertEqual(set(map(repr, backfilled)), set(map(repr, expected)))


class RecordTest(WatchCase):
    def test_the_metrics_and_the_route_have_the_latest_epochs(self) -> None:
        low_trust = at(6, "set_vtrust", 1, hotkey=ALICE, vtrust=FULL_SHARE // 5)
        self.set_up(PLAIN, REGISTER, at(6, "add_validators", 1, count=4), low_trust, set_weights(110))
        self.start()
        self.assert_gauges(self.follow(49), epoch_counted=None, uncounted_epochs=None)
        self.assert_gauges(self.follow(149), epoch_block=100, epoch_counted=0, uncounted_epochs=2)
        metrics = self.follow(150)
        (true,) = self.node.validator_epochs(150, 150)
        self.assert_gauges(
            metrics,
            epoch_block=150,
            epoch_counted=1,
            uncounted_epochs=0,
            epoch_weights_age_blocks=40,
            epoch_emission_rao=true["emission"],
        )
        (seat,) = self.api("validators/epochs?limit=2")["registrations"]
        latest, earlier = seat["epochs"]
        self.assertEqual((seat["hotkey"], seat["netuid"], earlier["reasons"]), (ALICE, 1, ["no_weights"]))
        self.assertAlmostEqual(latest["vtrust"], 0.2)
        self.assertAlmostEqual(latest["dividends"], true["dividends"] / FULL_SHARE)
        self.assertGreater(latest["median_vtrust"], 0.8)
        for key in ("block", "vtrust", "median_vtrust", "dividends", "median_emission_rao"):
            self.assertAlmostEqual(metrics.value(f"subtensor_validator_epoch_{key}"), latest[key], msg=key)

    def test_a_new_subnet_does_not_inherit_the_epochs_of_its_netuid(self) -> None:
        self.set_up(REGISTER, at(60, "register_subnet", 1), at(61, "register_hotkey", 1, hotkey=ALICE))
        self.start()
        self.assert_gauges(self.follow(55), uncounted_epochs=1)
        self.assert_gauges(self.follow(65), epoch_block=None, uncounted_epochs=None)
        self.assertEqual(self.api("validators/epochs")["registrations"], [{"hotkey": ALICE, "netuid": 1, "epochs": []}])

    def test_the_daily_view_divides_at_midnight_utc_in_any_time_zone(self) -> None:
        midnight_ms = int(datetime.fromisoformat("2026-03-02T00:00Z").timestamp()) * 1000
        self.set_up(PLAIN, REGISTER, set_weights(60), head=250, head_time_ms=midnight_ms + 100 * 12_000)
        self.backfill()
        paid = [true["emission"] for true in self.node.validator_epochs(1, 250)]
        days = self.db.execute(
            """
            set timezone = 'Asia/Tokyo';
            select day, epochs, counted_epochs, emission_rao from epochwatch.daily_validator_epochs order by day"""
        )
        self.assertEqual(days.split(), [f"2026-03-01|2|1|{sum(paid[:2])}", f"2026-03-02|3|3|{sum(paid[2:])}"])


if __name__ == "__main__":
    unittest.main()
