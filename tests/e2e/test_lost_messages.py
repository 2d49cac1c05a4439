"""A recent tempo change is posted and counted once, whoever stores its block and whenever."""

import signal

from support import ALICE, wait_until
from support.faults import frozen, ranges, wait_for_metric, wait_for_strikes, wait_until_complete
from support.script import at
from support.watching import commit, seated
from support.webhook_case import WebhookCase

CHANGES = "subtensor_subnet_tempo_changes_total"
TOLD = [("tempo_changed", 1, 20), ("epoch_triggered", 2, 22)]


class LostMessagesCase(WebhookCase):
    def set_up(self, *script, **flags):
        super().set_up(at(20, "set_tempo", 1, tempo=800), at(22, "trigger", 2), *script, **flags)
        self.flags = ["--node", self.node.url, "--db", self.db.conninfo]

    def stop_at_the_head(self, *flags):
        self.assertEqual(self.start(*flags).terminate(), 0)

    def assert_told_once(self, monitor, messages=TOLD):
        wait_for_metric(monitor, CHANGES, 1, netuid=1)
        wait_until(lambda: len(self.hook.accepted()) >= len(messages), "the messages")
        metrics = monitor.wait_indexed(self.node.advance())  # which goes through the recent blocks again
        self.assertCountEqual(self.summary(), messages)
        self.assertEqual((metrics.total(CHANGES), metrics.total("subtensor_subnet_triggers_total")), (1, 1))


class DatabaseTest(LostMessagesCase):
    def start_without_database(self):
        self.postgres.stop()
        monitor = self.monitor(*self.flags, "--webhook", self.hook.url)
        monitor.wait_for_log("following 2 subnets")
        return monitor

    def test_it_comes_up_after_run(self):
        self.set_up()
        self.stop_at_the_head()
        self.node.set(head=30)
        monitor = self.start_without_database()
        self.postgres.start()
        self.assert_told_once(monitor)

    def test_a_standby_is_quicker_to_store_what_has_waited_for_it(self):
        self.set_up()
        monitor = self.start_without_database()
        self.node.set(head=30)
        wait_until(lambda: monitor.get("/api/v1/status").json()["forecast_block"] == 30, "the head")
        monitor.send_signal(signal.SIGSTOP)
        self.postgres.start()
        self.epochwatch("backfill", *self.flags, "--from", 10)
        monitor.send_signal(signal.SIGCONT)
        self.assert_told_once(monitor)

    def test_it_is_new_and_comes_up_when_the_change_is_no_longer_recent(self):
        self.set_up()
        monitor = self.start_without_database()
        for head in 200, 400:
            self.node.set(head=head)
            wait_until(lambda: monitor.get("/api/v1/status").json()["forecast_block"] == head, "the forecast")
        self.postgres.start()
        self.assert_told_once(monitor)

    def test_run_is_killed_with_the_block_in_its_queue(self):
        self.set_up()
        monitor = self.start()
        with frozen(self.db):
            self.node.set(head=30)
            wait_until(lambda: monitor.get("/api/v1/status").json()["forecast_block"] == 30, "the forecast")
            monitor.kill()
        self.assert_told_once(self.start())

    def test_an_sql_error_costs_only_the_messages_until_it_is_mended(self):
        self.set_up(*seated(2), at(25, "deregister_hotkey", 2, hotkey=ALICE), tempo=500)
        monitor = self.start("--watch", ALICE)
        self.db.execute("alter table epochwatch.outbox add constraint broken check (false)")
        self.follow(monitor, 300)  # which leaves the change behind the recent blocks
        self.assertEqual((monitor.get("/readyz").status, self.hook.posts), (200, []))
        self.db.execute("alter table epochwatch.outbox drop constraint broken")
        monitor.wait_for_log("webhook messages are queued again")
        self.assert_told_once(monitor, [*TOLD, ("deregistered", 2, 25)])
        self.assertEqual(monitor.stderr.count("cannot be queued"), 1)


