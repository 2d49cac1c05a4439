"""`--watch`: the `validators` table, its metrics and the fate of commits."""

import unittest
from typing import Any

from support import ALICE, BOB, wait_until
from support.devnet import CHARLIE, DAVE
from support.script import at
from support.watching import REGISTER, WatchCase, address, commit

FATE = "block, status, settled_block, reason"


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
                for first, last in ranges:
                    self.backfill(first, last)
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


class HintTest(WatchCase):
    watched = ",".join((ALICE, BOB, CHARLIE, DAVE))

    def test_a_coldkey_and_a_hotkey_that_is_only_on_root(self) -> None:
        on_root = [at(5, "register_on_root", hotkey=hotkey) for hotkey in (ALICE, CHARLIE)]
        self.set_up(at(5, "register_hotkey", 1, hotkey=ALICE, coldkey=BOB), *on_root)
        self.start()
        hints = {one["hotkey"]: one["hint"] for one in self.api("validators")["hotkeys"]}
        self.assertRegex(hints[BOB], f"coldkey.*{ALICE}")
        self.assertIn("only on the root network", hints[CHARLIE])
        self.assertEqual((hints[ALICE], hints[DAVE]), (None, None))
        for hotkey in (BOB, CHARLIE):
            self.running.wait_for_log(f"{hotkey} is not registered on any subnet. {hints[hotkey]}")


class ManyHotkeysTest(WatchCase):
    def seat_one_each(self, hotkeys: int, subnets: int, **flags: Any) -> None:
        addresses = [address(seed) for seed in range(hotkeys)]
        self.watched = ",".join(addresses)
        seats = [at(0, "register_hotkey", 1 + place % subnets, hotkey=one) for place, one in enumerate(addresses)]
        self.set_up(*seats, subnets=subnets, **flags)

    def test_512_are_followed_and_one_more_is_refused(self) -> None:
        self.seat_one_each(512, 8, max_epochs=8, head=48)
        self.start()
        self.assertEqual(len(self.follow(50).series("subtensor_validator_epoch_counted")), 512)
        self.assertEqual(len(self.api("validators/epochs?limit=20")["registrations"]), 512)
        self.assertIn("a lower limit", self.running.get("/api/v1/validators/epochs?limit=40").json()["error"])
        flags = ("--node", self.node.url, "--db", self.db.conninfo, "--watch", f"{self.watched},{ALICE}")
        self.assertIn("the limit is 512", self.epochwatch("run", *flags, status=2).stderr)

    def test_128_with_a_seat_each_cost_at_most_3000_keys_a_block(self) -> None:
        self.seat_one_each(128, 128, tempo=360, head=357)
        self.start()
        for block in range(358, 364):  # the last four have two epochs each
            before = self.node.stats()["storage_keys"]
            self.follow(block)
            self.assertLessEqual(self.node.stats()["storage_keys"] - before, 3000, block)
        self.assertEqual(self.db.value("select count(*) from epochwatch.validator_epochs"), 8)


class WhatIfTest(WatchCase):
    def test_it_names_the_real_call_and_the_cutoff_that_a_validator_then_has(self) -> None:
        factor = at(1, "set_cutoff_factor", 1, factor_milli=2500)
        self.set_up(REGISTER, factor, at(11, "set_tempo", 1, tempo=81, checked=True), min_tempo=40)
        forecast = ("forecast", "--node", self.node.url, "--netuid", 1)
        result = self.epochwatch(*forecast, "--set-tempo", 81, "--json").json()
        self.assertEqual(result["extrinsic"], "AdminUtils.sudo_set_tempo")
        self.assertRegex(self.epochwatch(*forecast, "--set-tempo", 81).stdout, r"(?s)(?=.*sudo_set_tempo).*cutoff.*202")
        trigger = self.epochwatch(*forecast, "--trigger", "--json").json()
        self.assertEqual(trigger["extrinsic"], "SubtensorModule.trigger_epoch")
        self.assert_gauges(self.start().metrics(), activity_cutoff_blocks=result["activity_cutoff_blocks_without_call"])
        self.assert_gauges(self.follow(11), activity_cutoff_blocks=result["activity_cutoff_blocks"])


