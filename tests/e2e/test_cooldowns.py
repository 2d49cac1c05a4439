"""`cooldowns`, and what `wait --call` and the what-ifs share with it."""

import re
import unittest
from typing import Any

from support import ROOT, Devnet
from support.script import at
from test_wait import WaitCase

RHO = "AdminUtils.sudo_set_rho"
FROZEN = "AdminActionProhibitedDuringWeightsWindow"


class CooldownsTest(WaitCase):
    def calls(self, devnet: Devnet, *flags: object) -> dict[str, Any]:
        document = self.epochwatch("cooldowns", "--node", devnet.url, "--netuid", 1, "--json", *flags).json()
        return {call["extrinsic"]: call for call in document["calls"]}

    def test_each_call_has_its_own_answer_and_blocked_ones_come_first(self) -> None:
        devnet = self.chain(at(5, "set_rho", 1), at(5, "set_rho", 2), head=92)
        answers = [(name, call["result"], call["accepted_from_block"]) for name, call in self.calls(devnet).items()]
        self.assertEqual(
            answers,
            [
                ("AdminUtils.sudo_set_immunity_period", FROZEN, 100),
                ("AdminUtils.sudo_set_tempo", FROZEN, 100),
                ("FutureSetting", FROZEN, 100),  # no call is known to use it
                (RHO, "TxRateLimitExceeded", 205),
                ("SubtensorModule.trigger_epoch", "DynamicTempoBlockedByCommitReveal", None),
                ("AdminUtils.sudo_set_sn_owner_hotkey", "accepted", 93),
            ],
        )
        self.assertEqual(self.calls(devnet, "--at", 4)[RHO]["result"], "accepted")
        text = self.epochwatch("cooldowns", "--node", devnet.url, "--netuid", 1).stdout
        self.assertRegex(text, rf"{RHO} +TxRateLimitExceeded +205 ")
        self.assertIn("TxRateLimitExceeded: the last such call was too recent", text)

    def test_the_manual_names_every_key(self) -> None:
        manual = (ROOT / "docs/commands.md").read_text("utf-8")
        (example,) = re.findall(r"(?ms)^## cooldowns.*?^```json\n(.*?)^```", manual)
        self.assertEqual(re.findall(r'"(\w+)":', example), list(self.calls(self.chain())[RHO]))

    def test_before_its_move_the_tempo_has_another_call(self) -> None:
        calls = self.calls(self.chain(spec=424))
        self.assertEqual([name for name in calls if "tempo" in name], ["SubtensorModule.set_tempo"])

    def test_it_takes_two_requests_more_than_a_forecast(self) -> None:
        reads = []
        for command in ("forecast", "cooldowns"):
            devnet = self.chain()
            self.epochwatch(command, "--node", devnet.url, "--netuid", 1)
            reads.append(devnet.stats()["methods"]["state_queryStorageAt"])
        self.assertEqual(reads[1] - reads[0], 2)

    def test_a_coldkey_swap_refuses_every_call(self) -> None:
        devnet = self.chain(at(3, "announce_coldkey_swap", 1), at(8, "dispute_coldkey_swap", 1))
        for block, error in [(7, "ColdkeySwapAnnounced"), (8, "ColdkeySwapDisputed")]:
            calls = self.calls(devnet, "--at", block).values()
            answers = {(call["result"], call["accepted_from_block"]) for call in calls}
            for call in (["--set-tempo", 400], ["--trigger"]):
                flags = ("--node", devnet.url, "--netuid", 1, "--at", block, "--json", *call)
                what_if = self.epochwatch("forecast", *flags).json()
                answers.add((what_if["call_result"], what_if["accepted_from_block"]))
            self.assertEqual(answers, {(error, None)})


class WaitForCallTest(WaitCase):
    def test_the_cooldown_is_read_again_when_the_tempo_changes(self) -> None:
        devnet = self.chain(at(5, "set_rho", 1), at(14, "set_tempo", 1, tempo=30))
        process = self.start(devnet, "open", "--call", "Rho")
        self.assertIn(f"opening for {RHO} is at block 205", process.stderr)
        self.move(devnet, 15)
        process.wait_for_log("is at block 65")
        self.move(devnet, 64)
        self.assert_returns(process, f"subnet 1 is open for {RHO} after block 64")

    def test_a_call_that_ignores_the_freeze_does_not_wait_for_its_end(self) -> None:
        flags = ("--node", self.chain(head=92).url, "--netuid", 1, "--for", "open", "--call", "sn_owner_hotkey")
        self.assertIn("after block 94", self.epochwatch("wait", *flags).stdout)

    def test_it_fails_when_waiting_cannot_help(self) -> None:
        devnet = self.chain(at(5, "set_rho", 1), at(14, "announce_coldkey_swap", 1))
        flags = ("wait", "--node", devnet.url, "--netuid", 1, "--for")
        self.assert_fails(self.process(*flags, "open", "--call", "trigger_epoch"), "commit-reveal is enabled")
        self.assert_fails(self.process(*flags, "open", "--call", "roh"), "nearest are sudo_set_rho", status=2)
        self.assert_fails(self.process(*flags, "epoch", "--call", "rho"), "--call needs --for open", status=2)
        process = self.start(devnet, "open", "--call", "rho")
        self.move(devnet, 14)
        self.assert_fails(process, "ColdkeySwapAnnounced")


if __name__ == "__main__":
    unittest.main()
