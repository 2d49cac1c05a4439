"""The manual's links, and its script for validators."""

import re
import sys
import unittest
from pathlib import Path

from support import ROOT, TestCase, free_port, wait_until
from support.process import Child
from support.script import at

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "tests/devnet/README.md"]

# Goes before the manual's script. It shortens the pause, and prints a line at the end of each round.
QUICK_ROUNDS = """
import time
time.sleep = lambda seconds, sleep=time.sleep: (print(flush=True), sleep(0.02))
"""


def prose_of(page: Path) -> str:
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def links_of(page: Path) -> list[tuple[Path, str]]:
    """Each local link's file and anchor."""
    targets = [link.partition("#") for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page))]
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in targets]


def anchors_of(page: Path) -> set[str]:
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


class LinkTest(unittest.TestCase):
    def test_every_link_and_anchor_resolves(self) -> None:
        for page in PAGES:
            for target, anchor in links_of(page):
                with self.subTest(page=page.name, target=target.name, anchor=anchor):
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors_of(target))

    def test_the_readme_links_to_every_page(self) -> None:
        linked = {target for target, _ in links_of(ROOT / "README.md")}
        self.assertEqual(set((ROOT / "docs").glob("*.md")) - linked, set())


class EachEpochTest(TestCase):
    def start(self, *script: object) -> None:
        """Starts the loop on subnet 1, before there is a monitor to answer it."""
        self.node = self.devnet(subnets=2, tempo=50, script=list(script))
        self.db, self.port = self.database(), free_port()
        folder = self.folder()
        self.acts, self.failure = folder / "acts", folder / "failure"
        self.acts.touch()

        (source,) = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs/validators.md").read_text("utf-8"))
        url = f"http://127.0.0.1:{self.port}/api/v1/forecasts?netuid=1"
        command = ["sh", "-c", 'test ! -e "$0" && echo >>"$1"', self.failure, self.acts]
        # Without the site module, only the standard library can be imported.
        self.loop = self.closing(Child([sys.executable, "-I", "-S", "-c", QUICK_ROUNDS + source, url, *command]))
        self.loop.wait_for_log("Connection refused")
        self.start_monitor()

    def start_monitor(self) -> None:
        self.running = self.monitor("--node", self.node.url, "--db", self.db.conninfo, port=self.port)

    def acts_by(self, block: int) -> int:
        """How often the command has succeeded, once the loop has had two full rounds at this block."""
        self.node.set(head=block)
        self.running.wait_indexed(block)
        rounds = len(self.loop.stdout)
        wait_until(lambda: self.loop.require_running() or len(self.loop.stdout) >= rounds + 3, "the loop's rounds")
        return len(self.acts.read_text())

    def next_epoch(self) -> int | None:
        block: int | None = self.running.get("/api/v1/forecasts?netuid=1").json()["subnets"][0]["next_epoch_block"]
        return block

    def test_it_acts_once_in_each_epoch_wherever_the_forecast_moves(self) -> None:
        self.start(
            at(60, "set_tempo", 1, tempo=100),
            at(170, "trigger", 1),
            at(200, "set_tempo", 1, tempo=0),
            at(220, "set_tempo", 1, tempo=30),
        )
        self.assertEqual(self.acts_by(self.node.head), 1)
        moves, forecast = 0, self.next_epoch()
        for block in range(15, 270, 10):
            acts = self.acts_by(block)
            ran = [slot["block"] for slot in self.node.epochs(11, block) if slot["netuid"] == 1]
            self.assertEqual(acts, 1 + len(ran), f"at block {block}, after epochs at {ran}")
            before, forecast = forecast, self.next_epoch()
            moves += before != forecast and before not in ran
        self.assertGreaterEqual(moves, 4)

    def test_it_outlasts_a_failing_command_and_a_restart_of_the_monitor(self) -> None:
        self.start()
        self.assertEqual(self.acts_by(20), 1)
        self.failure.touch()
        self.assertEqual(self.acts_by(60), 1)
        self.assertIn("exit status 1", self.loop.stderr)
        self.failure.unlink()
        self.assertEqual(self.acts_by(61), 2)

        self.running.kill()
        self.start_monitor()
        self.assertEqual(self.acts_by(70), 2)
        self.assertEqual(self.acts_by(110), 3)

    def test_it_pauses_while_epochs_are_skipped(self) -> None:
        self.start(at(30, "set_inconsistent", 1), at(70, "set_inconsistent", 1, inconsistent=False))
        self.assertEqual([self.acts_by(block) for block in (20, 55, 60, 80)], [1, 1, 1, 2])
