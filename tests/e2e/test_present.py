"""An old or foreign head is not taken for the present."""

import time

from support import TestCase, wait_until
from support.faults import Relay, keep_for_module, ranges, wait_for_metric, wait_for_problem
from support.following import FollowingCase
from support.script import at
from support.webhook_case import WebhookCase

HOUR_MS = 3_600_000
WAIT = ["wait", "--netuid", 1, "--for", "epoch"]


def hours_from_now(hours):
    return int(time.time()) * 1000 + hours * HOUR_MS


class SyncingTest(WebhookCase):
    def test_wait_holds_through_the_epochs_that_the_node_passes(self):
        for scheme in "url", "http_url":
            with self.subTest(scheme):
                node = self.devnet(tempo=100, subnets=1, head=95, syncing=True)
                waiting = self.process(*WAIT, "--lead", 5, "--node", getattr(node, scheme))
                waiting.wait_for_log("the node is syncing")
                node.set(head=198)
                node.set(head=250, syncing=False)
                waiting.wait_for_log("is at block 300")
                node.set(head=293)
                self.assertEqual(waiting.wait(), 0, waiting.describe())
                self.assertIn("is at block 300", waiting.stdout)

    def test_an_error_does_not_pass_for_not_syncing(self):
        relay = self.closing(Relay(self.devnet(tempo=100, subnets=1, head=95, syncing=True)))
        errors = [{"error": {"code": -32603, "message": "busy"}}] * 3
        relay.intercept = lambda method: errors.pop() if method == "system_health" and errors else None
        waiting = self.process(*WAIT, "--lead", 5, "--node", relay.url)
        waiting.wait_for_log("the node is syncing")
        self.assertEqual((waiting.status, waiting.stdout, errors), (None, "", []))

    def test_wait_holds_while_a_wiped_node_climbs_again(self):
        node = self.devnet(tempo=100, subnets=1, head=1010)
        waiting = self.process(*WAIT, "--lead", 5, "--node", node.http_url)
        waiting.wait_for_log("is at block 1100")
        node.set(served_head=95)
        waiting.wait_for_log("far behind block 1012")
        node.set(served_head=0, head=1093)
        self.assertEqual(waiting.wait(), 0, waiting.describe())
        self.assertIn("is at block 1100", waiting.stdout)

    def test_wait_notices_a_node_that_begins_to_sync(self):
        node = self.devnet(tempo=100, subnets=1)
        waiting = self.process(*WAIT, "--node", node.url)
        waiting.wait_for_log("is at block 100")
        node.set(syncing=True, head=98)
        waiting.wait_for_log("the node is syncing")
        self.assertEqual((waiting.status, waiting.stdout), (None, ""))

    def test_wait_takes_a_node_that_is_not_syncing(self):
        syncing = self.devnet(tempo=100, subnets=1, head=98, syncing=True)
        sound = self.peer(syncing)
        sound.set(head=105)
        waiting = self.process(*WAIT, "--node", syncing.url, "--node", sound.url)
        waiting.wait_for_log("is at block 200")

    def test_a_node_that_refuses_to_say_is_believed(self):
        self.set_up(refuse_health=True)
        self.epochwatch(*WAIT, "--lead", 50, "--node", self.node.url)
        wait_for_metric(self.start(), "epochwatch_ready", 1)

    def test_run_is_not_ready_and_announces_nothing_that_the_node_passes(self):
        self.set_up(at(20, "trigger", 1), at(601, "trigger", 2), syncing=True)
        monitor = self.monitor("--node", self.node.url, "--db", self.db.conninfo, "--webhook", self.hook.url)
        wait_for_problem(monitor, "syncing")
        self.node.set(head=30)
        wait_for_metric(monitor, "epochwatch_node_finalized_block", 30)
        self.assertEqual(monitor.metrics().value("epochwatch_ready"), 0)
        self.node.set(head=600, syncing=False)
        wait_for_metric(monitor, "epochwatch_ready", 1)
        self.follow(monitor, 601)
        self.assertEqual(self.summary(), [("epoch_triggered", 2, 601)])

    def test_run_notices_a_node_that_begins_to_sync(self):
        self.set_up(at(20, "trigger", 1), at(590, "trigger", 2))
        monitor = self.start()
        self.node.set(head=30, syncing=True)
        wait_for_problem(monitor, "syncing")
        self.node.set(head=600, syncing=False)
        monitor.wait_indexed(600)
        wait_for_metric(monitor, "epochwatch_gap_blocks", 0)
        self.assertEqual(self.summary(), [("epoch_triggered", 2, 590)])


