"""`check`, which answers a validator from the node alone."""

import os
import pty
import subprocess
import unicodedata

from support import ALICE, BOB, TestCase, free_port
from support.devnet import CHARLIE, DAVE, Devnet, Row
from support.process import BUILD
from support.script import at


def validate(netuid: int, hotkey: str = ALICE, *, last_weights: int = 140) -> list[Row]:
    """A seat with a cutoff of one tempo, whose weights are sent in block 20 and then in `last_weights`."""
    return [
        at(2, "set_commit_reveal", netuid, enabled=False),
        at(2, "set_cutoff_factor", netuid, factor_milli=1000),
        at(5, "register_hotkey", netuid, hotkey=hotkey, coldkey=DAVE),
        *(at(block, "set_weights", netuid, hotkey=hotkey) for block in (20, last_weights)),
    ]


def cells(line: str) -> int:
    return sum(2 if unicodedata.east_asian_width(character) == "W" else 1 for character in line)


class CheckCase(TestCase):
    node: Devnet

    def check(self, *args: object, status: int = 0, env: dict[str, str] | None = None) -> str:
        return self.epochwatch("check", "--node", self.node.url, *args, status=status, env=env).stdout


class ReportTest(CheckCase):
    def setUp(self) -> None:
        """Alice is well on subnet 1. Bob is well on 2, and has lapsed on 3."""
        script = [*validate(1), *validate(2, BOB), *validate(3, BOB, last_weights=70)]
        self.node = self.devnet(subnets=3, tempo=100, head=150, script=script)
        self.next_epoch = {
            subnet["netuid"]: subnet["next_epoch_block"]
            for subnet in self.epochwatch("forecast", "--node", self.node.url, "--json").json()["subnets"]
        }

    def test_a_healthy_hotkey_gets_its_latest_result_from_the_head_alone(self) -> None:
        self.node.set(keep=1)
        true = [row for row in self.node.validator_epochs(1, 150) if row["hotkey"] == ALICE][-1]
        *_, row, _, closing = self.check(f"main={ALICE}").splitlines()
        self.assertEqual(row.split()[:3], ["1", "yes", str(self.next_epoch[1])])
        self.assertEqual(row.split()[-2:], [f"{true['vtrust'] / 65535:.3f}", f"{true['earned'] / 1e9:.3f}"])
        self.assertEqual(closing, "1 of 1 seat will count at the next epoch.")

    def test_trouble_comes_first_with_what_to_do_and_by_when(self) -> None:
        text = self.check(ALICE, BOB, status=5)
        deadline = self.next_epoch[3] - 1
        self.assertRegex(
            text,
            rf"{BOB}\nNETUID.*\n +3  NO .*\n +Inactive by then: send weights by block {deadline} \(in .*\)\.\n"
            rf" +2  yes .*\n\n{ALICE}\n",
        )
        closing = " ".join(text.split("\n\n")[-1].split())
        self.assertIn("2 of 3 seats will count at the next epoch. Will not count: subnet 3.", closing)
        self.assertIn(f"Act by block {deadline}", closing)

    def test_a_seat_that_has_recovered_says_why_it_earned_less(self) -> None:
        self.node.set(head=self.next_epoch[3])
        self.node.set(head=self.node.call("set_weights", netuid=3, hotkey=BOB))
        self.assertRegex(self.check(BOB, "--netuid", 3), r" +3  yes .*\n +Active again, but it was inactive at the last")

    def test_netuid_and_at_narrow_the_question(self) -> None:
        self.assertIn("1 of 1 seat", self.check("--netuid", 2, BOB))
        self.assertIn("It is on subnets 2, 3.", self.check(BOB, "--netuid", 1, status=5))
        self.assertIn("After block 75 ", self.check(BOB, "--at", 75, "--netuid", 3))
        done = self.epochwatch("check", "--node", self.node.url, BOB, "--netuid", 9, status=1)
        self.assertIn("subnet 9 does not exist", done.stderr)

    def test_an_address_without_a_seat_gets_a_hint(self) -> None:
        self.assertIn("It is a coldkey", self.check(DAVE, status=5))
        self.assertIn("Check the address and the network", self.check(CHARLIE, status=5))

    def test_arguments_win_over_the_variable(self) -> None:
        env = {"EPOCHWATCH_WATCH": f"old key={BOB}"}
        self.assertIn(f"old key {BOB}", self.check(status=5, env=env))
        self.assertNotIn(BOB, self.check(ALICE, env=env))
        self.assertNotIn(BOB, self.check("--watch", ALICE, env=env))

    def test_the_json_is_the_document_of_the_api(self) -> None:
        hotkeys = f"main={ALICE},{BOB},{DAVE}"
        monitor = self.monitor("--node", self.node.url, "--db", self.database().conninfo, "--watch", hotkeys)
        monitor.wait_indexed(150)
        document = self.epochwatch("check", "--node", self.node.url, "--json", hotkeys, status=5).json()
        self.assertEqual(document, monitor.get("/api/v1/validators").json())

    def test_colour_is_only_for_a_terminal_that_wants_it(self) -> None:
        def on_terminal(**env: str) -> bytes:
            reader, writer = pty.openpty()
            self.addCleanup(os.close, reader)
            self.addCleanup(os.close, writer)
            command = [str(BUILD / "epochwatch"), "check", "--node", self.node.url, BOB]
            subprocess.run(command, stdout=writer, env=env, check=False)
            return os.read(reader, 4096)

        self.assertIn(b"\033[31m     3  NO", on_terminal(TERM="xterm"))
        self.assertNotIn(b"\033", on_terminal(TERM="xterm", NO_COLOR="1") + on_terminal(TERM="dumb"))
        self.assertNotIn("\033", self.check(BOB, status=5))


class ManySubnetsTest(CheckCase):
    def test_a_hundred_subnets_take_25_requests_and_80_columns(self) -> None:
        """Half of the subnets have had their tempo set in a block of their own, which looks like a skip."""
        script = [call for netuid in range(1, 101) for call in validate(netuid, last_weights=495)]
        script += [at(440 + netuid, "set_tempo", netuid, tempo=400) for netuid in range(1, 51)]
        script += [at(2, "set_name", 7, name=("子网" * 30 + "\033[2J").encode().hex())]
        script += [at(2, "set_mechanisms", 8, count=2), at(200, "set_inconsistent", 60)]
        self.node = self.devnet(subnets=100, tempo=360, head=500, spec=483, script=script)

        text = self.check(f"{'Validator #1 ' * 5}={ALICE}", status=5)
        self.assertLessEqual(self.node.stats()["requests"], 25)
        self.assertLessEqual(max(map(cells, text.splitlines())), 80)
        self.assertRegex(text, r"\n +60 +NO .*\n +The subnet's epochs are being skipped")
        self.assertIn("99 of 101 seats will count at the next epoch. Will not count: subnets 8, 60.", text)

    def test_a_slow_node_shows_progress(self) -> None:
        self.node = self.devnet(head=150, tempo=100, script=validate(1), latency_ms=2000)
        self.process("check", "--node", self.node.url, "--connect-timeout", 60, ALICE).wait_for_log("of about")


class MistakesTest(TestCase):
    def test_an_unreachable_node_has_its_own_status(self) -> None:
        no_node = ("--node", f"ws://127.0.0.1:{free_port()}", "--connect-timeout", 0)
        done = self.epochwatch("check", *no_node, ALICE, status=3)
        self.assertIn("Connection refused", done.stderr)
        self.assertEqual(done.stdout, "")
