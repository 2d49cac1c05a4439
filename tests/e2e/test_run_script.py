import os
import re
import signal
import subprocess
import unittest
from pathlib import Path

from support import TestCase, wait_until
from support.devnet import CHARLIE
from support.network import direct_opener, free_port
from support.process import BUILD, ROOT, Child

HTTP = direct_opener()
BUILD_SECONDS = 600
# The demo's first incidents may be over before the monitor has started. They come again after 122 s.
INCIDENT_SECONDS = 240


def metric_total(port, pattern):
    try:
        page = HTTP.open(f"http://127.0.0.1:{port}/metrics", timeout=10).read().decode()
    except OSError:
        return 0
    return sum(float(line.split()[-1]) for line in page.splitlines() if re.match(pattern, line))


def processes_naming(text):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if text.encode() in (process / "cmdline").read_bytes():
                found.append(process.name)
        except OSError:
            pass  # it has just ended
    return found


@unittest.skipUnless(BUILD == ROOT / "build", "run.sh only uses build/")
class RunScriptTest(TestCase):
    def setUp(self):
        self.data = self.folder() / "data folder"
        self.addCleanup(subprocess.run, [ROOT / "scripts/postgres.sh", "destroy", self.data], check=True)

    def start(self, *args):
        """From another folder, and with SIGINT as a terminal leaves it."""
        port = free_port()
        command = ["env", "--chdir=/", "--default-signal=INT", ROOT / "run.sh", "--listen", port, *args]
        return self.closing(Child(command, {"EPOCHWATCH_DATA": str(self.data)})), port

    def assert_database_ends(self, script):
        """pg_ctl returns once the pid file is gone, which is a little before the server is."""
        socket_folder = re.search(r"host=(\S+)", script.stderr)[1]
        wait_until(lambda: not processes_naming(socket_folder), "PostgreSQL to end", 10)

    def test_the_demo_shows_every_kind_of_event_and_ctrl_c_stops_it_all(self):
        script, port = self.start("--demo")
        script.wait_for_log("following 128 subnets", BUILD_SECONDS)
        for pattern in (
            "subtensor_subnet_tempo_changes_total",
            "subtensor_subnet_triggers_total",
            "subtensor_subnet_deferrals_total",
            'subtensor_subnet_epochs_total.*outcome="skipped"',
            "epochwatch_inferred_blocks",
            'subtensor_validator_info.*name="Alice"',
            'subtensor_validator_epoch_counted.*netuid="9"',
            f'subtensor_validator_info.*{CHARLIE}.*name="Bob"',
        ):
            wait_until(lambda: metric_total(port, pattern) > 0, pattern, INCIDENT_SECONDS)
        children = Path(f"/proc/{script.pid}/task/{script.pid}/children").read_text().split()
        self.assertEqual(len(children), 2)

        script.send_signal(signal.SIGINT)
        self.assertEqual(script.wait(), 0, script.describe())
        self.assertEqual([child for child in children if os.path.exists(f"/proc/{child}")], [])
        self.assert_database_ends(script)

    def test_the_private_database_outlasts_a_restart_and_stays_up_for_a_second_user(self):
        devnet = self.devnet(head=50)
        first, port = self.start("--node", devnet.url)
        wait_until(lambda: metric_total(port, "epochwatch_indexed_block") == 50, "the first block", BUILD_SECONDS)
        second, port = self.start("--node", devnet.url)
        wait_until(lambda: metric_total(port, "epochwatch_indexed_block") == 50, "the second process")
        self.assertEqual(first.terminate(), 0)
        devnet.advance(5)
        wait_until(lambda: metric_total(port, "epochwatch_indexed_block") == 55, "more blocks")
        self.assertEqual(second.terminate(), 0)
        self.assert_database_ends(second)

        _, port = self.start("--node", devnet.url)
        wait_until(lambda: metric_total(port, "epochwatch_first_indexed_block") == 50, "the old rows")

    def test_an_age_and_infer_are_passed_on(self):
        devnet = self.devnet(subnets=2, head=8000)
        _, port = self.start("--node", devnet.url, "--from", "1d", "--infer")
        # A day has 7,200 blocks, less those that the start has taken.
        wait_until(lambda: 800 <= metric_total(port, "epochwatch_first_indexed_block") < 900, "a day", BUILD_SECONDS)
        self.assertGreater(metric_total(port, "epochwatch_inferred_blocks"), 6000)

    def test_a_node_that_cannot_be_reached_ends_it_with_a_pointer_to_the_demo(self):
        script, _ = self.start("--node", f"ws://127.0.0.1:{free_port()}", "--connect-timeout", "0.2")
        self.assertEqual(script.wait(BUILD_SECONDS), 3, script.describe())
        self.assertIn("Connection refused", script.stderr)
        self.assertIn("--demo", script.stderr)
        self.assert_database_ends(script)