class AgeTest(TestCase):
    def warnings(self, node, *command):
        stderr = self.epochwatch(*command, "--node", node.url).stderr
        return [line for line in stderr.splitlines() if "warning" in line]

    def test_a_head_far_from_the_clock_gets_one_warning_with_its_age(self):
        for hours, words in (-74, r"is 3 ?d.* old"), (6, r"is [56] ?h.* ahead of the clock"):
            node = self.devnet(head_time_ms=hours_from_now(hours))
            for command in (
                ["forecast"],
                ["forecast", "--json"],
                ["forecast", "--netuid", 1, "--set-tempo", 400],
                [*WAIT, "--lead", 400],
            ):
                with self.subTest(hours=hours, command=command):
                    (warning,) = self.warnings(node, *command)
                    self.assertRegex(warning, words)

    def test_the_present_and_a_block_that_was_asked_for_get_none(self):
        self.assertEqual(self.warnings(self.devnet(), "forecast"), [])
        self.assertEqual(self.warnings(self.devnet(head=1000), "forecast", "--at", 5), [])


class WipedNodeTest(FollowingCase):
    def test_run_is_not_ready_until_the_node_is_back_at_the_head(self):
        self.set_up(head=2000)
        monitor = self.start()
        for served in 5, 1900:
            self.node.set(served_head=served)
            wait_for_metric(monitor, "epochwatch_node_finalized_block", served)
            wait_for_problem(monitor, "behind")
        self.node.set(served_head=0)
        self.follow(2060)
        wait_for_metric(monitor, "epochwatch_ready", 1)
        self.assertEqual(ranges(self.db), [(2000, 2060)])

    def test_run_begins_while_it_climbs(self):
        self.set_up(head=2000)
        self.assertEqual(self.start().terminate(), 0)
        self.node.set(served_head=5)
        self.running = self.monitor("--node", self.node.url, "--db", self.db.conninfo)
        wait_for_problem(self.running, "behind")
        self.node.set(served_head=0)
        self.follow(2010)
        self.assertEqual(ranges(self.db), [(2000, 2010)])

    def test_another_node_keeps_run_ready(self):
        self.set_up(head=2000)
        sound = self.peer(self.node)
        monitor = self.start("--node", sound.url)
        self.node.set(served_head=5)
        monitor.wait_indexed(sound.advance())
        wait_for_metric(monitor, "epochwatch_ready", 1)


class ResetChainTest(FollowingCase):
    ADVICE = "use a new database"

    def store(self, first):
        self.set_up(head=200)
        self.epochwatch("backfill", "--node", self.node.url, "--db", self.db.conninfo, "--from", first)

    def assert_not_mixed(self, first):
        self.assertEqual(ranges(self.db), [(first, 200)])
        self.assert_history_matches(self.db, self.node, first, 200)

    def test_run_stops_indexing_wherever_the_new_head_is(self):
        self.store(100)
        for head in 150, 200, 201, 230, 900:
            with self.subTest(head):
                reset = self.peer(self.node, branch=1, head=head)
                monitor = self.monitor("--node", reset.url, "--db", self.db.conninfo, "--from", 1)
                monitor.wait_for_log(self.ADVICE)
                reset.advance(60)
                wait_until(lambda: monitor.get("/api/v1/status").json()["forecast_block"] == head + 60, "the head")
                wait_for_problem(monitor, self.ADVICE)
                self.assertEqual(monitor.terminate(), 0)
                self.assert_not_mixed(100)

    def test_a_null_hash_does_not_pass_for_the_stored_one(self):
        self.store(100)
        relay, nulls = self.closing(Relay(self.peer(self.node, branch=1, head=600))), [[None, None]] * 2

        def forget_the_hash(request, reply):
            if request["params"] == [[200, 600]] and nulls:
                reply["result"] = nulls.pop()

        relay.alter = forget_the_hash
        flags = ["--node", relay.url, "--db", self.db.conninfo, "--from", 500, "--to", 520]
        self.assertIn(self.ADVICE, self.epochwatch("backfill", *flags, status=1).stderr)
        self.assertEqual(nulls, [])
        self.assert_not_mixed(100)

    def test_the_new_chain_is_below_all_stored_blocks_and_climbs_past_them(self):
        self.store(190)
        reset = self.peer(self.node, branch=1, head=20)
        monitor = self.monitor("--node", reset.url, "--db", self.db.conninfo)
        wait_for_problem(monitor, "below all stored blocks")
        reset.set(head=230)
        wait_for_problem(monitor, "is not the one that is stored")
        self.assert_not_mixed(190)

    def test_it_is_reset_under_run_and_then_put_back(self):
        self.store(100)
        monitor = self.start()
        for branch, head in (1, 150), (2, 230):
            self.node.close()
            reset = self.peer(self.node, branch=branch, head=head, port=self.node.port)
            wait_for_metric(monitor, "epochwatch_node_finalized_block", head)
            wait_for_problem(monitor, self.ADVICE)
            reset.close()
        self.assertEqual(ranges(self.db), [(100, 200)])
        self.node = self.peer(self.node, port=self.node.port)
        self.follow(260)
        wait_for_metric(monitor, "epochwatch_gap_blocks", 0)
        wait_for_metric(monitor, "epochwatch_ready", 1)
        self.assert_history_matches(self.db, self.node, 100, 260)

    def test_backfill_refuses(self):
        self.store(100)
        reset = self.peer(self.node, branch=1, head=900)
        for flags in ["--from", 201], ["--from", 500, "--infer"], ["--from", 1, "--to", 50]:
            with self.subTest(flags):
                refused = self.epochwatch("backfill", "--node", reset.url, "--db", self.db.conninfo, *flags, status=1)
                self.assertIn(self.ADVICE, refused.stderr)
                self.assert_not_mixed(100)


