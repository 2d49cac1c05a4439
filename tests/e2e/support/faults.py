"""What the tests of faults share."""

import contextlib
import json
import os
import signal
import threading
import unittest
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from .case import TestCase
from .devnet import Devnet
from .monitor import Metrics, Monitor
from .network import direct_opener
from .postgres import Database
from .waiting import TIMEOUT_SECONDS, wait_until


def wait_for_metric(
    monitor: Monitor, metric: str, wanted: float | Callable[[float], bool], **labels: object
) -> Metrics:
    """Returns the first scrape in which the metric has that value, or passes that check."""

    def scrape_if_so() -> Metrics | None:
        metrics = monitor.metrics()
        value = metrics.value(metric, **labels)
        return metrics if value is not None and (wanted(value) if callable(wanted) else value == wanted) else None

    try:
        metrics = wait_until(scrape_if_so, f"{metric} {labels} to be {wanted}")
    except AssertionError as error:
        raise AssertionError(f"{error}: {monitor.describe()}") from None
    assert metrics is not None
    return metrics


def wait_for_failure(monitor: Monitor, node: str, kind: str) -> Metrics:
    return wait_for_metric(monitor, "epochwatch_node_failures_total", lambda count: count > 0, node=node, kind=kind)


def wait_until_complete(monitor: Monitor, first: int, last: int) -> None:
    monitor.wait_indexed(last)
    wait_for_metric(monitor, "epochwatch_first_indexed_block", first)
    wait_for_metric(monitor, "epochwatch_gap_blocks", 0)


def ranges(db: Database, table: str = "indexed_ranges") -> list[tuple[int, int]]:
    rows = db.rows(f"select first_block, last_block from epochwatch.{table} order by 1")
    return [(row["first_block"], row["last_block"]) for row in rows]


def wait_for_problem(monitor: Monitor, words: str) -> None:
    """Until /readyz fails for that reason."""

    def is_named() -> bool:
        response = monitor.get("/readyz")
        return response.status == 503 and words in response.text

    try:
        wait_until(is_named, f"/readyz to say {words!r}")
    except AssertionError as error:
        raise AssertionError(f"{error}. It says {monitor.get('/readyz').text!r}: {monitor.describe()}") from None


def wait_for_strikes(devnet: Devnet, fault: str, count: int = 1) -> None:
    wait_until(lambda: int(devnet.stats()["fired"][fault]) >= count, f"{fault} to strike {count} times")


def assert_same_rows(case: TestCase, db: Database, reference: Database, queries: Mapping[str, str]) -> None:
    """Each query has the same rows in both, in any order."""
    query = "select " + ", ".join(
        f"array(select to_json(each) from ({sql}) as each order by each) as {name}" for name, sql in queries.items()
    )
    (stored,), (expected,) = db.rows(query), reference.rows(query)
    for name in queries:
        case._assert_rows_equal(name, stored[name], expected[name])


def all_rows_of(names: str) -> dict[str, str]:
    return {name: f"select * from epochwatch.{name}" for name in names.split()}


HISTORY_TABLES = all_rows_of("blocks events epochs deferrals subnets divergences indexed_ranges inferred_ranges")
HOTKEY_TABLES = {
    **all_rows_of("weight_events validator_epochs validator_incidents hotkey_swaps deregistrations drand_rounds"),
    # The other columns are forecasts, which depend on when the head was followed.
    "weight_commits": """
        select block, event_index, hotkey, netuid, registered_block, mechanism, commit_epoch, round, status, reason,
               settled_block, revealed_block, revealed_event_index
        from epochwatch.weight_commits""",
    # Wherever reading began, a row repeats the one before.
    "reveal_epochs": """
        select netuid, registered_block, commit_epoch, min(block) from epochwatch.reveal_epochs group by 1, 2, 3""",
}


def set_head(head: int, *devnets: Devnet) -> None:
    for devnet in devnets:
        devnet.set(head=head)


def keep_for_module(case: TestCase) -> None:
    """Keeps what `case` has made until the module's end, so that a long wait can pass while other tests run."""
    clean_up: Callable[[], object] = case.doCleanups  # outside a test it only returns whether all went well
    unittest.addModuleCleanup(lambda: case.assertTrue(clean_up(), "a process did not end cleanly"))


@contextlib.contextmanager
def frozen(db: Database) -> Iterator[None]:
    """Stops every process of the database's cluster, whose sockets stay open."""
    server = int(db.value("select split_part(pg_read_file('postmaster.pid'), e'\\n', 1)"))
    stopped = [server]
    os.kill(server, signal.SIGSTOP)
    try:
        wait_until(lambda: _stat(server)[0] == "T", "the server to stop")
        for pid in (int(folder.name) for folder in Path("/proc").glob("[0-9]*")):
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # it has ended meanwhile
                if int(_stat(pid)[1]) == server:
                    os.kill(pid, signal.SIGSTOP)
                    stopped.append(pid)
        yield
    finally:
        for pid in reversed(stopped):
            os.kill(pid, signal.SIGCONT)


def _stat(pid: int) -> list[str]:
    """The state, the parent, and more."""
    return Path(f"/proc/{pid}/stat").read_text(errors="replace").rpartition(")")[2].split()


class Relay:
    """An HTTP node in front of a devnet, for faults that strike some methods only.

    `intercept` gets each request's method. It returns None to pass it on, SILENCE, or members of the reply.
    `alter` gets each request that was passed on and the devnet's reply, and may change the reply in place.
    A WebSocket handshake is noted and refused.
    """

    SILENCE: dict[str, Any] = {}

    def __init__(self, devnet: Devnet) -> None:
        self.intercept: Callable[[str], dict[str, Any] | None] = lambda _: None
        self.alter: Callable[[dict[str, Any], dict[str, Any]], None] | None = None
        self.seen: list[tuple[str, Message]] = []  # each request's path and headers
        self._devnet = devnet
        self._opener = direct_opener()
        self._closing = threading.Event()
        relay = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                relay.seen.append((self.path, self.headers))
                self.send_error(401)

            def do_POST(self) -> None:
                relay.seen.append((self.path, self.headers))
                with contextlib.suppress(OSError, ValueError):  # the sender may have given up
                    relay._answer(self)

            def log_message(self, format: str, *args: Any) -> None:
                """The tests' output has no use for an access log."""

        class Server(ThreadingHTTPServer):
            request_queue_size = 128

        self._server = Server(("127.0.0.1", 0), Handler)
        self.port = self._server.server_port
        self.url = f"http://127.0.0.1:{self.port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def _answer(self, handler: BaseHTTPRequestHandler) -> None:
        body = handler.rfile.read(int(handler.headers["Content-Length"]))
        request = json.loads(body)
        members = self.intercept(request["method"])
        if members is self.SILENCE:
            self._closing.wait()
            return
        if members is None:
            passed_on = urllib.request.Request(self._devnet.http_url, body, {"Content-Type": "application/json"})
            with self._opener.open(passed_on, timeout=TIMEOUT_SECONDS) as response:
                reply = response.read()
            if alter := self.alter:
                parsed = json.loads(reply)
                alter(request, parsed)
                reply = json.dumps(parsed).encode()
        else:
            reply = json.dumps({"jsonrpc": "2.0", "id": request["id"], **members}).encode()
        handler.send_response(200)
        handler.send_header("Content-Length", str(len(reply)))
        handler.end_headers()
        handler.wfile.write(reply)
