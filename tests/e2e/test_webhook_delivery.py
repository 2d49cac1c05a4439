"""How `run --webhook` formats and delivers its messages, against a receiver on loopback."""

import json
import re
import signal
import unittest
from typing import Any

from support import wait_until
from support.monitor import Monitor
from support.names import CLEANED_NAMES, HOSTILE_NAME_CALLS
from support.script import at
from support.webhook_case import WebhookCase

PENDING = "epochwatch_webhook_pending_messages"


class FormatsTest(WebhookCase):
    def post_hostile_names(self, format: str, query: str = "") -> None:
        triggers = [at(11, "trigger", netuid) for netuid in CLEANED_NAMES]
        self.set_up(*HOSTILE_NAME_CALLS, *triggers, subnets=len(CLEANED_NAMES))
        self.hook.url += query
        self.follow(self.start("--webhook-format", format), 11)

    def hostile_lines(self, format: str, key: str, others: dict[str, Any], query: str = "") -> list[str]:
        """The lines under `key` of the only post, whose other keys must be `others`."""
        self.post_hostile_names(format, query)
        (post,) = self.delivered()
        lines: list[str] = post.pop(key).split("\n")
        self.assertEqual((len(lines), post), (len(CLEANED_NAMES), others))
        return lines

    def test_json(self) -> None:
        self.post_hostile_names("json")
        self.assertEqual({message["netuid"]: message["name"] for message in self.delivered()}, CLEANED_NAMES)

    def test_slack(self) -> None:
        others = {"mrkdwn": False, "link_names": False, "unfurl_links": False, "unfurl_media": False}
        lines = self.hostile_lines("slack", "text", others)
        self.assertIn("(@\u200beveryone &lt;!channel&gt; &lt;@\u200b&amp;1&gt;)", lines[5])
        self.assertNotRegex(" ".join(lines), r"[<>\x00-\x1f]|@\w|://|\.example")

    def test_discord(self) -> None:
        lines = self.hostile_lines("discord", "content", {"allowed_mentions": {"parse": []}, "flags": 4})
        for netuid, line in enumerate(lines, 1):
            self.assertNotRegex(re.sub(r"\\.", "", line), r"[<>\[\]*@\x00-\x1f]|://|\.example")
            self.assertIn(CLEANED_NAMES[netuid], re.sub(r"\\(.)", r"\1", line).replace("\u200b", ""))
        self.assertEqual({post.path for post in self.hook.posts}, {"/hook?wait=true"})

    def test_telegram(self) -> None:
        others = {"chat_id": "@news", "link_preview_options": {"is_disabled": True}}
        for netuid, line in enumerate(self.hostile_lines("telegram", "text", others, "?chat_id=%40news"), 1):
            self.assertNotRegex(line, r"[\x00-\x1f]|@\w|://|\.example")
            self.assertIn(CLEANED_NAMES[netuid], line.replace("\u200b", ""))

    def test_text(self) -> None:
        self.assertNotRegex(" ".join(self.hostile_lines("text", "text", {})), r"[<>\[\]*\x00-\x1f]|@\w|://|\.example")

    def test_teams(self) -> None:
        self.post_hostile_names("teams")
        (post,) = self.delivered()
        self.assertEqual(len(post["attachments"][0]["content"]["body"][0]["text"].split("\n\n")), len(CLEANED_NAMES))

    def test_plain(self) -> None:
        self.post_hostile_names("plain")
        wait_until(lambda: self.hook.posts, "the post")
        self.assertEqual(self.hook.posts[0].headers["Content-Type"], "text/plain; charset=utf-8")
        self.assertTrue(self.hook.posts[0].body.decode().startswith(f"Subnet 1 ({CLEANED_NAMES[1]}) "))


class BurstTest(WebhookCase):
    def post_burst(self, *messages: str) -> list[list[str]]:
        """Makes messages due at once, and returns the lines of each post. "a2" has type a and is about subnet 2."""
        self.db.execute(f"""
            insert into epochwatch.outbox (destination, id, netuid, message)
            select destination, text, substr(text, 2, 1)::int, jsonb_build_object('type', left(text, 1), 'text', text)
            from epochwatch.message_cursors, json_array_elements_text('{json.dumps(messages)}') as text""")
        return [post["text"].split("\n") for post in self.delivered()]

    def setUp(self) -> None:
        self.set_up()
        self.start("--webhook-format", "text")

    def test_one_type_goes_together_and_overtakes_nothing_of_its_subnet(self) -> None:
        posts = self.post_burst("a1", "b2", "a2", "a3", "a3again", "b1", "a1again")
        self.assertEqual(posts, [["a1", "a3", "a3again"], ["b2", "b1"], ["a2", "a1again"]])
        self.assertGreaterEqual(self.hook.posts[1].arrived - self.hook.posts[0].arrived, 1)

    def test_a_rejected_message_does_not_keep_the_others_of_its_post_back(self) -> None:
        self.db.execute("alter table epochwatch.outbox alter attempts set default 2")  # one more sets it aside
        self.hook.statuses = [400]
        self.assertEqual(self.post_burst("a1", "a2"), [["a1"], ["a2"]])
        self.assertEqual(self.hook.posts[0].json(), {"text": "a1\na2"})


