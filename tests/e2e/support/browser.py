"""A small WebDriver client: headless Chromium through chromedriver, both on loopback."""

import base64
import contextlib
import http.client
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Literal

ENTER = "\ue007"

_ELEMENT_KEY = "element-6066-11e4-a52e-4f735466cecf"
_TIMEOUT_SECONDS = 60
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


class BrowserError(Exception):
    """The browser could not start, or refused a command."""


def _program(*names: str) -> str:
    for name in names:
        if path := shutil.which(name):
            return path
    raise BrowserError(f"{names[0]} is not on PATH: install chromium and chromium-driver")


class Browser:
    """One browser with an empty profile. Close it to end its processes."""

    def __init__(self) -> None:
        with contextlib.ExitStack() as cleanup:
            folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
            log = folder / "chromedriver.log"
            with log.open("wb") as output:
                self._driver = subprocess.Popen(
                    [_program("chromedriver"), "--port=0"],
                    stdout=output,
                    stderr=subprocess.STDOUT,
                    env={**os.environ, "TMPDIR": str(folder)},
                    start_new_session=True,
                )
            cleanup.callback(self._end_processes)
            self._port = self._await_port(log)
            self._session = "/session/" + self._start_session(folder / "profile")
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        with self._cleanup:
            self._request("DELETE", self._session)

    def open(self, url: str) -> None:
        self._command("url", url=url)

    def evaluate(self, expression: str, *arguments: object) -> Any:
        """The value of a JavaScript expression, which sees `arguments`. A promise is awaited."""
        return self._command("execute/sync", script=f"return ({expression});", args=list(arguments))

    def texts(self, selector: str) -> list[str]:
        """The text of every element that matches, shown or not."""
        found: list[str] = self.evaluate(
            "[...document.querySelectorAll(arguments[0])].map((element) => element.textContent)", selector
        )
        return found

    def click(self, selector: str) -> None:
        # Centred first, or a sticky header could take the click.
        self.evaluate("document.querySelector(arguments[0])?.scrollIntoView({block: 'center'})", selector)
        self._command(f"element/{self._find(selector)}/click")

    def press(self, selector: str, keys: str) -> None:
        """Focuses the element and types."""
        self._command(f"element/{self._find(selector)}/value", text=keys)

    def devtools(self, method: str, **parameters: object) -> Any:
        return self._command("goog/cdp/execute", cmd=method, params=parameters)

    def emulate(self, width: int, height: int, scheme: Literal["light", "dark"] = "light") -> None:
        self.devtools(
            "Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False
        )
        self.devtools("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])

    def screenshot(self) -> bytes:
        """The viewport, as PNG."""
        return base64.b64decode(self._request("GET", f"{self._session}/screenshot"))

    def take_console_errors(self) -> list[str]:
        """The errors since the last call, failed requests and refusals by the page's policy included."""
        return [entry["message"] for entry in self._command("se/log", type="browser") if entry["level"] == "SEVERE"]

    def take_requested_urls(self) -> list[str]:
        """What web pages have asked for since the last call."""
        events = [json.loads(entry["message"])["message"] for entry in self._command("se/log", type="performance")]
        requests = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
        return [request["request"]["url"] for request in requests if request["documentURL"].startswith("http")]

    def _await_port(self, log: Path) -> int:
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while self._driver.poll() is None and time.monotonic() < deadline:
            if started := re.search(r"started successfully on port (\d+)\.", log.read_text()):
                return int(started[1])
            time.sleep(0.05)
        raise BrowserError(f"chromedriver did not start:\n{log.read_text()}")

    def _start_session(self, profile: Path) -> str:
        flags = [*_FLAGS, f"--user-data-dir={profile}"]
        if os.geteuid() == 0:
            flags.append("--no-sandbox")  # Chromium will not start as root with it
        capabilities = {
            "goog:chromeOptions": {"binary": _program("chromium", "chromium-browser"), "args": flags},
            "goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"},
        }
        return str(self._request("POST", "/session", {"capabilities": {"alwaysMatch": capabilities}})["sessionId"])

    def _end_processes(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._driver.pid, signal.SIGKILL)
        self._driver.wait()

    def _find(self, selector: str) -> str:
        return str(self._command("element", using="css selector", value=selector)[_ELEMENT_KEY])

    def _command(self, path: str, **body: object) -> Any:
        return self._request("POST", f"{self._session}/{path}", body)

    def _request(self, method: str, path: str, body: object = None) -> Any:
        connection = http.client.HTTPConnection("127.0.0.1", self._port, timeout=_TIMEOUT_SECONDS)
        with contextlib.closing(connection):
            connection.request(method, path, None if body is None else json.dumps(body))
            response = connection.getresponse()
            value = json.load(response)["value"]
        if response.status != http.HTTPStatus.OK:
            raise BrowserError(f"{method} {path}: {value['message']}")
        return value
