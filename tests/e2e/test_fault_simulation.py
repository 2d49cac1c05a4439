"""Mixes every fault at random against `run` and `backfill`, and holds the tables and the messages against a run
without faults.

EPOCHWATCH_TEST_SEEDS is a count, such as 30, or a range, such as 7-7. A seed fixes the chain, the faults and their
order, but not the timing of the processes.
"""

import os
import random
import re
import signal
import time
from collections import Counter

from support import ALICE, BOB, TestCase, wait_until
from support.faults import (
    HISTORY_TABLES,
    HOTKEY_TABLES,
    assert_same_rows,
    frozen,
    ranges,
    set_head,
    wait_for_metric,
    wait_until_complete,
)
from support.script import at

RECENT_BLOCKS = 256
RATE_FORMS = ["-32004", "-32005:retry_after", "-32029:retryAfter", "-32999:retry_after_ms", "http429", "close1008"]

# Each strikes the preferred node: its settings, and the words in the log that prove the recovery path.
NODE_FAULTS = {
    "drop": (lambda dice, _: {"drop_every": dice.randint(8, 25)}, "connection was lost"),
    "garbage": (lambda dice, _: {"garbage_every": dice.randint(8, 25)}, "is not JSON"),
    "null id": (lambda dice, _: {"null_id_every": dice.randint(8, 25)}, "-32700"),
    "unknown block": (lambda dice, _: {"unknown_block_every": dice.randint(2, 9)}, "Header was not found"),
    "busy": (lambda dice, _: {"error_code": dice.choice([4003, -32603, 77])}, "busy"),
    "too many keys": (lambda *_: {"max_keys": 60}, "Response is too big"),
    "oversized": (lambda *_: {"oversized_reply": 17 << 20}, "larger than 16 MiB"),
    "deep": (lambda *_: {"deep_reply": 1000}, "nested deeper"),
    "hang": (lambda *_: {"hang": True}, "no answer in"),
    "handshake": (lambda *_: {"refuse_handshakes": 1, "retry_after_ms": 0}, "HTTP status 429"),
    "rate": (lambda dice, _: {"rate": 10, "rate_form": dice.choice(RATE_FORMS)}, "asks us to slow down"),
    "cut events": (lambda _, block: {"cut_events_at": block}, "events cannot be read.*Trying another node"),
    "wrong parent": (lambda _, block: {"wrong_parent_at": block}, "parent hash is not.*Trying another node"),
}

# The messages that no fault may add or take away. The others say how a seat stood whenever the head was reached.
EPOCH_TROUBLE = {"epochs_skipped", "epochs_resumed", "safety_net_missed"}
OCCURRENCES = {"tempo_changed", "epoch_triggered", "reveal_missed", "version_key_changed"}

# These strike the other nodes meanwhile.
NOISE = [{}, {"latency_ms": 3}, {"drop_every": 41}, {"garbage_every": 43}, {"unknown_block_every": 37}]


def seeds():
    first, dash, last = os.environ.get("EPOCHWATCH_TEST_SEEDS", "1").partition("-")
    return range(int(first), int(last) + 1) if dash else range(1, int(first) + 1)


def write_script(dice, head, silent_from):
    """A validator that commits, reveals and misses on a few subnets, and tempo changes that no rule explains."""
    last_block = head + 700
    calls = []
    for netuid in range(1, 7):
        seat = {"netuid": netuid, "hotkey": ALICE}
        commits = netuid > 1
        for block in range(dice.randint(1, 20), last_block, dice.randint(15, 40)):
            calls.append({"block": block, "call": "register_hotkey", **seat})  # refused unless the subnet is new
            calls.append({"block": block, "call": "set_commit_reveal", "netuid": netuid, "enabled": commits})
            weights = {"call": "commit_weights", "reveal": dice.random() < 0.7} if commits else {"call": "set_weights"}
            calls.append({"block": block + 1, **weights, **seat})
    for block in range(dice.randint(20, 60), last_block, 90):
        calls.append(at(block, "deregister_hotkey", dice.randint(1, 6), hotkey=ALICE))
        calls.append(at(block + 40, "set_version_key", dice.randint(1, 6), version_key=block))
    # A swap in history would call for reading all later blocks again, which only backfill --watch does.
    calls.append(at(head + dice.randint(1, 100), "swap_hotkey", hotkey=ALICE, new_hotkey=BOB))
    for block in range(silent_from + dice.randint(1, 50), last_block, 150):
        netuid = dice.randint(7, 16)
        calls.append({"block": block, "call": "silent_set_tempo", "netuid": netuid, "tempo": 1})
        calls.append({"block": block + 6, "call": "set_tempo", "netuid": netuid, "tempo": 30})
    return calls


