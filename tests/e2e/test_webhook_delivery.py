"""How `run --webhook` formats and delivers its messages, against a receiver on loopback."""

import re
import unittest
from typing import Any

from support import wait_until
from support.names import CLEANED_NAMES, HOSTILE_NAME_CALLS
from support.script import at
from support.webhook_case import WebhookCase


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
