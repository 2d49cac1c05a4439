"""`forecast` and its what-ifs, held against what the chain goes on to do."""

import re
import unicodedata
import unittest
from datetime import datetime
from typing import Any

from support import Devnet, TestCase
from support.names import CLEANED_NAMES, HOSTILE_NAME_CALLS
from support.script import at


def slots(devnet: Devnet, netuid: int, after: int, count: int) -> list[tuple[int, str, int]]:
    found = [epoch for epoch in devnet.epochs(after + 1, devnet.head) if epoch["netuid"] == netuid]
    return [(epoch["block"], epoch["cause"], epoch["due_block"]) for epoch in found[:count]]


def promised(subnet: Any) -> list[tuple[int, str, int]]:
    return [(epoch["block"], epoch["cause"], epoch["due_block"]) for epoch in subnet["epochs"]]


class ForecastCase(TestCase):
    def text(self, devnet: Devnet, *flags: object) -> str:
        return self.epochwatch("forecast", "--node", devnet.url, *flags).stdout

    def json(self, devnet: Devnet, *flags: object) -> Any:
        return self.epochwatch("forecast", "--node", devnet.url, "--json", *flags).json()


class ForecastTest(ForecastCase):
    def test_the_chain_does_what_was_forecast(self) -> None:
        always = [at(5, "set_tempo", 1, tempo=45), at(5, "set_tempo", 2, tempo=7), at(6, "set_inconsistent", 2)]
        anchored = [at(28, "trigger", 3), at(7, "register_subnet", 256, tempo=30)]
        null = [at(8, "set_consensus", 6, consensus="Null")]
        for spec, rules, name, script in [
            (400, "auto", "legacy", always),
            (423, "auto", "stateful", always + anchored),
            (438, "auto", "tight net", always + anchored),
            (475, "auto", "Null cap", always + anchored + null),
            (483, "auto", "Null first", always + anchored + null),
            (483, "draft", "draft", always + anchored),
        ]:
            with self.subTest(name):
                chain = {"rules": rules} if rules == "draft" else {}
                devnet = self.devnet(spec=spec, subnets=9, tempo=30, head=31, script=script, **chain)
                result = self.json(devnet, "--epochs", 4, "--rules", rules)
                devnet.advance(250)
                self.assertEqual((result["block"], result["spec_version"], result["rules"]), (31, spec, name))
                self.assertEqual([subnet["netuid"] for subnet in result["subnets"] if subnet["skipping"]], [2])
                held_back = {one["netuid"]: one["held_back_rao"] for one in result["subnets"] if one["held_back_rao"]}
                self.assertEqual(held_back, {2: (31 - (result["subnets"][1]["last_epoch_block"] or 0)) * 10**9})
                for subnet in result["subnets"]:
                    self.assertEqual(promised(subnet), slots(devnet, subnet["netuid"], 31, 4), subnet["netuid"])
                    self.assertEqual(subnet["next_epoch_block"], subnet["epochs"][0]["block"])

    def test_at_gives_the_forecast_of_that_time(self) -> None:
        devnet = self.devnet(scenario="storm", head=100)
        then = self.json(devnet)
        devnet.advance(50)
        self.assertEqual(self.json(devnet, "--at", 100), then)

    def test_the_table_is_soonest_first(self) -> None:
        script = [at(0, "set_name", 3, name=b"Third".hex()), at(5, "set_tempo", 4, tempo=0), at(9, "trigger", 5)]
        devnet = self.devnet(subnets=5, tempo=100, head_time_ms=1_700_000_000_000, script=script)
        self.assertEqual(
            self.text(devnet),
            """\
After block 10 (2023-11-14 22:13:20 UTC): spec 483, Null first rules, 12 s a block.

NETUID  NAME   TEMPO  EPOCH       IN  AT (UTC)             CAUSE    FREEZE FROM  NOTE
     5           100     19   1m 48s  2023-11-14 22:15:08  trigger           11  frozen now
     1           100    100  18m 00s  2023-11-14 22:31:20  tempo             91
     2           100    100  18m 00s  2023-11-14 22:31:20  tempo             91
     3  Third    100    101  18m 12s  2023-11-14 22:31:32  tempo             91  deferred by 1 block; \
the node's API says 100: it ignores the per-block cap
     4             0      -        -  -                    -                  -  never runs
""",
        )

    def test_the_json_says_where_the_nodes_api_differs(self) -> None:
        devnet = self.devnet(subnets=4, tempo=100, script=[at(10, "set_tempo", 4, tempo=200)])
        self.assertEqual(
            [(subnet["next_epoch_block"], subnet["node_api"]) for subnet in self.json(devnet)["subnets"]],
            [
                (100, None),
                (100, None),
                (101, {"next_epoch_block": 100, "reason": "it ignores the per-block cap"}),
                (201, {"next_epoch_block": 210, "reason": "it ignores the safety net"}),
            ],
        )

    def test_times_follow_a_chain_of_250_ms_blocks(self) -> None:
        devnet = self.devnet(subnets=1, tempo=2000, head=50, block_ms=250)
        result = self.json(devnet, "--at", 50)  # later blocks are stamped by the clock, and are late on a busy machine
        ahead = datetime.fromisoformat(result["subnets"][0]["next_epoch_time"]) - datetime.fromisoformat(result["time"])
        self.assertEqual(result["block_time_seconds"], 0.25)
        self.assertEqual(ahead.total_seconds(), (2000 - 50) / 4)

    def test_what_cannot_be_forecast_is_an_error(self) -> None:
        devnet = self.devnet(subnets=2, spec=400)
        for flags, message in [
            (("--netuid", 3), "subnet 3 does not exist"),
            (("--netuid", 0), "root network"),
            (("--at", 11), "not finalized yet"),
            (("--netuid", 1, "--trigger"), "legacy scheduler"),
        ]:
            with self.subTest(flags):
                done = self.epochwatch("forecast", "--node", devnet.url, *flags, status=1)
                self.assertIn(message, done.stderr)
                self.assertEqual(done.stdout, "")

    def test_hostile_names_are_harmless(self) -> None:
        devnet = self.devnet(subnets=len(CLEANED_NAMES), script=HOSTILE_NAME_CALLS)
        self.assertEqual({subnet["netuid"]: subnet["name"] for subnet in self.json(devnet)["subnets"]}, CLEANED_NAMES)
        rows = self.text(devnet).split("\n")[3:-1]
        self.assertEqual(len(rows), len(CLEANED_NAMES))
        self.assertEqual([row for row in rows if not row.isprintable()], [])
        before_tempo = [row[: row.index("  360  ")] for row in rows]
        widths = {sum(1 + (unicodedata.east_asian_width(each) == "W") for each in text) for text in before_tempo}
        self.assertEqual(len(widths), 1, "the columns stay in line")