class NodeTest(LostMessagesCase):
    def test_it_answers_4001_for_a_while(self):
        self.set_up()
        monitor = self.start()
        self.node.set(error_code=4001, head=30)
        wait_for_metric(monitor, "epochwatch_lag_blocks", 20)
        wait_for_strikes(self.node, "error_code", 100)  # five tries of 20 blocks
        self.node.set(error_code=0)
        self.assert_told_once(monitor)

    def test_the_block_is_a_gap_at_first(self):
        self.set_up(cut_events_at=20)
        monitor = self.start()
        self.follow(monitor, 30)
        self.assertEqual(self.summary(), TOLD[1:])
        self.node.set(cut_events_at=0)
        self.assert_told_once(monitor)

    def test_a_gap_outlasts_a_restart(self):
        self.set_up(cut_events_at=20)
        monitor = self.start()
        self.follow(monitor, 30)
        self.delivered()
        self.assertEqual(monitor.terminate(), 0)
        self.node.set(cut_events_at=0)
        self.assert_told_once(self.start())

    def test_a_miss_is_not_told_again_when_a_gap_reveals_an_earlier_commit(self):
        commits = commit(12, 3, reveal=False), commit(14, 3, reveal=False)
        self.set_up(*seated(3), *commits, subnets=3, cut_events_at=12)
        monitor = self.start("--watch", ALICE)
        self.follow(monitor, 70)
        [miss] = [message for message in self.delivered() if message["type"] == "reveal_missed"]
        self.assertEqual((miss["commits"], miss["first_commit_block"]), (1, 14))
        self.node.set(cut_events_at=0)
        wait_for_metric(monitor, "subtensor_validator_missed_reveals_total", 2)
        self.assert_told_once(monitor, [*TOLD, ("reveal_missed", 3, miss["block"])])

    def test_after_a_long_outage_only_the_recent_blocks_count(self):
        self.set_up(at(12, "set_tempo", 2, tempo=700))
        self.stop_at_the_head()
        self.node.set(head=275)  # 20 is the oldest recent block
        monitor = self.start()
        wait_until_complete(monitor, 10, 275)
        self.assert_told_once(monitor)

    def test_a_skip_after_a_gap_is_not_news_if_the_gap_has_the_first(self):
        self.set_up(at(40, "set_inconsistent", 2), cut_events_at=82)
        monitor = self.start()
        self.follow(monitor, 100)
        self.node.set(cut_events_at=0)
        self.assert_told_once(monitor, [*TOLD, ("epochs_skipped", 2, 82)])


class OtherProcessTest(LostMessagesCase):
    def test_backfill_stores_it_while_run_is_down(self):
        for flags in [], ["--infer"]:
            with self.subTest(flags):
                self.set_up()
                self.stop_at_the_head()
                self.node.set(head=250)
                self.epochwatch("backfill", *self.flags, "--from", 1, *flags)
                self.assert_told_once(self.start())

    def test_a_standby_without_a_webhook_stores_it_first(self):
        self.set_up()
        monitor, standby = self.start(), self.monitor(*self.flags)
        standby.wait_indexed(10)
        monitor.send_signal(signal.SIGSTOP)
        self.follow(standby, 30)
        monitor.send_signal(signal.SIGCONT)
        self.assert_told_once(monitor)
        wait_for_metric(standby, CHANGES, 1, netuid=1)

    def test_each_destination_gets_it(self):
        self.set_up()
        other = self.receiver()
        self.stop_at_the_head()
        standby = self.monitor(*self.flags, "--webhook", other.url)
        standby.wait_indexed(10)
        self.follow(standby, 30)
        self.delivered()
        self.assert_told_once(self.start())
        self.assertCountEqual(*([message["id"] for message in hook.accepted()] for hook in (other, self.hook)))

    def test_a_standby_that_watches_nobody_stores_a_hotkeys_trouble_first(self):
        self.set_up(*seated(2), at(25, "deregister_hotkey", 2, hotkey=ALICE))
        self.stop_at_the_head("--watch", ALICE)
        standby = self.monitor(*self.flags)
        standby.wait_indexed(10)
        self.follow(standby, 30)
        self.assert_told_once(self.start("--watch", ALICE), [*TOLD, ("deregistered", 2, 25)])

    def test_a_new_destination_is_not_told_of_the_past(self):
        self.set_up(head=30)
        monitor = self.start("--from", 1)
        wait_until_complete(monitor, 1, 30)
        self.assertEqual(monitor.wait_indexed(self.node.advance()).total(CHANGES), 0)
        self.assertEqual(self.summary(), [])

    def test_a_full_read_of_inferred_blocks_repeats_nothing(self):
        self.set_up()
        self.stop_at_the_head()
        self.node.set(head=250)
        self.epochwatch("backfill", *self.flags, "--from", 1, "--infer")
        self.assertTrue(ranges(self.db, "inferred_ranges"))
        monitor = self.start()
        self.assert_told_once(monitor)
        self.epochwatch("backfill", *self.flags, "--from", 1)
        self.assert_told_once(monitor)