class Simulation:
    """Round by round: one fault of the nodes, often one of the machine on top, a backfill, and new blocks."""

    SCENARIO = "storm"
    SLICE_BLOCKS = 30  # of history, for each round's backfill

    def __init__(self, case, seed):
        self.case, self.dice = case, random.Random(seed)
        self.rounds = self.choose_rounds()
        self.mishaps = [self.kill_run, self.kill_backfill, self.crash_database, self.freeze_database, self.add_standby]
        self.mishaps += self.dice.choices([self.kill_run, self.kill_backfill, None], k=len(self.rounds) - 5)
        self.dice.shuffle(self.rounds)
        self.dice.shuffle(self.mishaps)

        self.head = self.first_head = self.oldest = 1 + self.count_history_blocks()
        upgrade = self.head + self.dice.randint(1, 150)
        self.first = case.devnet(
            scenario=self.SCENARIO,
            seed=seed,
            head=self.head,
            spec=410,
            upgrade=[f"{self.dice.randint(50, 200)}:440", f"{upgrade}:483", f"{upgrade + 2}:9000"],
            script=write_script(self.dice, self.head, self.head - 200),
        )
        self.second, self.archive = case.peer(self.first), case.peer(self.first)
        self.nodes = [self.first, self.second, self.archive]
        self.sound = {name: value for name, value in self.first.set().items() if name != "head"}
        stranger = case.devnet(seed=seed + 1, head=2000, subnets=1)

        self.db, self.hook = case.database(), case.receiver()
        self.stale = set()  # the blocks that may have been old by the time that they were stored
        self.leapt = set()  # the blocks of a long outage, whose skips are told from the state after it
        self.flags = ["--db", self.db.conninfo, "--watch", ALICE, "--log-level", "debug"]
        self.flags += ["--node", self.first.url, "--node", self.second.http_url, "--node", stranger.url]
        self.flags += ["--archive", self.archive.url]
        # The database learns its chain from a node that is known to be ours.
        case.epochwatch("backfill", *self.flags[:4], "--node", self.first.url, "--from", self.head)
        self.processes = []
        self.monitor = self.start_run()
        self.backfill, self.slice = None, []
        self.read = {}  # how much of each log is older than the round

    def choose_rounds(self):
        return [*NODE_FAULTS, "stuck", "mute", "unreadable", "outage", "odd", "syncing", "wiped"]

    def count_history_blocks(self):
        return self.SLICE_BLOCKS * len(self.rounds)

    def choose_slice(self):
        """Moves `oldest`, and returns the flags of this round's backfill."""
        self.oldest -= self.SLICE_BLOCKS
        return ["--from", self.oldest, "--to", self.oldest + self.SLICE_BLOCKS - 1]

    def start_run(self):
        self.processes.append(self.case.monitor(*self.flags, "--request-timeout", 5, "--webhook", self.hook.url))
        return self.processes[-1]

    def start_backfill(self):
        timeout = ["--request-timeout", 1] if self.first.set()["hang"] else []
        # A pause at its start can fail the first connection to every node, the sound ones too.
        self.backfill = self.case.process("backfill", *self.flags, *self.slice, *timeout, "--connect-timeout", 60)
        self.processes.append(self.backfill)

    def advance(self, blocks, nodes=None):
        self.head += blocks
        set_head(self.head, *(nodes or self.nodes))

    def log(self):
        """Of every process, since the round began."""
        return "".join(process.stderr[self.read.get(process, 0) :] for process in self.processes)

    def has_logged(self, pattern):
        return re.search(pattern, self.log())

    def expect(self, pattern):
        wait_until(lambda: self.has_logged(pattern), repr(pattern))

    def play(self):
        for fault, mishap in zip(self.rounds, self.mishaps, strict=True):
            try:
                self.play_round(fault, mishap)
            except AssertionError as error:
                faults = f"{fault} and {mishap and mishap.__name__}"
                raise AssertionError(f"under {faults}:\n{self.log()[-6000:]}") from error
        self.monitor.wait_for_log("it is of another chain")
        wait_until_complete(self.monitor, 1, self.head)

    def play_round(self, fault, mishap):
        self.monitor.wait_indexed(self.head)
        self.read = {process: len(process.stderr) for process in self.processes}
        self.slice, began_at = self.choose_slice(), self.head
        for node in self.second, self.archive:
            node.set(**self.dice.choice(NOISE))
        if fault in NODE_FAULTS:
            self.spoil_node(*NODE_FAULTS[fault])
        else:
            self.start_backfill()
            getattr(self, f"play_{fault}")()
        if mishap:
            mishap()
        # One node or another always has what is needed, so neither command may give up.
        self.case.assertEqual(self.backfill.wait(), 0, self.backfill.describe())
        self.monitor.wait_indexed(self.head)
        for node in self.nodes:
            node.set(**self.sound, head=self.head)
        wait_until_complete(self.monitor, self.oldest, self.head)
        self.stale.update(range(began_at + 1, self.head - RECENT_BLOCKS + 1))
        if self.head - began_at > RECENT_BLOCKS:
            self.leapt.update(range(began_at + 1, self.head + 1))

    def spoil_node(self, settings, proof):
        self.first.set(**settings(self.dice, self.oldest + self.dice.randrange(self.SLICE_BLOCKS)))
        self.start_backfill()
        for _ in range(3):
            self.advance(self.dice.randint(1, 6))
        wait_until(lambda: self.has_logged(proof) or self.backfill.status is not None, repr(proof))
        # Both may have had reason to prefer another node. A new process has none.
        for attempt in range(5):
            if self.has_logged(proof):
                break
            self.monitor.wait_indexed(self.head)
            self.monitor.kill()
            self.first.set(**settings(random.Random(attempt), self.head + 10))
            self.advance(20)
            self.monitor = self.start_run()
            self.monitor.wait_indexed(self.head)
        self.case.assertRegex(self.log(), proof)
        self.first.set(rate=0, oversized_reply=0)  # more of these would only take time

    def play_stuck(self):
        self.advance(self.dice.randint(11, 20), [self.second, self.archive])
        self.monitor.wait_indexed(self.head)
        wait_for_metric(self.monitor, "epochwatch_node_active", 0, node=self.first.url)

    def play_mute(self):
        self.first.set(mute=True)
        self.advance(self.dice.randint(11, 20))
        self.monitor.wait_indexed(self.head)

    def play_odd(self):
        for fault in "null_values", "empty_keys", "null_values":
            self.first.set(**{fault: 1})
            self.advance(self.dice.randint(1, 6))
            self.monitor.wait_indexed(self.head)

    def play_syncing(self):
        self.first.set(syncing=True, served_head=self.head + 5)
        self.advance(self.dice.randint(16, 25))
        self.monitor.wait_indexed(self.head)

    def play_wiped(self):
        self.first.set(served_head=self.dice.randint(1, 50))
        self.advance(self.dice.randint(1, 6))
        self.monitor.wait_indexed(self.head)

    def play_unreadable(self):
        fault, block = self.dice.choice(["cut_events_at", "wrong_parent_at"]), self.head + self.dice.randint(1, 9)
        for node in self.nodes:
            node.set(**{fault: block})
        self.advance(10)
        self.expect(f"leaving a gap of block {block}")

    def play_outage(self):
        self.monitor.send_signal(signal.SIGSTOP)
        for node in self.first, self.second:
            node.set(keep=self.dice.randint(20, 100))
        self.advance(self.dice.randint(270, 300))
        self.monitor.send_signal(signal.SIGCONT)
        self.expect("jumping to the head")
        self.monitor.wait_indexed(self.head)
        wait_until(lambda: self.monitor.metrics().total("epochwatch_node_failures_total", kind="pruned"), "pruning")

    def kill_run(self):
        self.advance(self.dice.randint(1, 6))
        time.sleep(self.dice.uniform(0, 0.03))
        self.case.assertEqual(self.monitor.kill(), -signal.SIGKILL, self.monitor.describe())
        self.monitor = self.start_run()

    def kill_backfill(self):
        self.case.assertIn(self.backfill.kill(), (0, -signal.SIGKILL), self.backfill.describe())
        self.start_backfill()

    def crash_database(self):
        self.advance(self.dice.randint(1, 6))
        self.dice.choice([self.case.postgres.crash, self.case.postgres.stop])()
        self.advance(self.dice.randint(1, 6))
        wait_for_metric(self.monitor, "epochwatch_database_up", 0)
        self.case.postgres.start()
        self.expect("the database is back")

    def freeze_database(self):
        with frozen(self.db):
            self.advance(self.dice.randint(1, 6))
            wait_until(lambda: self.monitor.get("/api/v1/forecasts").json()["block"] == self.head, "the forecast")
            self.case.assertLess(self.monitor.metrics().value("epochwatch_indexed_block"), self.head)

    def add_standby(self):
        standby = self.start_run()
        for _ in range(2):
            self.advance(self.dice.randint(1, 6))
            standby.wait_indexed(self.head)
        self.case.assertEqual(self.monitor.terminate(), 0)
        self.monitor = standby


