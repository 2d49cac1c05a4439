"""`run --webhook`, against a receiver on loopback."""

import re
import unittest
from typing import Any

from support import ALICE, Monitor, TestCase, wait_until
from support.names import CLEANED_NAMES, HOSTILE_NAME_CALLS
from support.script import at

MISSED_COMMIT = [at(0, "register_hotkey", 1, hotkey=ALICE), at(12, "commit_weights", 1, hotkey=ALICE, reveal=False)]


class WebhookCase(TestCase):
    def set_up(self, *script: Any, **flags: Any) -> None:
        self.node = self.devnet(**{"subnets": 2, "tempo": 50, "script": list(script), **flags})
        self.db = self.database()
        self.hook = self.receiver()

    def start(self, *flags: object) -> Monitor:
        monitor = self.monitor("--node", self.node.url, "--db", self.db.conninfo, "--webhook", self.hook.url, *flags)
        monitor.wait_indexed(self.node.head)
        return monitor

    def follow(self, monitor: Monitor, block: int) -> None:
        """In steps that are short enough to be walked."""
        while (head := self.node.head) < block:
            monitor.wait_indexed(self.node.advance(min(block - head, 200)))

    def delivered(self) -> list[Any]:
        """Everything that the indexed blocks call for: a message commits with its block."""
        wait_until(
            lambda: self.db.value("select count(*) = count(delivered_at) from epochwatch.outbox"), "an empty outbox"
        )
        return self.hook.accepted()

    def summary(self) -> list[tuple[str, int, int]]:
        return [(message["type"], message["netuid"], message["block"]) for message in self.delivered()]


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
        self.follow(monitor, 99)
        self.assertEqual(self.delivered(), [])
        self.follow(monitor, 100)
        self.follow(monitor, 210)
        (message,) = self.delivered()
        expected = {
            "type": "reveal_missed",
            "block": 100,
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
        self.assertEqual(self.summary(), [("reveal_missed", 1, 110)])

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
            monitor.wait_for_log("history is whole")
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
            self.summary(), [("epoch_triggered", 2, 11), ("reveal_missed", 1, 100), ("epoch_triggered", 2, 101)]
        )


class FormatsTest(WebhookCase):
    def hostile_messages(self, format: str) -> list[Any]:
        triggers = [at(11, "trigger", netuid) for netuid in CLEANED_NAMES]
        self.set_up(*HOSTILE_NAME_CALLS, *triggers, subnets=len(CLEANED_NAMES))
        self.follow(self.start("--webhook-format", format), 11)
        messages = self.delivered()
        self.assertEqual(len(messages), len(CLEANED_NAMES))
        return messages

    def test_json(self) -> None:
        self.assertEqual(
            {message["netuid"]: message["name"] for message in self.hostile_messages("json")}, CLEANED_NAMES
        )

    def test_slack(self) -> None:
        messages = self.hostile_messages("slack")
        self.assertIn("(@\u200beveryone &lt;!channel&gt; &lt;@\u200b&amp;1&gt;)", messages[5]["text"])
        for message in messages:
            self.assertNotRegex(message.pop("text"), r"[<>\x00-\x1f]|@\w|://|\.example")
            self.assertEqual(
                message, {"mrkdwn": False, "link_names": False, "unfurl_links": False, "unfurl_media": False}
            )

    def test_discord(self) -> None:
        for netuid, message in enumerate(self.hostile_messages("discord"), 1):
            content = message.pop("content")
            self.assertNotRegex(re.sub(r"\\.", "", content), r"[<>\[\]*@\x00-\x1f]|://|\.example")
            self.assertIn(CLEANED_NAMES[netuid], re.sub(r"\\(.)", r"\1", content).replace("\u200b", ""))
            self.assertEqual(message, {"allowed_mentions": {"parse": []}, "flags": 4})
        self.assertEqual({post.path for post in self.hook.posts}, {"/hook?wait=true"})


class DeliveryTest(WebhookCase):
    def test_retries_keep_the_id_and_a_subnets_order(self) -> None:
        self.set_up(at(11, "set_tempo", 1, tempo=80), at(12, "trigger", 1))
        self.hook.statuses = [500]
        monitor = self.start()
        self.follow(monitor, 12)
        self.assertEqual(self.summary(), [("tempo_changed", 1, 11), ("epoch_triggered", 1, 12)])
        self.assertEqual(self.hook.posts[0].body, self.hook.posts[1].body)
        wait_until(lambda: monitor.metrics().value("epochwatch_webhook_pending_messages") == 0, "the gauge")
        attempts = monitor.metrics().series("epochwatch_webhook_attempts_total")
        self.assertEqual({labels["result"]: count for labels, count in attempts}, {"delivered": 2, "failed": 1})

    def test_retry_after_holds_back_every_message(self) -> None:
        self.set_up(at(11, "trigger", 1), at(11, "trigger", 2))
        self.hook.statuses, self.hook.reply_headers = [429], {"Retry-After": "1"}
        self.follow(self.start(), 11)
        self.assertEqual(len(self.delivered()), 2)
        self.assertGreaterEqual(self.hook.posts[1].arrived - self.hook.posts[0].arrived, 1)

    def test_a_message_outlives_a_crash(self) -> None:
        self.set_up(at(11, "trigger", 1))
        # The wait keeps a second attempt from being under way at the crash.
        self.hook.status, self.hook.reply_headers = 503, {"Retry-After": "3600"}
        monitor = self.start()
        self.follow(monitor, 11)
        monitor.wait_for_log("HTTP status 503")
        monitor.kill()
        self.hook.status = 200
        self.db.execute("update epochwatch.outbox set next_attempt_at = next_attempt_at - interval '1 hour'")
        self.start()
        self.assertEqual(self.delivered(), [self.hook.posts[0].json()])

    def test_a_receiver_that_hangs_does_not_hold_up_indexing(self) -> None:
        self.set_up(at(11, "trigger", 1))
        self.hook.delay_seconds = 600
        monitor = self.start()
        self.follow(monitor, 11)
        wait_until(lambda: self.hook.posts, "the post")
        self.follow(monitor, 30)
        self.assertEqual(monitor.metrics().total("epochwatch_webhook_attempts_total"), 0, "the post is still under way")
        self.assertEqual(monitor.terminate(), 0)

    def test_a_short_outage_loses_none(self) -> None:
        self.set_up(at(50, "trigger", 1))
        self.start().terminate()
        self.node.advance(200)
        self.start()
        self.assertEqual(self.summary(), [("epoch_triggered", 1, 50)])


if __name__ == "__main__":
    unittest.main()
