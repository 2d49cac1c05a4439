"""The messages to a validator that take SQL or a real process. tests/simulation/ has the other cases."""

import unittest
from typing import Any

from support import ALICE, BOB, Monitor, wait_until
from support.faults import wait_until_complete
from support.script import at
from support.watching import commit, seated
from support.webhook_case import WebhookCase
from test_migrations import create_released_schema, insert

SWAP = at(20, "swap_hotkey", hotkey=ALICE, new_hotkey=BOB)


def short_cutoff(netuid: int) -> Any:
    """Two tempos. A seat is near it from block 81, and inactive from 106."""
    return at(1, "set_cutoff_factor", netuid, factor_milli=2000)


class ValidatorCase(WebhookCase):
    def start(self, *flags: object) -> Monitor:
        return super().start("--watch", f"Main={ALICE}", *flags)

    def run_until(self, *stops: int) -> None:
        """One process follows the chain to each stop, and delivers what that calls for."""
        monitor = self.start()
        for block in stops:
            self.follow(monitor, block)
        self.delivered()
        monitor.terminate()

    def text_of(self, kind: str, netuid: int | None) -> str:
        (text,) = (one["text"] for one in self.delivered() if (one["type"], one["netuid"]) == (kind, netuid))
        return str(text)


class CommitsTest(ValidatorCase):
    def test_a_new_version_key_a_late_round_and_seats_that_leave_their_commits_behind(self) -> None:
        keys = [at(block, "set_version_key", 1, version_key=key) for block, key in ((20, 7), (30, 7), (60, 8))]
        commits = [commit(12), commit(15), commit(12, 2, late=60), commit(12, 3), commit(12, 4)]
        losses = [at(20, "deregister_hotkey", 3, hotkey=ALICE), at(30, "dissolve_subnet", 4)]
        seats = [call for netuid in (1, 2, 3, 4) for call in seated(netuid)]
        self.set_up(*seats, *keys, *commits, *losses, subnets=4, max_epochs=4)
        self.run_until(12, 25, 53)
        self.run_until(60, 110)
        self.assertCountEqual(
            self.summary(),
            [
                ("version_key_changed", 1, 20),
                ("reveal_missed", 1, 53),
                ("version_key_changed", 1, 60),
                ("reveal_late", 2, 12),
                ("reveal_missed", 2, 100),
                ("deregistered", 3, 20),
                ("deregistered", 4, 30),
            ],
        )
        self.assertIn("2 times, first at block 12: its version key has changed", self.text_of("reveal_missed", 1))

    def test_late_commits_are_not_told_again_when_the_first_is_revealed_after_all(self) -> None:
        tempos = [at(22, "set_tempo", 1, tempo=10), at(25, "set_tempo", 1, tempo=30)]
        self.set_up(*seated(1), commit(20), commit(21, late=20), *tempos)
        self.run_until(21, 22, 54)
        statuses = self.db.value("select array_agg(status order by block)::text from epochwatch.weight_commits")
        self.assertEqual(statuses, "{revealed,pending}")
        self.assertEqual([one["commits"] for one in self.delivered() if one["type"] == "reveal_late"], [2])

    def test_a_stall_of_drand_is_one_incident_however_many_commits_it_costs(self) -> None:
        self.set_up(*seated(1), *seated(2), commit(12), commit(12, 2), commit(60), at(40, "stall_drand", blocks=120))
        self.run_until(70)
        self.run_until(160, 210)
        stalled, resumed = self.summary()
        self.assertEqual((stalled[0], resumed), ("drand_stalled", ("drand_resumed", None, 160)))
        self.assertEqual(self.db.value("select count(*) from epochwatch.weight_commits where status = 'missed'"), 3)


