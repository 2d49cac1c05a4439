"""What `run --webhook` announces, against a receiver on loopback. tests/simulation/ has the cases that need no SQL."""

import unittest

from support import ALICE
from support.script import at
from support.watching import seated
from support.webhook_case import WebhookCase

MISSED_COMMIT = [*seated(1), at(12, "commit_weights", 1, hotkey=ALICE, reveal=False)]


class MessagesTest(WebhookCase):
    def test_a_tempo_change_and_a_trigger(self) -> None:
        name = at(0, "set_name", 1, name=b"Apex".hex())
        self.set_up(name, at(11, "set_tempo", 1, tempo=80), at(11, "trigger", 2), head_time_ms=1_700_000_000_000)
        self.follow(self.start(), 11)
        first, second = self.node.events(11, 11)
        changed, triggered = self.delivered()
        self.assertEqual(
            changed,
            {
                "id": f"tempo_changed-1-11-{first['event_index']}",
                "type": "tempo_changed",
                "netuid": 1,
                "name": "Apex",
                "block": 11,
                "time": "2023-11-14T22:13:32.000Z",
                "tempo": 80,
                "next_epoch_block": 81,
                "text": "Subnet 1 (Apex) changed its tempo to 80 at block 11. Its next epoch is forecast for block 81.",
            },
        )
        expected = {"type": "epoch_triggered", "name": None, "next_epoch_block": 21, **second["args"]}
        self.assertEqual({key: triggered[key] for key in expected}, expected)
        headers = self.hook.posts[0].headers
        self.assertEqual((headers["Content-Type"], headers["Idempotency-Key"]), ("application/json", changed["id"]))

    def test_skips_and_starvation_outlast_a_restart(self) -> None:
        """Subnet 1 takes the only place in each block, until the cap is raised."""
        starve = [at(5, "set_tempo", 1, tempo=1), at(110, "set_max_epochs", max_epochs=2)]
        skip = [at(120, "set_inconsistent", 2), at(170, "set_inconsistent", 2, inconsistent=False)]
        self.set_up(*starve, *skip, max_epochs=1)
        for block in 105, 165, 180:
            monitor = self.start()
            self.follow(monitor, block)
            self.delivered()
            monitor.terminate()
        self.assertEqual(
            [(kind, block) for kind, _, block in self.summary()],
            [("safety_net_missed", 100), ("epochs_resumed", 111), ("epochs_skipped", 161), ("epochs_resumed", 171)],
        )

    def test_a_missed_reveal(self) -> None:
        self.set_up(*MISSED_COMMIT, at(60, "commit_weights", 1, hotkey=ALICE))
        monitor = self.start("--watch", ALICE)
        self.follow(monitor, 52)
        self.assertEqual(self.delivered(), [])
        self.follow(monitor, 53)
        self.follow(monitor, 210)
        (message,) = self.delivered()
        expected = {
            "type": "reveal_missed",
            "block": 53,
            "hotkey": ALICE,
            "mechanism": 0,
            "commits": 1,
            "first_commit_block": 12,
        }
        self.assertEqual({key: message[key] for key in expected}, expected)

    def test_misses_are_told_when_many_epochs_pass_at_once(self) -> None:
        self.set_up(*MISSED_COMMIT, at(22, "commit_weights", 1, hotkey=ALICE, reveal=False), tempo=10)
        monitor = self.start("--watch", ALICE)
        self.follow(monitor, 15)
        self.follow(monitor, 75)
        self.assertEqual([message["first_commit_block"] for message in self.delivered()], [12, 22])

    def test_a_backfill_leaves_a_miss_for_run_to_tell(self) -> None:
        self.set_up(*MISSED_COMMIT)
        monitor = self.start("--watch", ALICE)
        self.follow(monitor, 15)
        monitor.terminate()
        self.node.set(head=110)
        self.epochwatch("backfill", "--node", self.node.url, "--db", self.db.conninfo, "--from", 1, "--watch", ALICE)
        self.start("--watch", ALICE)
        self.assertEqual(self.summary(), [("reveal_missed", 1, 53)])

    def test_notify_netuid_narrows_it(self) -> None:
        self.set_up(*(at(11, "trigger", netuid) for netuid in (1, 2, 3)), subnets=3)
        self.follow(self.start("--notify-netuid", 1, "--notify-netuid", 3), 11)
        self.assertEqual(self.summary(), [("epoch_triggered", 1, 11), ("epoch_triggered", 3, 11)])

    def test_old_blocks_make_none(self) -> None:
        missed_in_gap = at(150, "commit_weights", 1, hotkey=ALICE, reveal=False)
        self.set_up(*MISSED_COMMIT, missed_in_gap, *(at(block, "trigger", 2) for block in (5, 200, 501)), head=120)
        for head in (120, 500):
            self.node.set(head=head)
            monitor = self.start("--from", 1, "--watch", ALICE)
            monitor.wait_for_log("history is complete")
            self.follow(monitor, head + 1)
            self.delivered()
            monitor.terminate()
        self.assertEqual(self.db.value("select count(*) from epochwatch.weight_commits where status = 'missed'"), 2)
        self.assertEqual(self.summary(), [("epoch_triggered", 2, 501)])

    def test_a_standby_adds_none_and_takes_over(self) -> None:
        self.set_up(*MISSED_COMMIT, at(11, "trigger", 2), at(101, "trigger", 2))
        first, second = self.start("--watch", ALICE), self.start("--watch", ALICE)
        # One message at a time, since two senders keep no order between subnets.
        for block in (11, 100):
            self.follow(first, block)
            second.wait_indexed(block)
            self.delivered()
        first.kill()
        self.follow(second, 101)
        self.assertEqual(
            self.summary(), [("epoch_triggered", 2, 11), ("reveal_missed", 1, 53), ("epoch_triggered", 2, 101)]
        )


if __name__ == "__main__":
    unittest.main()
