"""How `run --webhook` formats and delivers its messages, against a receiver on loopback."""

import re
import unittest
from typing import Any

from support import wait_until
from support.names import CLEANED_NAMES, HOSTILE_NAME_CALLS
from support.script import at
from support.webhook_case import WebhookCase


class FormatsTest(WebhookCase):
    def hostile_messages(self, format: str, query: str = "") -> list[Any]:
        triggers = [at(11, "trigger", netuid) for netuid in CLEANED_NAMES]
        self.set_up(*HOSTILE_NAME_CALLS, *triggers, subnets=len(CLEANED_NAMES))
        self.hook.url += query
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

    def test_telegram(self) -> None:
        for netuid, message in enumerate(self.hostile_messages("telegram", "?chat_id=%40news"), 1):
            text = message.pop("text")
            self.assertNotRegex(text, r"[\x00-\x1f]|@\w|://|\.example")
            self.assertIn(CLEANED_NAMES[netuid], text.replace("\u200b", ""))
            self.assertEqual(message, {"chat_id": "@news", "link_preview_options": {"is_disabled": True}})
        self.assertGreaterEqual(self.hook.posts[1].arrived - self.hook.posts[0].arrived, 1)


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

    def test_discords_wait_is_in_milliseconds_on_the_url_that_people_copy(self) -> None:
        self.set_up(at(11, "trigger", 1), at(11, "trigger", 2))
        self.hook.url = self.hook.url.replace("/hook", "/api/webhooks/1/abcdef")
        self.hook.statuses, self.hook.reply_headers = [429], {"Retry-After": "2000"}
        self.hook.error_body = b'{"message": "You are being rate limited.", "retry_after": 2000, "global": false}'
        self.follow(self.start("--webhook-format", "discord"), 11)
        self.assertEqual(len(self.delivered()), 2)
        self.assertGreaterEqual(self.hook.posts[1].arrived - self.hook.posts[0].arrived, 2)

    def test_an_empty_rate_limit_bucket_is_waited_out(self) -> None:
        self.set_up(at(11, "trigger", 1), at(11, "trigger", 2))
        self.hook.reply_headers = {"x-ratelimit-remaining": "0", "x-ratelimit-reset-after": "1.25"}
        self.follow(self.start("--webhook-format", "discord"), 11)
        self.assertEqual(len(self.delivered()), 2)
        self.assertGreaterEqual(self.hook.posts[1].arrived - self.hook.posts[0].arrived, 1.25)

    def test_a_deleted_discord_webhook_is_asked_once(self) -> None:
        self.set_up(at(11, "trigger", 1), at(12, "trigger", 2))
        self.hook.status, self.hook.error_body = 404, b'{"message": "Unknown Webhook", "code": 10015}'
        monitor = self.start("--webhook-format", "discord")
        self.follow(monitor, 11)
        monitor.wait_for_log("was deleted")
        self.follow(monitor, 12)
        wait_until(lambda: monitor.metrics().value("epochwatch_webhook_pending_messages") == 2, "the gauge")
        monitor.terminate()
        self.assertEqual(len(self.hook.posts), 1)
        self.assertIn("Unknown Webhook", monitor.stderr)

    def test_a_passing_404_holds_back_every_message_and_loses_none(self) -> None:
        self.set_up(at(11, "trigger", 1), at(11, "trigger", 2))
        self.hook.statuses = [404]
        self.follow(self.start(), 11)
        self.assertEqual(sorted(message["netuid"] for message in self.delivered()), [1, 2])
        self.assertGreaterEqual(self.hook.posts[1].arrived - self.hook.posts[0].arrived, 1)

    def test_a_rejected_message_is_passed_and_kept_with_the_reason(self) -> None:
        self.set_up(at(11, "set_tempo", 1, tempo=80), at(12, "trigger", 1))
        self.hook.url += "/hunter2"
        self.hook.status_for = lambda body: 400 if b"tempo_changed" in body else None
        self.hook.error_body = b"no tempo\x00 at /hook/hunter2\n\xff" + b"x" * 100_000
        monitor = self.start()
        self.follow(monitor, 12)
        wait_until(self.hook.accepted, "the later message")
        error = self.db.value("select last_error from epochwatch.outbox where id like 'tempo_changed%'")
        self.assertRegex(error, r"\Aset aside: HTTP status 400: no tempo\ufffd at /hook/\*\*\* \ufffdx{1,200}…\Z")
        self.assertIn(error.removeprefix("set aside: "), monitor.stderr)
        self.hook.status_for = lambda body: None
        self.assertEqual(self.summary(), [("epoch_triggered", 1, 12), ("tempo_changed", 1, 11)])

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
