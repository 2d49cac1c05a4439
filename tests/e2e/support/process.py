import json
import os
import re
import resource
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .network import is_loopback
from .waiting import TIMEOUT_SECONDS, wait_until

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("EPOCHWATCH_TEST_BUILD", ROOT / "build")).resolve()
DEVNET = Path(os.environ.get("EPOCHWATCH_TEST_DEVNET", BUILD / "epochwatch-devnet"))
SANITIZED = os.environ.get("EPOCHWATCH_TEST_SANITIZED") == "1"

_SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|:\d+: runtime error: ")
_COMMANDS_WITH_NODE = {"check", "run", "backfill", "forecast", "wait"}


def clean_environment() -> dict[str, str]:
    """Ours, without what would steer the program, libpq or libcurl."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("EPOCHWATCH_", "PG")) and not name.lower().endswith("_proxy")
    }


class Child:
    """A process whose output goes to files, so that it never blocks on a full pipe."""

    def __init__(self, command: Sequence[object], env: Mapping[str, str] | None = None) -> None:
        self.command = [str(word) for word in command]
        self._folder = tempfile.TemporaryDirectory(prefix="epochwatch-output-")
        self._stdout = Path(self._folder.name, "stdout")
        self._stderr = Path(self._folder.name, "stderr")
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self._popen = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                env={**clean_environment(), **(env or {})},
            )

    @property
    def pid(self) -> int:
        return self._popen.pid

    @property
    def status(self) -> int | None:
        """None while it runs."""
        return self._popen.poll()

    @property
    def stdout(self) -> str:
        return self._stdout.read_text("utf-8", "replace")

    @property
    def stderr(self) -> str:
        return self._stderr.read_text("utf-8", "replace")

    def describe(self) -> str:
        return f"{' '.join(self.command)} (status {self.status}) wrote:\n{self.stderr[-6000:]}"

    def require_running(self) -> None:
        if self.status is not None:
            raise AssertionError(f"ended too soon: {self.describe()}")

    def wait(self, timeout: float = TIMEOUT_SECONDS) -> int:
        """Returns the exit status."""
        try:
            status = self._popen.wait(timeout)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"still running after {timeout:g} s: {self.describe()}") from None
        if _SANITIZER_REPORT.search(self.stderr):
            raise AssertionError(f"sanitizer report: {self.describe()}")
        return status

    def wait_measured(self, timeout: float = TIMEOUT_SECONDS) -> resource.struct_rusage:
        """Waits for the end, and returns what it used. Nothing may have asked for its status before."""

        def reap() -> resource.struct_rusage | None:
            pid, status, usage = os.wait4(self.pid, os.WNOHANG)
            if pid == 0:
                return None
            self._popen.returncode = os.waitstatus_to_exitcode(status)
            return resource.struct_rusage(usage)

        usage = wait_until(reap, f"{self.command} to end", timeout)
        assert usage is not None
        return usage

    def wait_for_log(self, text: str, timeout: float = TIMEOUT_SECONDS) -> None:
        try:
            wait_until(lambda: text in self.stderr or self.status is not None, repr(text), timeout)
        except AssertionError as error:
            raise AssertionError(f"{error}: {self.describe()}") from None
        if text not in self.stderr:
            self.require_running()

    def send_signal(self, number: int) -> None:
        self._popen.send_signal(number)

    def terminate(self, timeout: float = TIMEOUT_SECONDS) -> int:
        self.send_signal(signal.SIGTERM)
        return self.wait(timeout)

    def kill(self) -> int:
        self.send_signal(signal.SIGKILL)
        return self.wait()

    def close(self) -> None:
        """Ends it gently if it still runs, since leaks are only reported on a normal exit."""
        if not self._stderr.exists():
            return
        try:
            self.send_signal(signal.SIGCONT)
            self.terminate(timeout=20)
        finally:
            self._popen.kill()
            self._popen.wait()
            self._folder.cleanup()


class Process(Child):
    """The program under test."""

    def __init__(self, *args: object, env: Mapping[str, str] | None = None) -> None:
        _require_loopback([str(arg) for arg in args], env or {})
        super().__init__([BUILD / "epochwatch", *args], env)

    def json(self) -> Any:
        return json.loads(self.stdout)


def _values_of(flag: str, args: list[str], env: Mapping[str, str]) -> list[str]:
    values = [value for name, value in zip(args, args[1:]) if name == f"--{flag}"]
    values += [arg.partition("=")[2] for arg in args if arg.startswith(f"--{flag}=")]
    values = values or [env.get(f"EPOCHWATCH_{flag.upper()}", "")]
    return [part for value in values for part in value.replace(",", " ").split()]


def _require_loopback(args: list[str], env: Mapping[str, str]) -> None:
    """The default node is mainnet's, which no test may ever reach."""
    if not _COMMANDS_WITH_NODE.intersection(args):
        return
    nodes = _values_of("node", args, env)
    if not nodes or not all(map(is_loopback, nodes + _values_of("archive", args, env))):
        raise ValueError(f"a test has to name its nodes, and all on loopback: {args}")