class InferenceSimulation(Simulation):
    """A storm is too dense to infer. Here one round infers a slice of a quiet chain, and the next reads it in full."""

    SCENARIO = "quiet"
    SLICE_BLOCKS = 500
    inferred_blocks = 0

    def choose_rounds(self):
        return self.dice.sample([fault for fault in super().choose_rounds() if fault != "outage"], 6)

    def count_history_blocks(self):
        return super().count_history_blocks() // 2

    def choose_slice(self):
        if self.slice[-1:] != ["--infer"]:
            return [*super().choose_slice(), "--infer"]
        span = f"between {self.oldest} and {self.oldest + self.SLICE_BLOCKS - 1}"
        slots = self.db.rows(f"select block, netuid, outcome from epochwatch.epochs where block {span} order by 1, 2")
        true_slots = self.first.epochs(self.oldest, self.oldest + self.SLICE_BLOCKS - 1)
        self.case.assertEqual(slots, [{key: slot[key] for key in slots[0]} for slot in true_slots])
        self.inferred_blocks += sum(last - first + 1 for first, last in ranges(self.db, "inferred_ranges"))
        return self.slice[:-1]

    def play(self):
        super().play()
        self.case.assertGreater(self.inferred_blocks, 0)


class FaultSimulationTest(TestCase):
    def follow_without_faults(self, simulation):
        devnet, db, hook = self.peer(simulation.first), self.database(), self.receiver()
        flags = ["--db", db.conninfo, "--node", devnet.url, "--watch", ALICE]
        self.epochwatch("backfill", *flags, "--from", 1)
        monitor = self.monitor(*flags, "--webhook", hook.url)
        for head in [*range(simulation.first_head, simulation.head, 50), simulation.head]:
            devnet.set(head=head)
            monitor.wait_indexed(head)
        return devnet, db, hook

    def count_posted(self, db, hook, simulation):
        """How often each message came that no fault may add or take away. A repeated id counts once."""
        wait_until(lambda: db.value("select count(*) = count(delivered_at) from epochwatch.outbox"), "an empty outbox")
        # What a slot means depends on the one before, and history is filled while the head is followed.
        query = f"""
            select netuid, min(block) as block from epochwatch.epochs
            where block >= {simulation.first_head} and outcome = 'ran' group by 1"""
        first_epochs = {row["netuid"]: row["block"] for row in db.rows(query)}

        def is_certain(message):
            block = message["block"]
            if message["type"] in EPOCH_TROUBLE:
                return block > first_epochs.get(message["netuid"], simulation.head) and block not in simulation.leapt
            return message["type"] in OCCURRENCES and block not in simulation.stale

        def identify(message):
            """The id of a missed reveal names the oldest commit known by then, so it can depend on the gaps."""
            if message["type"] != "reveal_missed":
                return message["id"]
            return tuple(message[key] for key in ("netuid", "block", "hotkey", "mechanism", "kind", "reason"))

        messages = {message["id"]: message for message in hook.accepted()}.values()
        return Counter(identify(message) for message in messages if is_certain(message))

    def assert_losses_are_true(self, hook, reference):
        """A swap is told once, and each lost uid at most once: it may have come and gone within a lag."""
        messages = {message["id"]: message for message in hook.accepted()}.values()
        swaps = [message["new_hotkey"] for message in messages if message["type"] == "hotkey_swapped"]
        self.assertEqual(swaps, [row["new_hotkey"] for row in reference.rows("select * from epochwatch.hotkey_swaps")])
        untold = reference.rows("select netuid, block from epochwatch.deregistrations order by block")
        for message in (message for message in messages if message["type"] == "deregistered"):
            earlier = [row for row in untold if row["netuid"] == message["netuid"] and row["block"] <= message["block"]]
            self.assertTrue(earlier and (earlier[-1]["block"] == message["block"] or not message["exact"]), message)
            untold.remove(earlier[-1])

    def simulate(self, simulation):
        simulation.play()
        devnet, reference, hook = self.follow_without_faults(simulation)
        tables = HISTORY_TABLES | HOTKEY_TABLES
        if simulation.SCENARIO == "storm":
            for table in tables.keys() - {"inferred_ranges"}:
                self.assertTrue(reference.value(f"select count(*) from epochwatch.{table}"), f"{table} is empty")
        assert_same_rows(self, simulation.db, reference, tables)
        self.assert_history_matches(simulation.db, devnet, 1, simulation.head, divergences=True)

        expected = self.count_posted(reference, hook, simulation)
        self.assertTrue(expected)
        self.assertEqual(self.count_posted(simulation.db, simulation.hook, simulation), expected)
        self.assert_losses_are_true(simulation.hook, reference)


def add_tests(seed):
    for name, kind in ("test_seed", Simulation), ("test_inference_seed", InferenceSimulation):
        setattr(FaultSimulationTest, f"{name}_{seed}", lambda self, kind=kind: self.simulate(kind(self, seed)))


for each_seed in seeds():
    add_tests(each_seed)