class WhatIfTest(ForecastCase):
    PLAIN = at(0, "set_commit_reveal", 1, enabled=False)

    def chain(self, head: int, *script: Any) -> Devnet:
        return self.devnet(subnets=3, tempo=60, min_tempo=40, head=head, script=list(script))

    def test_an_accepted_call_has_the_forecast_effect(self) -> None:
        for flags, call, first in [
            (("--set-tempo", 120), at(71, "set_tempo", 1, tempo=120, checked=True), (181, "safety_net", None)),
            (("--set-tempo", 40), at(71, "set_tempo", 1, tempo=40, checked=True), (101, "safety_net", None)),
            (("--trigger",), at(71, "trigger", 1, checked=True), (81, "trigger", 72)),
        ]:
            with self.subTest(flags):
                result = self.json(self.chain(70, self.PLAIN), "--netuid", 1, *flags)
                self.assertEqual((result["call_result"], result["call_block"]), ("accepted", 71))
                (after,), (before,) = result["subnets"], result["subnets_without_call"]
                self.assertEqual((after["next_epoch_block"], after["cause"], after["freeze_from_block"]), first)
                self.assertEqual(promised(after), slots(self.chain(500, self.PLAIN, call), 1, 71, 3))
                self.assertEqual(promised(before), slots(self.chain(500, self.PLAIN), 1, 71, 3))

    def test_a_refused_call_is_accepted_from_the_block_that_is_named(self) -> None:
        for head, earlier, tempo, error in [
            (52, [], 80, "AdminActionProhibitedDuringWeightsWindow"),
            (20, [at(15, "set_tempo", 1, tempo=50, owner=True)], 80, "TxRateLimitExceeded"),
            (20, [at(18, "trigger", 1)], None, "EpochTriggerAlreadyPending"),
            (52, [], None, "AutoEpochAlreadyImminent"),
            (30, [at(5, "trigger", 1)], None, "TxRateLimitExceeded"),
        ]:
            with self.subTest(error=error, tempo=tempo):
                flags = ("--netuid", 1, *(("--set-tempo", tempo) if tempo else ("--trigger",)))
                devnet = self.chain(head, self.PLAIN, *earlier)
                result = self.json(devnet, *flags)
                accepted = result["accepted_from_block"]
                self.assertEqual(result["call_result"], error)
                self.assertEqual(result["subnets"], result["subnets_without_call"])
                self.assertRegex(
                    self.text(devnet, *flags), rf"refused with {error}: .+\n.*accepted from block {accepted},"
                )

                call = {"call": "set_tempo", "tempo": tempo} if tempo else {"call": "trigger"}
                tries = [
                    {"block": block, "netuid": 1, "checked": True, **call} for block in range(head + 1, accepted + 1)
                ]
                refusals = self.chain(accepted, self.PLAIN, *earlier, *tries).refusals(0, accepted)
                self.assertEqual([refusal["block"] for refusal in refusals], list(range(head + 1, accepted)))
                self.assertEqual(refusals[0]["error"], error)

    def test_a_call_that_waiting_does_not_help(self) -> None:
        devnet = self.chain(20)
        for flags, error in [
            (("--set-tempo", 39), "TempoOutOfBounds"),
            (("--trigger",), "DynamicTempoBlockedByCommitReveal"),
        ]:
            with self.subTest(error):
                result = self.json(devnet, "--netuid", 1, *flags)
                self.assertEqual((result["call_result"], result["accepted_from_block"]), (error, None))
                self.assertIn("Waiting will not change that", self.text(devnet, "--netuid", 1, *flags))

    def test_the_text_shows_before_and_after_and_the_early_epoch(self) -> None:
        before, after = self.text(self.chain(70), "--netuid", 1, "--set-tempo", 120).split("With the call:")
        self.assertIn("in block 71 would be accepted", before)
        self.assertEqual(re.findall(r"(?m)^ +1 +60 +(\d+)", before), ["120", "180", "240"])
        self.assertEqual(re.findall(r"(?m)^ +1 +120 +(\d+)", after), ["181", "301", "421"])
        self.assertIn("the node's API says 191: it ignores the safety net", after)
        self.assertIn("an early epoch at block 181, with no freeze before it", after)


if __name__ == "__main__":
    unittest.main()
