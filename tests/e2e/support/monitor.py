import json
import re
import urllib.error
from collections.abc import Mapping
from dataclasses import dataclass
from email.message import Message
from typing import Any

from .network import direct_opener, free_port
from .process import Process
from .waiting import TIMEOUT_SECONDS, wait_until

_SAMPLE = re.compile(r"(\w+)(?:\{(.*)\})? (\S+)(?: \d+)?")
_LABEL = re.compile(r'(\w+)="((?:[^"\\]|\\.)*)"')


@dataclass(frozen=True)
class Response:
    status: int
    headers: Message
    text: str

    def json(self) -> Any:
        return json.loads(self.text)


class Metrics:
    """One scrape, in Prometheus's text format."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.samples: dict[str, list[tuple[dict[str, str], float]]] = {}
        for line in text.split("\n"):
            if not line or line.startswith("#"):
                continue
            sample = _SAMPLE.fullmatch(line)
            if sample is None:
                raise AssertionError(f"not a sample: {line!r}")
            labels = {name: _unescape(value) for name, value in _LABEL.findall(sample[2] or "")}
            self.samples.setdefault(sample[1], []).append((labels, float(sample[3])))

    def series(self, metric: str, /, **labels: object) -> list[tuple[dict[str, str], float]]:
        """The metric's samples that have at least these labels."""
        wanted = {name: str(value) for name, value in labels.items()}
        return [sample for sample in self.samples.get(metric, []) if wanted.items() <= sample[0].items()]

    def value(self, metric: str, /, **labels: object) -> float | None:
        """The one sample that matches, or None."""
        found = self.series(metric, **labels)
        if len(found) > 1:
            raise AssertionError(f"{len(found)} series of {metric} match {labels}")
        return found[0][1] if found else None

    def total(self, metric: str, /, **labels: object) -> float:
        return sum(value for _, value in self.series(metric, **labels))


class Monitor(Process):
    """`epochwatch run`, on a port of its own."""

    def __init__(self, *args: object, env: Mapping[str, str] | None = None, port: int | None = None) -> None:
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._opener = direct_opener()
        super().__init__("run", "--listen", f"127.0.0.1:{self.port}", *args, env=env)

    def get(self, path: str) -> Response:
        """Waits for the port to open. An error status is returned like any other."""
        response = wait_until(lambda: self._try_get(path), f"{self.url} to listen")
        assert response is not None
        return response

    def metrics(self) -> Metrics:
        response = self.get("/metrics")
        if response.status != 200:
            raise AssertionError(f"/metrics answered {response.status}: {response.text}")
        return Metrics(response.text)

    def wait_indexed(self, block: int, timeout: float = TIMEOUT_SECONDS) -> Metrics:
        """Returns the first scrape that has reached `block`."""

        def scrape_if_reached() -> Metrics | None:
            metrics = self.metrics()
            indexed = metrics.value("epochwatch_indexed_block")
            return metrics if indexed is not None and indexed >= block else None

        try:
            metrics = wait_until(scrape_if_reached, f"block {block} to be indexed", timeout)
        except AssertionError:
            self.require_running()
            raise AssertionError(f"block {block} was not indexed: {self.describe()}") from None
        assert metrics is not None
        return metrics

    def _try_get(self, path: str) -> Response | None:
        self.require_running()
        try:
            reply = self._opener.open(self.url + path, timeout=TIMEOUT_SECONDS)
        except urllib.error.HTTPError as error:
            reply = error
        except urllib.error.URLError as error:
            if isinstance(error.reason, ConnectionRefusedError):
                return None
            raise
        with reply:
            return Response(reply.status, reply.headers, reply.read().decode())


def _unescape(value: str) -> str:
    return re.sub(r"\\(.)", lambda escape: "\n" if escape[1] == "n" else escape[1], value)