class UnreadableEventTest(WatchCase):
    """A runtime whose TimelockedWeightsCommitted has other fields than those we know."""

    def setUp(self) -> None:
        self.set_up(REGISTER, commit(20), at(30, "set_tempo", 2, tempo=20), odd_commit_event=True)

    def test_without_watch_nothing_is_lost_or_said(self) -> None:
        self.running = self.monitor("--node", self.node.url, "--db", self.db.conninfo)
        self.running.wait_indexed(10)
        self.assertEqual(self.follow(110).value("epochwatch_unreadable_blocks_total"), 0)
        self.assert_history_matches(self.db, self.node, 10, 110)
        self.assertNotIn("--watch", self.running.stderr)

    def test_with_watch_the_standing_is_kept_and_no_miss_is_claimed(self) -> None:
        self.start()
        self.follow(25)
        self.assert_gauges(self.follow(110), last_update_block=20, missed_reveals_total=0, registered=1)
        self.assert_history_matches(self.db, self.node, 10, 110)
        self.assertEqual(self.running.stderr.count("events about hotkeys cannot be read"), 1)
        self.assertEqual(self.commits(), [])

    def test_backfill_with_watch_ends_and_says_so(self) -> None:
        self.node.set(head=110)
        source = ("--node", self.node.url, "--db", self.db.conninfo, "--watch", ALICE)
        process = self.epochwatch("backfill", *source, "--from", 1)
        self.assertIn("events about hotkeys cannot be read", process.stderr)
        self.assert_history_matches(self.db, self.node, 1, 110)