class ChangedUrlTest(WebhookCase):
    def strand_a_message(self) -> Monitor:
        """Leaves a process running that has delivered one message and is refused the next."""
        self.set_up(at(11, "trigger", 1), at(12, "trigger", 2), at(14, "set_tempo", 1, tempo=80))
        monitor = self.start()
        self.follow(monitor, 11)
        self.delivered()
        self.hook.status, self.hook.reply_headers = 404, {"Retry-After": "3600"}
        self.follow(monitor, 13)  # past the trigger, which in the head block would be news to any URL
        wait_until(lambda: self.db.value("select count(last_error) from epochwatch.outbox"), "the refusal")
        self.hook = self.receiver()
        return monitor

    def destinations(self, table: str) -> set[str]:
        return {row["destination"] for row in self.db.rows(f"select destination from epochwatch.{table}")}

    def test_what_waits_follows_a_corrected_url(self) -> None:
        self.strand_a_message().terminate()
        (old,) = self.destinations("outbox")
        self.db.execute(f"insert into epochwatch.told values ('{old}', 'unwatched', 9, 0, 'any', 'bad', 5)")
        self.node.set(head=15)
        self.hook.status = 503
        monitor = self.start()
        wait_until(lambda: monitor.metrics().value(PENDING) == 2, "the gauge")
        self.hook.status = 200
        self.assertCountEqual(self.summary(), [("epoch_triggered", 2, 12), ("tempo_changed", 1, 14)])
        (new,) = self.destinations("outbox")
        self.assertNotEqual(new, old)
        self.assertEqual((self.destinations("message_cursors"), self.destinations("told")), ({new}, {new}))

    def test_it_follows_when_the_database_starts_after_run(self) -> None:
        self.strand_a_message().terminate()
        self.postgres.stop()
        monitor = self.monitor("--node", self.node.url, "--db", self.db.conninfo, "--webhook", self.hook.url)
        monitor.wait_for_log("following 2 subnets")
        self.postgres.start()
        self.assertEqual(self.summary(), [("epoch_triggered", 2, 12)])

    def test_a_url_in_use_keeps_its_messages_and_a_known_url_takes_none(self) -> None:
        first = self.strand_a_message()
        before = self.destinations("outbox")
        self.start().terminate()
        first.terminate()
        self.start()
        self.assertEqual((self.destinations("outbox"), self.hook.posts), (before, []))

    def test_a_url_in_use_has_time_to_reconnect_after_a_restart_of_the_database(self) -> None:
        first = self.strand_a_message()
        before = self.destinations("outbox")
        first.send_signal(signal.SIGSTOP)
        self.postgres.stop()
        second = self.monitor("--node", self.node.url, "--db", self.db.conninfo, "--webhook", self.hook.url)
        second.wait_for_log("following 2 subnets")
        self.postgres.start()
        waiting = "select count(*) from pg_stat_activity where wait_event = 'PgSleep'"
        wait_until(lambda: self.db.value(waiting), "the new URL to wait")
        first.send_signal(signal.SIGCONT)
        second.wait_indexed(13)
        self.assertEqual((self.destinations("outbox"), self.hook.posts), (before, []))

    def test_messages_follow_a_telegram_chat_that_has_moved(self) -> None:
        self.set_up(at(11, "trigger", 1), at(12, "set_tempo", 2, tempo=80))
        self.hook.url += "?chat_id=-5"
        self.hook.status_for = lambda body: 400 if json.loads(body)["chat_id"] == "-5" else None
        self.hook.error_body = b'{"ok": false, "parameters": {"migrate_to_chat_id": -1001234567890}}'
        monitor = self.start("--webhook-format", "telegram")
        self.follow(monitor, 12)
        self.assertEqual([post["chat_id"] for post in self.delivered()], ["-1001234567890"] * 2)
        self.assertEqual([post.path.partition("=")[2] for post in self.hook.posts], ["-5", *["-1001234567890"] * 2])
        self.assertEqual(monitor.stderr.count("Put chat_id=-1001234567890 in the URL"), 1)


