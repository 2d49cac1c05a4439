"""The wiring of `cooldowns` and of `wait --call`. Their answers are tested in tests/simulation/."""

import re
import unittest
from typing import Any

from support import ROOT, Devnet
from support.script import at
from test_wait import WaitCase

RHO = "AdminUtils.sudo_set_rho"


class CooldownsTest(WaitCase):
    def calls(self, devnet: Devnet, *flags: object) -> dict[str, Any]:
        document = self.epochwatch("cooldowns", "--node", devnet.url, "--netuid", 1, "--json", *flags).json()
        return {call["extrinsic"]: call for call in document["calls"]}

    def test_it_answers_for_the_head_or_for_an_earlier_block(self) -> None:
        devnet = self.chain(at(5, "set_rho", 1), head=92)
        self.assertEqual(self.calls(devnet, "--at", 4)[RHO]["result"], "accepted")
        text = self.epochwatch("cooldowns", "--node", devnet.url, "--netuid", 1).stdout
        self.assertRegex(text, rf"{RHO} +TxRateLimitExceeded +205 ")
        self.assertIn("TxRateLimitExceeded: the last such call was too recent", text)

    def test_the_manual_names_every_key(self) -> None:
        manual = (ROOT / "docs/commands.md").read_text("utf-8")
        (example,) = re.findall(r"(?ms)^## cooldowns.*?^```json\n(.*?)^```", manual)
        self.assertEqual(re.findall(r'"(\w+)":', example), list(self.calls(self.chain())[RHO]))

    def test_it_takes_two_requests_more_than_a_forecast(self) -> None:
        reads = []
        for command in ("forecast", "cooldowns"):
            devnet = self.chain()
            self.epochwatch(command, "--node", devnet.url, "--netuid", 1)
            reads.append(devnet.stats()["methods"]["state_queryStorageAt"])
        self.assertEqual(reads[1] - reads[0], 2)


class WaitForCallTest(WaitCase):
    def test_the_cooldown_is_read_again_when_the_tempo_changes(self) -> None:
        devnet = self.chain(at(5, "set_rho", 1), at(14, "set_tempo", 1, tempo=30))
        process = self.start(devnet, "open", "--call", "Rho")
        self.assertIn(f"opening for {RHO} is at block 205", process.stderr)
        self.move(devnet, 15)
        process.wait_for_log("is at block 65")
        self.move(devnet, 64)
        self.assert_returns(process, f"subnet 1 is open for {RHO} after block 64")

    def test_an_unknown_call_is_wrong_usage(self) -> None:
        process = self.process("wait", "--node", self.chain().url, "--netuid", 1, "--for", "open", "--call", "roh")
        self.assert_fails(process, "nearest are sudo_set_rho", status=2)


if __name__ == "__main__":
    unittest.main()
