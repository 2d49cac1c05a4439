"""`--watch`: the `validators` table, its metrics and the fate of commits."""

import unittest
from typing import Any

from support import ALICE, BOB, Metrics, Monitor, free_port, wait_until
from support.following import FollowingCase
from support.script import at

REGISTER = at(5, "register_hotkey", 1, hotkey=ALICE)


def commit(block: int, **args: object) -> Any:
    return at(block, "commit_weights", 1, **{"hotkey": ALICE, **args})


class WatchCase(FollowingCase):
    def start(self, *flags: object) -> Monitor:
        return super().start("--watch", ALICE, *flags)

    def table(self, query: str) -> list[tuple[Any, ...]]:
        return [tuple(row.values()) for row in self.db.rows(query)]

    def validators(self, columns: str) -> list[tuple[Any, ...]]:
        return self.table(f"select {columns} from epochwatch.validators order by hotkey, netuid, mechanism")

    def commits(self) -> list[tuple[Any, ...]]:
        return self.table("select block, status, revealed_block from epochwatch.weight_commits order by block")

    def assert_gauges(self, metrics: Metrics, **expected: int | None) -> None:
        self.assertEqual({name: metrics.value(f"subtensor_validator_{name}") for name in expected}, expected)


class BackfillTest(WatchCase):
    def test_blocks_that_were_indexed_without_a_hotkey_are_read_again_once(self) -> None:
        self.set_up(REGISTER, commit(20), head=120)
        backfill = ("backfill", "--node", self.node.url, "--db", self.db.conninfo, "--from", 1)
        self.epochwatch(*backfill)
        self.assertIn("120 blocks added", self.epochwatch(*backfill, "--watch", ALICE).stderr)
        self.assertIn(" 0 blocks added", self.epochwatch(*backfill, "--watch", ALICE).stderr)
        self.assertEqual(self.table("select block from epochwatch.weight_commits"), [(20,)])
        self.assert_history_matches(self.db, self.node, 1, 120)

    def test_commits_are_settled_in_whatever_order_the_ranges_come(self) -> None:
        for ranges in [(1, 170), (171, 300)], [(171, 300), (1, 170)]:
            with self.subTest(ranges):
                self.set_up(REGISTER, commit(20), commit(160, reveal=False), commit(290), head=300)
                source = ("--node", self.node.url, "--db", self.db.conninfo, "--watch", ALICE)
                for first, last in ranges:
                    self.epochwatch("backfill", *source, "--from", first, "--to", last)
                self.assertEqual(self.commits(), [(20, "revealed", 53), (160, "missed", None), (290, "pending", None)])