class DeliveryTest(WebhookCase):
    def test_retries_keep_the_id_and_a_subnets_order(self) -> None:
        self.set_up(at(11, "set_tempo", 1, tempo=80), at(12, "trigger", 1))
        self.hook.statuses = [500]
        monitor = self.start()
        self.follow(monitor, 12)
        self.assertEqual(self.summary(), [("tempo_changed", 1, 11), ("epoch_triggered", 1, 12)])
        self.assertEqual(self.hook.posts[0].body, self.hook.posts[1].body)
        wait_until(lambda: monitor.metrics().value(PENDING) == 0, "the gauge")
        attempts = monitor.metrics().series("epochwatch_webhook_attempts_total")
        self.assertEqual({labels["result"]: count for labels, count in attempts}, {"delivered": 2, "failed": 1})

    def test_retry_after_holds_back_every_message(self) -> None:
        self.set_up(at(11, "trigger", 1), at(11, "trigger", 2))
        self.hook.statuses, self.hook.reply_headers = [429], {"Retry-After": "1"}
        self.follow(self.start(), 11)
        self.assertEqual(len(self.delivered()), 2)
        self.assertGreaterEqual(self.hook.posts[1].arrived - self.hook.posts[0].arrived, 1)

    def test_discords_wait_is_in_milliseconds_on_the_url_that_people_copy(self) -> None:
        self.set_up(at(11, "trigger", 1), at(11, "set_tempo", 2, tempo=80))
        self.hook.url = self.hook.url.replace("/hook", "/api/webhooks/1/abcdef")
        self.hook.statuses, self.hook.reply_headers = [429], {"Retry-After": "2000"}
        self.hook.error_body = b'{"message": "You are being rate limited.", "retry_after": 2000, "global": false}'
        self.follow(self.start("--webhook-format", "discord"), 11)
        self.assertEqual(len(self.delivered()), 2)
        self.assertGreaterEqual(self.hook.posts[1].arrived - self.hook.posts[0].arrived, 2)

    def test_an_empty_rate_limit_bucket_is_waited_out(self) -> None:
        self.set_up(at(11, "trigger", 1), at(11, "set_tempo", 2, tempo=80))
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
        wait_until(lambda: monitor.metrics().value(PENDING) == 2, "the gauge")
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
        error = self.db.value("select last_error from epochwatch.outbox where set_aside")
        self.assertRegex(error, r"\AHTTP status 400: no tempo\ufffd at /hook/\*\*\* \ufffdx{1,200}…\Z")
        self.assertIn(error, monitor.stderr)
        wait_until(lambda: monitor.metrics().value(PENDING) == 1, "the gauge")
        self.hook.status_for = lambda body: None
        self.assertEqual(self.summary(), [("epoch_triggered", 1, 12), ("tempo_changed", 1, 11)])

    def test_an_sql_error_is_logged_once_and_repeats_no_post(self) -> None:
        self.set_up(at(11, "trigger", 1), at(12, "trigger", 2))
        monitor = self.start()
        # A sequence counts the failures, since it outlasts their rollback.
        self.db.execute("""
            create sequence failures;
            alter table epochwatch.outbox add constraint broken
              check (case when delivered_at is null then true else nextval('failures') < 0 end)""")
        self.follow(monitor, 11)
        wait_until(lambda: self.hook.posts, "the post")
        self.db.execute("update epochwatch.outbox set next_attempt_at = now()")  # as when the lease ends
        wait_until(lambda: self.db.value("select last_value >= 3 from failures"), "two more tries")
        self.follow(monitor, 12)
        self.db.execute("alter table epochwatch.outbox drop constraint broken")
        self.assertEqual(self.summary(), [("epoch_triggered", 1, 11), ("epoch_triggered", 2, 12)])
        self.assertEqual(monitor.stderr.count('violates check constraint "broken"'), 1)
        self.assertEqual(monitor.terminate(), 0)

    def test_a_message_outlives_a_crash(self) -> None:
        self.set_up(at(11, "trigger", 1))
        # The wait keeps a second attempt from being under way at the crash.
        self.hook.status, self.hook.reply_headers = 503, {"Retry-After": "3600"}
        monitor = self.start()
        self.follow(monitor, 11)
        wait_until(lambda: self.db.value("select count(last_error) from epochwatch.outbox"), "the failure")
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
