"""What `run --webhook` announces, against a receiver on loopback."""

import unittest

from support import ALICE
from support.script import at
from support.webhook_case import WebhookCase

MISSED_COMMIT = [at(0, "register_hotkey", 1, hotkey=ALICE), at(12, "commit_weights", 1, hotkey=ALICE, reveal=False)]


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

    def test_a_late_message_does_not_speak_of_what_came_after(self) -> None:
        successor = [at(20, "register_subnet", 2), at(20, "set_name", 2, name=b"New".hex())]
        self.set_up(at(11, "trigger", 1), at(11, "trigger", 2), *successor)
        self.follow(self.start(), 30)
        self.assertEqual(
            [message["text"] for message in self.delivered()],
            [f"Subnet {netuid} had an epoch triggered, due at block 21." for netuid in (1, 2)],
        )

    def test_500_skipped_blocks_and_a_restart_make_one_message_and_one_on_recovery(self) -> None:
        self.set_up(at(20, "set_inconsistent", 1), at(550, "set_inconsistent", 1, inconsistent=False))
        monitor = self.start()
        self.follow(monitor, 300)
        self.delivered()
        monitor.terminate()
        self.follow(self.start(), 650)
        self.assertEqual(self.summary(), [("epochs_skipped", 1, 50), ("epochs_resumed", 1, 551)])

    def test_skips_say_what_is_held_back_and_their_end_what_was_paid(self) -> None:
        breaks = [at(20, "set_inconsistent", netuid) for netuid in (1, 2)]
        repairs = [at(block, "set_inconsistent", netuid, inconsistent=False) for block, netuid in ((60, 1), (70, 2))]
        self.set_up(*breaks, *repairs)
        monitor = self.start()
        for block in (49, 50, 60, 80):  # subnet 1 resumes in the first block of a batch, and subnet 2 within it
            self.follow(monitor, block)
        skipped, _, *resumed = self.delivered()
        self.assertEqual(skipped["held_back_rao"], 50 * 10**9)
        self.assertIn("50.00 alpha is held back", skipped["text"])
        self.assertEqual([(one["block"], one["paid_rao"]) for one in resumed], [(61, 60 * 10**9), (71, 70 * 10**9)])
        self.assertIn("It paid the 60.00 alpha that was held back.", resumed[0]["text"])

    def test_a_safety_net_epoch_that_is_skipped(self) -> None:
        self.set_up(at(5, "set_tempo", 1, tempo=60), at(20, "set_inconsistent", 1))
        self.follow(self.start(), 80)
        self.assertEqual(self.summary(), [("safety_net_missed", 1, 61)])

    def test_a_net_at_max_tempo_is_news_after_the_first_skip(self) -> None:
        self.set_up(at(20, "set_inconsistent", 1), spec=423, min_tempo=10, max_tempo=120)
        self.follow(self.start(), 200)
        self.assertEqual(self.summary(), [("epochs_skipped", 1, 50), ("safety_net_missed", 1, 121)])

    def test_a_safety_net_epoch_that_the_cap_keeps_out(self) -> None:
        self.set_up(at(5, "set_tempo", 1, tempo=1), at(150, "set_max_epochs", max_epochs=2), max_epochs=1)
        self.follow(self.start(), 160)
        self.assertEqual(self.summary(), [("safety_net_missed", 2, 100), ("epochs_resumed", 2, 151)])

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