class HaltTest(FollowingCase):
    def test_run_keeps_its_block_time(self):
        self.set_up(halt=["11:18000", "13:600"])
        self.start()
        for block in 11, 12, 13:
            self.assertEqual(self.follow(block).value("subtensor_block_time_seconds"), 12)

    def test_a_process_that_begins_at_the_halt(self):
        for head, halt in (100, 100), (100, 99), (2, 2), (3, 3):
            with self.subTest(head=head, halt=halt):
                node = self.devnet(subnets=1, head=head, halt=[f"{halt}:18000"], head_time_ms=1_700_000_000_000)
                (subnet,) = self.epochwatch("forecast", "--node", node.url, "--json").json()["subnets"]
                expected = time.gmtime(1_700_000_000 + 12 * (360 - head))
                self.assertEqual(subnet["next_epoch_time"], time.strftime("%Y-%m-%dT%H:%M:%S.000Z", expected))


class SafeModeTest(TestCase):
    SCRIPT = [at(0, "set_commit_reveal", 1, enabled=False), at(5, "set_safe_mode", until=40)]

    def test_a_what_if_is_refused_until_the_block_that_the_chain_accepts(self):
        for flags, call in (["--set-tempo", 400], {"call": "set_tempo", "tempo": 400}), (
            ["--trigger"],
            {"call": "trigger"},
        ):
            with self.subTest(flags):
                tries = [{"block": block, "netuid": 1, "checked": True, **call} for block in range(11, 60)]
                node = self.devnet(script=[*self.SCRIPT, *tries])
                result = self.epochwatch("forecast", "--node", node.url, "--netuid", 1, "--json", *flags).json()
                self.assertEqual(result["call_result"], "CallFiltered")
                node.set(head=60)
                filtered = [row["block"] for row in node.refusals(1, 60) if row["error"] == "CallFiltered"]
                self.assertEqual(result["accepted_from_block"], max(filtered) + 1)

    def test_wait_for_open_holds_until_it_ends(self):
        for last, script in (40, []), (20, [at(20, "set_safe_mode", until=1)]):
            with self.subTest(last):
                node = self.devnet(script=[*self.SCRIPT, *script])
                waiting = self.process("wait", "--node", node.url, "--netuid", 1, "--for", "open")
                waiting.wait_for_log("safe mode until block 40")
                self.assertIsNone(waiting.status)
                node.set(head=last - 2)  # the best block is 2 later
                self.assertEqual(waiting.wait(), 0, waiting.describe())
                self.assertIn(f"after block {last}", waiting.stdout)

    def test_every_subnet_counts_as_frozen(self):
        node = self.devnet(script=self.SCRIPT, subnets=3, head=2)
        monitor = self.monitor("--node", node.url, "--db", self.database().conninfo)
        for head, frozen in (4, 0), (5, 3), (39, 3), (40, 0):
            node.set(head=head)
            self.assertEqual(monitor.wait_indexed(head).total("subtensor_subnet_frozen"), frozen, head)

    def test_a_lead_does_not_reach_past_it(self):
        node = self.devnet(script=self.SCRIPT)
        waiting = self.process("wait", "--node", node.url, "--netuid", 1, "--for", "open", "--lead", 5)
        waiting.wait_for_log("safe mode")
        self.assertIsNone(waiting.status)


class WithoutFinalityTest(TestCase):
    """A stall takes half a minute to count, so it begins with the module."""

    @classmethod
    def begin(cls):
        case = cls()
        keep_for_module(case)
        cls.node = case.devnet(block_ms=100, head=100)
        cls.node.set(block_ms=0)
        cls.running = case.monitor("--node", cls.node.url, "--db", case.database().conninfo)
        wait_for_metric(cls.running, "epochwatch_ready", 1)

    def test_run_is_not_ready_until_a_block_is_finalized(self):
        wait_for_problem(self.running, "Finality has stalled")
        self.assertEqual(self.running.metrics().value("epochwatch_ready"), 0)
        self.node.advance()
        wait_for_metric(self.running, "epochwatch_ready", 1)


def setUpModule():
    WithoutFinalityTest.begin()