class StandingTest(WatchCase):
    def test_will_the_weights_count(self) -> None:
        self.set_up(
            at(0, "set_commit_reveal", 1, enabled=False),
            at(1, "set_cutoff_factor", 1, factor_milli=1200),
            at(1, "set_immunity_period", 1, immunity_period=70),
            at(5, "register_hotkey", 1, hotkey=ALICE, permit=False),
            at(20, "set_weights", 1, hotkey=ALICE),
            at(21, "set_permit", 1, hotkey=ALICE),
        )
        self.start()
        self.assert_gauges(self.follow(10), uid=2, permit=0, last_update_block=5, weights_set_since_epoch=0)
        self.assert_gauges(
            self.follow(30),
            permit=1,
            last_update_block=20,
            weights_set_since_epoch=1,
            weights_allowed_from_block=120,
            activity_cutoff_blocks=60,
            blocks_until_inactive=51,
            active_at_next_epoch=1,
            immunity_left_blocks=45,
        )
        columns = "hotkey, netuid, mechanism, uid, at_block, last_update_block, inactive_from_block, immune_until_block, permit"
        self.assertEqual(self.validators(columns), [(ALICE, 1, 0, 2, 30, 20, 81, 75, True)])
        self.assert_gauges(self.follow(50), weights_set_since_epoch=0, active_at_next_epoch=0)
        self.assert_gauges(self.follow(81), blocks_until_inactive=0, immunity_left_blocks=0)

    def test_it_registers_loses_its_uid_and_has_its_subnet_dissolved(self) -> None:
        self.set_up(
            *(at(12, "register_hotkey", netuid, hotkey=ALICE) for netuid in (1, 2)),
            commit(13),
            at(14, "deregister_hotkey", 1, hotkey=ALICE),
            at(16, "register_subnet", 2),
            at(18, "register_hotkey", 1, hotkey=ALICE),
        )
        self.start().wait_for_log(f"the hotkey {ALICE} is not registered on any subnet")
        for block, seats, registered in [
            (10, [], {}),
            (13, [(1, 2), (2, 2)], {"1": 1, "2": 1}),
            (14, [(2, 2)], {"1": 0, "2": 1}),
            (16, [], {"1": 0, "2": 0}),
            (18, [(1, 3)], {"1": 1, "2": 0}),
        ]:
            with self.subTest(block):
                metrics = self.follow(block)
                self.assertEqual(self.validators("netuid, uid"), seats)
                self.assertEqual(metrics.value("subtensor_validator_subnets", hotkey=ALICE), len(seats))
                self.assertEqual(len(metrics.series("subtensor_validator_uid")), len(seats))
                series = metrics.series("subtensor_validator_registered")
                self.assertEqual({labels["netuid"]: value for labels, value in series}, registered)
        self.assertEqual(self.commits(), [(13, "void", None)])

    def test_a_commit_is_void_if_its_hotkey_leaves_and_returns_within_one_run(self) -> None:
        self.set_up(
            REGISTER,
            commit(13, reveal=False),
            at(20, "deregister_hotkey", 1, hotkey=ALICE),
            at(25, "register_hotkey", 1, hotkey=ALICE),
        )
        self.start()
        self.follow(40)
        self.follow(110)
        self.assertEqual(self.commits(), [(13, "void", None)])

    def test_each_mechanism_has_its_own_row(self) -> None:
        self.set_up(
            REGISTER,
            at(12, "set_mechanisms", 1, count=2),
            commit(13, mechanism=1),
            at(60, "set_mechanisms", 1, count=1),
        )
        self.start()
        self.follow(13)
        self.assertEqual(self.validators("mechanism, last_update_block, pending_commits"), [(0, 5, 0), (1, 13, 1)])
        self.follow(60)
        self.assertEqual(self.validators("mechanism"), [(0,)])
        self.assertEqual(self.commits(), [(13, "revealed", 53)])

    def test_a_mistyped_address_is_refused_with_the_reason(self) -> None:
        flags = ("--node", f"ws://127.0.0.1:{free_port()}", "--db", f"host={self.folder()}")
        for address, reason in [
            (ALICE[:-1] + "Z", "checksum is wrong"),
            (ALICE[:-1], "47 characters, not 48"),
            (ALICE.replace("w", "0"), "character 4, '0'"),
            ("15oF4uVJwmo4TdGW7VfQxNLavjCXviqxT9S1MgbjMNHr6Sp5", "another network"),
            ("0x" + "ab" * 32, "not hex"),
        ]:
            with self.subTest(reason):
                self.assertIn(reason, self.epochwatch("run", *flags, "--watch", address, status=2).stderr)


