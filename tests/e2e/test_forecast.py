"""The wiring of `forecast`, whose answers are tested in tests/simulation/reports_test.cpp."""

import unicodedata
import unittest
from datetime import datetime
from typing import Any

from support import Devnet, TestCase
from support.names import CLEANED_NAMES, HOSTILE_NAME_CALLS


class ForecastTest(TestCase):
    def text(self, devnet: Devnet, *flags: object) -> str:
        return self.epochwatch("forecast", "--node", devnet.url, *flags).stdout

    def json(self, devnet: Devnet, *flags: object) -> Any:
        return self.epochwatch("forecast", "--node", devnet.url, "--json", *flags).json()

    def test_at_gives_the_forecast_of_that_time(self) -> None:
        devnet = self.devnet(scenario="storm", head=100)
        then = self.json(devnet)
        devnet.advance(50)
        self.assertEqual(self.json(devnet, "--at", 100), then)

    def test_times_follow_a_chain_of_250_ms_blocks(self) -> None:
        devnet = self.devnet(subnets=1, tempo=2000, head=50, block_ms=250)
        result = self.json(devnet, "--at", 50)  # later blocks are stamped by the clock, and are late on a busy machine
        ahead = datetime.fromisoformat(result["subnets"][0]["next_epoch_time"]) - datetime.fromisoformat(result["time"])
        self.assertEqual(result["block_time_seconds"], 0.25)
        self.assertEqual(ahead.total_seconds(), (2000 - 50) / 4)

    def test_the_rules_and_the_number_of_epochs_are_chosen_by_flags(self) -> None:
        result = self.json(self.devnet(subnets=1, rules="draft"), "--rules", "draft", "--epochs", 4)
        self.assertEqual((result["rules"], len(result["subnets"][0]["epochs"])), ("draft", 4))

    def test_a_what_if_has_three_epochs(self) -> None:
        result = self.json(self.devnet(), "--netuid", 1, "--set-tempo", 720)
        self.assertEqual((result["call_result"], len(result["subnets"][0]["epochs"])), ("accepted", 3))

    def test_a_block_that_is_not_finalized_is_an_error(self) -> None:
        done = self.epochwatch("forecast", "--node", self.devnet().url, "--at", 11, status=1)
        self.assertIn("not finalized yet", done.stderr)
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


if __name__ == "__main__":
    unittest.main()
