"""The views over an indexed storm, against a block-by-block walk through the node's own record."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from support import Devnet, TestCase

Row = dict[str, Any]


@dataclass
class Watch:
    """What the walk remembers of one subnet."""

    last_ran: int | None = None
    tempo_changed: bool = False
    skips: list[Row] = field(default_factory=list)
    waits: list[int] = field(default_factory=list)
    triggers: list[int] = field(default_factory=list)


class Truth:
    """Each view's rows for some stretches of the chain. The last one ends at the head."""

    def __init__(self, devnet: Devnet, stretches: list[tuple[int, int]]) -> None:
        self.rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self._watches: dict[int, Watch] = defaultdict(Watch)
        for first, last in stretches:
            # Within a block, the slots come before all events.
            for row in sorted(devnet.epochs(first, last) + devnet.events(first, last), key=lambda row: row["block"]):
                if "outcome" in row:
                    self._slot(row)
                elif "netuid" in row["args"]:
                    self._event(row["args"]["netuid"], row)
            for netuid in list(self._watches):
                self._forget(netuid, "open" if last == devnet.head else "unobserved")

    def _slot(self, slot: Row) -> None:
        netuid, block, watch = slot["netuid"], slot["block"], self._watches[slot["netuid"]]
        self._end_waits(netuid, block, slot["outcome"])
        if slot["outcome"] == "skipped":
            watch.skips.append(slot)
            return
        if watch.last_ran is not None:
            drift = None if watch.tempo_changed else block - watch.last_ran - slot["tempo"]
            interval = (netuid, watch.last_ran, block, drift, slot["cause"], bool(watch.skips))
            self.rows["epoch_intervals"].append(interval)
        self._end_skips(netuid, block, "recovered")
        self._watches[netuid] = Watch(last_ran=block)

    def _event(self, netuid: int, event: Row) -> None:
        watch = self._watches[netuid]
        match event["name"]:
            case "TempoSet":
                watch.tempo_changed = True
            case "EpochTriggered":
                watch.triggers.append(event["block"])
            case "EpochDeferred":
                watch.waits.append(event["block"])
            case "NetworkRemoved":
                self._forget(netuid, "dissolved")

    def _forget(self, netuid: int, status: str) -> None:
        self._end_waits(netuid, None, status)
        self._end_skips(netuid, None, status)
        del self._watches[netuid]

    def _end_waits(self, netuid: int, block: int | None, status: str) -> None:
        watch = self._watches[netuid]
        self.rows["trigger_latencies"] += [(netuid, called, block, status) for called in watch.triggers]
        if watch.waits:
            self.rows["deferral_chains"].append((netuid, watch.waits[0], len(watch.waits), block, status))
        watch.triggers, watch.waits = [], []

    def _end_skips(self, netuid: int, block: int | None, status: str) -> None:
        skips = self._watches[netuid].skips
        missed = [slot for slot in skips if slot["cause"] == "safety_net"]
        for view, slots in [("skip_incidents", skips), ("missed_safety_net_epochs", missed)]:
            if slots:
                self.rows[view].append((netuid, slots[0]["block"], slots[-1]["block"], len(slots), block, status))


WALKED_COLUMNS = {
    "epoch_intervals": "netuid, from_block, block, drift_blocks, cause, after_skips",
    "trigger_latencies": "netuid, block, epoch_block, status",
    "deferral_chains": "netuid, first_block, deferred_blocks, epoch_block, status",
    "skip_incidents": "netuid, first_block, last_block, skipped_slots, recovered_block, status",
    "missed_safety_net_epochs": "netuid, first_block, last_block, missed_slots, recovered_block, status",
}


class StormTest(TestCase):
    def test_the_views_with_gaps_and_once_they_are_filled(self):
        self.node, self.db = self.devnet(scenario="storm", head=2000), self.database()
        for stretches in [[(1, 600), (602, 1200), (1300, 2000)], [(1, 2000)]]:
            with self.subTest(stretches=stretches):
                for first, last in stretches:
                    self.epochwatch(
                        "backfill", "--node", self.node.url, "--db", self.db.conninfo, "--from", first, "--to", last
                    )
                truth = Truth(self.node, stretches)
                for view, columns in WALKED_COLUMNS.items():
                    self.assert_rows(f"select {columns} from epochwatch.{view}", truth.rows[view])

        slots, events = self.node.epochs(1, 2000), self.node.events(1, 2000)
        self.assertIn("dissolved", {row[-1] for view in WALKED_COLUMNS for row in truth.rows[view]})
        self.assert_crowds(slots, events)
        self.assert_tempos(slots)
        self.assert_daily_totals(slots)

    def assert_rows(self, query, expected):
        self.assertTrue(expected, f"the storm gives nothing for: {query}")
        found, wanted = Counter(tuple(row.values()) for row in self.db.rows(query)), Counter(expected)
        self.assertEqual((list(found - wanted)[:5], list(wanted - found)[:5]), ([], []), f"surplus, missing: {query}")

    def assert_crowds(self, slots, events):
        waiting = Counter(event["block"] for event in events if event["name"] == "EpochDeferred")
        ran = Counter(slot["block"] for slot in slots if slot["outcome"] == "ran")
        self.assert_rows(
            "select block, ran, deferred from epochwatch.crowded_blocks",
            [(block, ran[block], count) for block, count in waiting.items()],
        )

    def assert_tempos(self, slots):
        """Exactly one range holds the block before each slot, and it has the slot's tempo."""
        self.assert_rows(
            """select netuid, block, history.tempo
               from epochwatch.epochs join epochwatch.tempo_history as history using (netuid)
               where block - 1 between from_block and to_block""",
            [(slot["netuid"], slot["block"], slot["tempo"]) for slot in slots if slot["block"] > 1],
        )

    def assert_daily_totals(self, slots):
        counts = Counter(slot["cause"] if slot["outcome"] == "ran" else "skipped" for slot in slots)
        self.assert_rows(
            """select sum(tempo_epochs) as tempo, sum(trigger_epochs) as trigger, sum(safety_net_epochs) as safety_net,
                      sum(skipped_slots) as skipped
               from epochwatch.daily_cadence""",
            [(counts["tempo"], counts["trigger"], counts["safety_net"], counts["skipped"])],
        )