class CommitTest(WatchCase):
    def test_a_reveal_and_a_miss(self) -> None:
        self.set_up(REGISTER, commit(20), commit(60, reveal=False))
        self.start()
        self.assert_gauges(self.follow(20), pending_commits=1, reveal_from_block=50, reveal_to_block=99)
        self.assert_gauges(self.follow(53), pending_commits=0, reveal_from_block=None, last_update_block=20)
        self.assert_gauges(self.follow(60), pending_commits=1, reveal_from_block=100)
        self.assert_gauges(self.follow(149), pending_commits=1, reveal_to_block=149, missed_reveals_total=0)
        windows = self.table("select reveal_from_block, reveal_to_block from epochwatch.weight_commits order by block")
        self.assertEqual(windows, [(50, 99), (100, 149)])
        self.assert_gauges(self.follow(150), pending_commits=0, missed_reveals_total=1)
        self.assertEqual(self.commits(), [(20, "revealed", 53), (60, "missed", None)])

    def test_the_reveal_window_follows_the_period_and_the_schedule(self) -> None:
        self.set_up(REGISTER, at(6, "set_reveal_period", 1, epochs=2), commit(20), at(25, "trigger", 1))
        self.start()
        self.assert_gauges(self.follow(20), reveal_from_block=100, reveal_to_block=149)
        self.assert_gauges(self.follow(25), reveal_from_block=85, reveal_to_block=134)
        self.follow(135)
        self.assertEqual(self.commits(), [(20, "revealed", 88)])

    def test_a_commit_while_the_epoch_is_deferred_belongs_to_the_next(self) -> None:
        self.set_up(
            *(at(block, call, 3, hotkey=ALICE) for block, call in [(5, "register_hotkey"), (50, "commit_weights")]),
            subnets=3,
        )
        self.start()
        self.assert_gauges(self.follow(50), reveal_from_block=101, reveal_to_block=150)
        self.follow(160)
        self.assertEqual(self.commits(), [(50, "revealed", 104)])

    def test_commits_under_legacy_rules_and_through_the_upgrade(self) -> None:
        self.set_up(REGISTER, commit(20), commit(60, reveal=False), commit(160), spec=400, upgrade="180:423")
        self.start()
        self.assert_gauges(self.follow(20), reveal_from_block=49, reveal_to_block=99)
        self.assert_gauges(self.follow(260), pending_commits=0, missed_reveals_total=1)
        self.assertEqual([status for _, status, _ in self.commits()], ["revealed", "missed", "revealed"])

    def test_a_restart_forgets_no_commit(self) -> None:
        for name, back in [("short outage", 210), ("long outage", 610)]:
            with self.subTest(name):
                script = [commit(20), commit(21, reveal=False), commit(70), commit(80, reveal=False), commit(back - 5)]
                self.set_up(REGISTER, *script)
                self.start()
                self.follow(30)
                self.running.kill()
                self.node.set(head=back)
                self.start()
                wait_until(lambda: self.running.metrics().value("epochwatch_gap_blocks") == 0, "the gap to be filled")
                self.assert_gauges(
                    self.follow(back + 1), missed_reveals_total=2, pending_commits=1, reveal_from_block=back + 40
                )
                self.assertEqual(
                    self.commits(),
                    [
                        (20, "revealed", 53),
                        (21, "missed", None),
                        (70, "revealed", 103),
                        (80, "missed", None),
                        (back - 5, "pending", None),
                    ],
                )

    def test_a_reveal_that_may_lie_in_a_gap_is_no_miss(self) -> None:
        self.set_up(
            REGISTER,
            commit(20),
            at(20, "register_hotkey", 2, hotkey=ALICE),
            at(21, "commit_weights", 2, hotkey=ALICE),
            at(200, "deregister_hotkey", 2, hotkey=ALICE),
        )
        self.start()
        self.follow(30)
        self.running.terminate()
        self.node.set(head=400, keep=50)
        self.start()
        self.assert_gauges(self.follow(401), missed_reveals_total=0, pending_commits=0)
        self.assertEqual(self.commits(), [(20, "unobserved", None), (21, "unobserved", None)])

        self.running.terminate()
        self.node.set(keep=0)
        self.start().wait_for_log("history is complete")
        self.follow(402)
        self.assertEqual(self.commits(), [(20, "revealed", 53), (21, "revealed", 53)])

    def test_from_finds_pending_commits_and_counts_no_earlier_miss(self) -> None:
        self.set_up(REGISTER, commit(20, reveal=False), commit(110), head=120)
        self.start("--from", 1).wait_for_log("history is complete")
        self.assert_gauges(self.follow(121), pending_commits=1, missed_reveals_total=0)


class WeightEventsTest(WatchCase):
    def stored(self) -> list[tuple[Any, ...]]:
        self.epochwatch("backfill", "--node", self.node.url, "--db", self.db.conninfo, "--from", 1, "--watch", ALICE)
        return self.table("select block, hotkey, name from epochwatch.weight_events order by block, event_index")

    def test_only_the_watched_hotkeys_are_stored(self) -> None:
        self.set_up(
            REGISTER,
            at(5, "register_hotkey", 1, hotkey=BOB),
            commit(20),
            commit(20, hotkey=BOB),
            # On this subnet, the other hotkey has the uid that the watched one has on the first.
            at(0, "set_commit_reveal", 2, enabled=False),
            *(at(5, "register_hotkey", 2, hotkey=hotkey) for hotkey in (BOB, ALICE)),
            at(30, "set_weights", 2, hotkey=BOB),
            at(31, "set_weights", 2, hotkey=ALICE),
            head=60,
        )
        self.assertEqual(
            self.stored(),
            [
                (20, ALICE, "TimelockedWeightsCommitted"),
                (31, ALICE, "WeightsSet"),
                (53, ALICE, "WeightsSet"),
                (53, ALICE, "TimelockedWeightsRevealed"),
            ],
        )

    def test_a_hotkey_that_comes_and_goes_within_one_run(self) -> None:
        self.set_up(REGISTER, commit(20), at(25, "deregister_hotkey", 1, hotkey=ALICE), head=60)
        self.assertEqual(self.stored(), [(20, ALICE, "TimelockedWeightsCommitted")])

    def test_a_hotkey_that_comes_and_goes_without_a_commit(self) -> None:
        for name, leaving in [("deregister_hotkey", {"hotkey": ALICE}), ("register_subnet", {})]:
            with self.subTest(name):
                self.set_up(
                    at(0, "set_commit_reveal", 1, enabled=False),
                    REGISTER,
                    at(20, "set_weights", 1, hotkey=ALICE),
                    at(25, name, 1, **leaving),
                    head=60,
                )
                self.assertEqual(self.stored(), [(20, ALICE, "WeightsSet")])


if __name__ == "__main__":
    unittest.main()