class SwapTest(ValidatorCase):
    def test_the_new_key_has_the_name_and_the_seats_although_the_database_starts_after_run(self) -> None:
        self.set_up(*seated(1), *seated(2), commit(12), SWAP, commit(21, hotkey=BOB, reveal=False))
        self.run_until(25)
        self.postgres.stop()
        flags = ["--node", self.node.url, "--db", self.db.conninfo, "--webhook", self.hook.url]
        monitor = self.monitor(*flags, "--watch", f"Main={ALICE}")
        self.node.set(head=30)
        wait_until(lambda: monitor.get("/api/v1/status").json()["forecast_block"] == 30, "the forecast")
        self.postgres.start()
        self.follow(monitor, 110)
        wait_until(lambda: len(self.hook.accepted()) >= 2, "the messages")
        self.assertEqual(self.summary(), [("hotkey_swapped", None, 20), ("reveal_missed", 1, 53)])
        self.assertIn(f"Main ({BOB})", self.text_of("reveal_missed", 1))
        self.assertEqual(self.db.rows("select * from epochwatch.deregistrations"), [])

    def test_a_first_run_and_a_new_url_hear_of_present_trouble_and_of_no_old_loss(self) -> None:
        lost = at(15, "deregister_hotkey", 2, hotkey=ALICE)
        self.set_up(short_cutoff(1), *seated(1), *seated(2), lost, SWAP, head=120)
        for head in 121, 122:
            self.hook = self.receiver()
            monitor = self.start("--from", 1)
            wait_until_complete(monitor, 1, head - 1)
            wait_until(self.hook.accepted, "a message")
            self.follow(monitor, head)
            self.assertEqual([(one["type"], one["hotkey"]) for one in self.delivered()], [("validator_inactive", BOB)])
            monitor.terminate()

    def test_a_process_that_lags_does_not_take_an_undated_swap_for_losses(self) -> None:
        self.set_up(*seated(1), SWAP, tempo=500)
        self.run_until(10)
        ahead = self.peer(self.node)
        ahead.set(head=302, keep=256)
        self.monitor("--node", ahead.url, "--db", self.db.conninfo, "--watch", ALICE).wait_indexed(302)
        self.node.set(head=300, keep=256)
        self.follow(self.start(), 303)
        self.assertEqual(self.summary(), [("hotkey_swapped", None, 302)])


class OutageTest(ValidatorCase):
    def test_losses_in_a_gap_that_cannot_be_filled_are_told_at_once_and_not_again_when_it_is(self) -> None:
        losses = [at(60, "set_stake", 1, hotkey=ALICE, stake=0), at(60, "deregister_hotkey", 2, hotkey=ALICE)]
        self.set_up(at(1, "set_cutoff_factor", 1, factor_milli=50_000), *seated(1), *seated(2), *losses)
        self.run_until(10)
        self.node.set(head=400, keep=256)
        monitor = self.start()
        wait_until(lambda: len(self.hook.accepted()) >= 2, "the messages")
        self.node.set(keep=0)
        self.epochwatch("backfill", "--node", self.node.url, "--db", self.db.conninfo, "--from", 1, "--watch", ALICE)
        self.follow(monitor, 402)
        self.assertCountEqual(self.summary(), [("permit_lost", 1, 400), ("deregistered", 2, 400)])

    def test_what_happened_just_before_a_restart_is_told_although_the_node_prunes(self) -> None:
        recent = [commit(1912, reveal=False), at(1990, "set_tempo", 2, tempo=80)]
        self.set_up(at(1, "set_cutoff_factor", 1, factor_milli=100_000), *seated(1), *recent)
        self.run_until(10)
        self.node.set(head=2000, keep=256)
        monitor = self.start()
        wait_until(lambda: len(self.hook.accepted()) >= 2, "the messages")
        self.follow(monitor, 2001)
        self.assertCountEqual(self.summary(), [("reveal_missed", 1, 1953), ("tempo_changed", 2, 1990)])


class UpgradeTest(ValidatorCase):
    TABLES = """chain indexed_ranges blocks subnets epochs deferrals forecasts watched_hotkeys validators
                validator_incidents deregistrations drand_rounds message_cursors outbox""".split()

    def move_to_released_format(self) -> None:
        """Copies the rows and columns that format 9 has into a new database of that format."""
        script = "".join(insert(table, self.db.rows(f"select * from epochwatch.{table}")) for table in self.TABLES)
        script += "select setval(pg_get_serial_sequence('epochwatch.outbox', 'position'), 99);"
        self.db = self.database()
        create_released_schema(self.db, 9)
        self.db.execute(script)

    def test_a_webhook_hears_nothing_again_and_does_hear_of_a_loss_during_the_upgrade(self) -> None:
        seats = [call for netuid in (1, 2, 3) for call in seated(netuid)]
        earlier = [short_cutoff(1), at(20, "set_stake", 2, hotkey=ALICE, stake=0), at(20, "set_inconsistent", 4)]
        during = [at(115, "deregister_hotkey", 3, hotkey=ALICE), commit(118)]
        self.set_up(*seats, *earlier, *during, subnets=4, max_epochs=4)
        self.run_until(110)
        before = self.summary()
        self.assertCountEqual(
            before, [("validator_inactive", 1, 106), ("permit_lost", 2, 50), ("epochs_skipped", 4, 50)]
        )
        self.move_to_released_format()
        self.node.set(head=125)
        self.run_until(126)
        self.assertCountEqual(self.summary(), [*before, ("deregistered", 3, 115), ("validator_active_again", 1, 118)])


if __name__ == "__main__":
    unittest.main()