class CommitTest(WatchCase):
    def test_a_reveal_and_a_rejection_in_the_block_that_drops_it(self) -> None:
        self.set_up(REGISTER, commit(20), commit(60, reveal=False))
        self.start()
        self.assert_gauges(self.follow(20), pending_commits=1, reveal_from_block=50, reveal_to_block=99)
        self.assert_gauges(self.follow(53), pending_commits=0, reveal_from_block=None, last_update_block=20)
        self.assert_gauges(self.follow(60), pending_commits=1, reveal_from_block=100)
        self.assert_gauges(self.follow(102), pending_commits=1, reveal_to_block=149, missed_reveals_total=0)
        windows = self.table("select reveal_from_block, reveal_to_block from epochwatch.weight_commits order by block")
        self.assertEqual(windows, [(50, 99), (100, 149)])
        self.assert_gauges(self.follow(103), pending_commits=0, missed_reveals_total=1)
        self.assertEqual(self.commits(FATE), [(20, "revealed", 53, None), (60, "missed", 103, "rejected")])

    def test_on_a_null_subnet_a_later_commit_of_the_epoch_supersedes(self) -> None:
        self.set_up(at(0, "set_consensus", 1, consensus="Null"), REGISTER, commit(20), commit(30), commit(51))
        self.start()
        self.assert_gauges(self.follow(30), pending_commits=1)
        self.assert_gauges(self.follow(160), missed_reveals_total=0)
        self.assertEqual(
            self.commits(FATE), [(20, "superseded", 30, None), (30, "revealed", 53, None), (51, "revealed", 103, None)]
        )

    def test_a_new_version_key_explains_only_the_commits_that_waited_through_it(self) -> None:
        new_key = at(25, "set_version_key", 1, version_key=7)
        self.set_up(REGISTER, commit(20), new_key, commit(30), commit(60, reveal=False), head=110)
        self.backfill()
        self.assertEqual(
            self.commits(FATE),
            [(20, "missed", 53, "version_key"), (30, "revealed", 53, None), (60, "missed", 103, "rejected")],
        )

    def test_a_round_is_late_once_a_lower_tempo_ends_its_epoch_first(self) -> None:
        self.set_up(REGISTER, commit(20), at(22, "set_tempo", 1, tempo=10))
        self.start()
        self.assert_gauges(self.follow(21), pending_commits=1, late_commits=0)
        self.assert_gauges(self.follow(22), pending_commits=1, late_commits=1, missed_reveals_total=0)
        (seat,) = self.api("validators")["hotkeys"][0]["registrations"]
        self.assertEqual([pending["late"] for pending in seat["pending_commits"]], [True])
        self.assert_gauges(self.follow(60), late_commits=0, missed_reveals_total=1, drand_missed_reveals_total=0)
        (true,) = self.node.commits(1, 60)
        self.assertEqual(self.commits(FATE), [(20, "missed", true["settled_block"], "expired")])

    def test_a_stall_of_drand_delays_one_reveal_and_is_blamed_for_losing_another(self) -> None:
        stalls = [at(45, "stall_drand", blocks=20), at(95, "stall_drand", blocks=60)]
        self.set_up(REGISTER, commit(20), commit(70), *stalls)
        self.start()
        for block, stalled in [(50, 0), (60, 1), (66, 0)]:
            metrics = self.follow(block)
            self.assertEqual(metrics.value("subtensor_drand_stalled"), stalled, block)
            self.assertEqual(self.api("validators")["drand_stalled"], bool(stalled))
            self.assert_gauges(metrics, late_commits=0, missed_reveals_total=0)
        self.assert_gauges(self.follow(160), missed_reveals_total=1, drand_missed_reveals_total=1)
        self.assertEqual(self.commits(FATE), [(20, "revealed", 66, None), (70, "missed", 150, "drand_stalled")])

    def test_the_reveal_window_follows_the_period_and_the_schedule(self) -> None:
        self.set_up(REGISTER, at(6, "set_reveal_period", 1, epochs=2), commit(20), at(25, "trigger", 1))
        self.start()
        self.assert_gauges(self.follow(20), reveal_from_block=100, reveal_to_block=149)
        self.assert_gauges(self.follow(25), reveal_from_block=85, reveal_to_block=134)
        self.follow(135)
        self.assertEqual(self.commits(), [(20, "revealed", 103)], "its round was chosen before the trigger")

    def test_commits_under_legacy_rules_and_through_the_upgrade(self) -> None:
        self.set_up(REGISTER, commit(20), commit(60, reveal=False), commit(160), spec=400, upgrade="180:423")
        self.start()
        self.assert_gauges(self.follow(20), reveal_from_block=49, reveal_to_block=99)
        self.assert_gauges(self.follow(260), pending_commits=0, missed_reveals_total=1)
        self.assertEqual([status for _, status, _ in self.commits()], ["revealed", "missed", "revealed"])

    def test_a_restart_forgets_no_commit(self) -> None:
        for name, back in [("short outage", 210), ("long outage", 610)]:
            with self.subTest(name):
                rejected = [commit(block, reveal=False, late=2) for block in (21, 80)]
                self.set_up(REGISTER, commit(20), commit(70), *rejected, commit(back - 5))
                self.start()
                self.follow(30)
                self.running.kill()
                self.node.set(head=back)
                self.start()
                self.wait_for_no_gap()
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


class MissedRevealTest(WatchCase):
    def start_with_webhook(self) -> None:
        self.hook = self.receiver()
        self.start("--webhook", self.hook.url)

    def told_misses(self) -> list[tuple[Any, ...]]:
        wait_until(lambda: self.db.value("select count(*) = count(delivered_at) from epochwatch.outbox"), "delivery")
        told = [message for message in self.hook.accepted() if message["type"] == "reveal_missed"]
        return [(one["netuid"], one["block"], one["kind"], one["reason"]) for one in told]

    def test_a_commit_that_is_still_queued_stays_pending_and_is_one_divergence(self) -> None:
        """The chain tries each commit late: on subnet 2 it fails, and on subnet 3 its reveal epoch is over."""
        script = []
        for netuid, blocks in [(1, 10), (2, 10), (3, 60)]:
            script += [
                at(5, "register_hotkey", netuid, hotkey=ALICE),
                commit(20 + netuid, netuid, reveal=netuid != 2),
                at(30, "delay_reveal", netuid, hotkey=ALICE, blocks=blocks),
            ]
        self.set_up(*script, commit(70, 3, late=20), subnets=3, max_epochs=3)
        self.start_with_webhook()
        for block in (53, 54, 62):
            metrics = self.follow(block)
            self.assertEqual(self.commits("status"), [("pending",)] * 3, block)
            self.assertEqual(metrics.total("subtensor_validator_missed_reveals_total"), 0)
        for block in (63, 105):
            self.follow(block)
        self.assertEqual(self.commits("status"), [("revealed",), ("missed",), ("pending",), ("pending",)])
        self.follow(115)
        self.assertEqual(self.follow(130).value("epochwatch_divergences_total"), 3)
        self.assertEqual(
            self.commits(FATE),
            [
                (21, "revealed", 63, None),
                (22, "missed", 63, "rejected"),
                (23, "revealed", 113, None),
                (70, "revealed", 123, None),
            ],
        )
        divergences = self.table("select block, netuid, subject from epochwatch.divergences order by netuid")
        self.assertEqual(divergences, [(53, netuid, "TimelockedWeightCommits") for netuid in (1, 2, 3)])
        self.assertEqual(self.told_misses(), [(2, 63, "timelocked", "rejected")])

    def test_a_salted_commit_names_its_last_block_through_two_swaps_and_is_missed_after_it(self) -> None:
        """On subnet 2 the last key reveals a commit of its own, which drops the first key's."""
        self.set_up(
            *(at(5, "register_hotkey", netuid, hotkey=ALICE) for netuid in (1, 2)),
            *(at(10 + netuid, "commit_salted", netuid, hotkey=ALICE) for netuid in (1, 2)),
            at(20, "swap_hotkey", hotkey=ALICE, new_hotkey=BOB),
            at(25, "swap_hotkey", hotkey=BOB, new_hotkey=CHARLIE),
            at(30, "set_tempo", 1, tempo=60),
            at(35, "commit_salted", 2, hotkey=CHARLIE),
            at(55, "reveal_salted", 2, hotkey=CHARLIE),
            spec=424,
        )
        self.start_with_webhook()
        for block, hotkey, last_block in [(15, ALICE, 99), (22, BOB, 99), (31, CHARLIE, 149), (149, CHARLIE, 149)]:
            self.follow(block)
            (holder,) = (one for one in self.api("validators")["hotkeys"] if one["hotkey"] == hotkey)
            pending = holder["registrations"][0]["pending_commits"]
            self.assertEqual([(one["kind"], one["reveal_to_block"]) for one in pending], [("salted", last_block)])
            self.assertEqual(self.commits("status, reveal_to_block")[0], ("pending", last_block))
        metrics = self.follow(150)
        self.assertEqual(metrics.value("subtensor_validator_missed_reveals_total", hotkey=CHARLIE, netuid=1), 1)
        self.assertEqual(
            self.commits("hotkey, holder, status, settled_block"),
            [(ALICE, CHARLIE, "missed", 150), (ALICE, CHARLIE, "superseded", 55), (CHARLIE, None, "revealed", 55)],
        )
        self.assertEqual(self.told_misses(), [(1, 150, "salted", "expired")])

    def test_misses_are_counted_again_only_when_they_change(self) -> None:
        self.set_up(REGISTER, commit(20, reveal=False), commit(60), commit(110, reveal=False))
        self.start()
        self.assert_gauges(self.follow(55), missed_reveals_total=1)
        self.db.execute("update epochwatch.miss_counts set missed = 7")  # which another count would undo
        self.assert_gauges(self.follow(120), missed_reveals_total=7)
        self.assert_gauges(self.follow(155), missed_reveals_total=2)


class WeightEventsTest(WatchCase):
    def stored(self) -> list[tuple[Any, ...]]:
        self.backfill()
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


if __name__ == "__main__":
    unittest.main()
