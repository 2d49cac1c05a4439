"""Each limit refuses with its reason, quickly and in little memory."""

import contextlib
import os
import re
import socket
from pathlib import Path

from support import TestCase, wait_until
from support.faults import Relay, wait_for_failure
from support.process import SANITIZED

MIB = 1 << 20
MEMORY_CAP = 160 * MIB
# Processor time, which other load on the machine does not stretch. The harness caps the time on the clock.
PROCESSOR_SECONDS_CAP = 10


class LimitTestCase(TestCase):
    def assert_small(self, peak_bytes):
        if not SANITIZED:  # a sanitizer's own memory hides the program's
            self.assertLess(peak_bytes, MEMORY_CAP)

    def assert_monitor_small(self, monitor):
        status = Path(f"/proc/{monitor.pid}/status").read_text()
        self.assert_small(int(re.search(r"VmHWM:\s+(\d+) kB", status)[1]) * 1024)

    def assert_ends(self, process, status, reason=""):
        usage = process.wait_measured()
        self.assertEqual(process.wait(), status, process.describe())
        self.assertIn(reason, process.stderr)
        self.assert_small(usage.ru_maxrss * 1024)
        self.assertLess(usage.ru_utime + usage.ru_stime, PROCESSOR_SECONDS_CAP)


class NodeLimitTest(LimitTestCase):
    def test_json_depth(self):
        devnet = self.devnet(deep_reply=50_000)
        for forecast in [self.process("forecast", "--node", url) for url in (devnet.url, devnet.http_url)]:
            with self.subTest(forecast.command[-1]):
                self.assert_ends(forecast, 1, "nested deeper than 32")

    def test_json_values(self):
        relay = self.closing(Relay(self.devnet()))
        relay.intercept = lambda method: {"result": [0] * 200_000} if method == "state_queryStorageAt" else None
        self.assert_ends(self.process("forecast", "--node", relay.url), 1, "more than 100,000 JSON values")

    def test_reply_size(self):
        devnet, db = self.devnet(), self.database()
        for url in devnet.url, devnet.http_url:
            with self.subTest(url):
                devnet.set(oversized_reply=16 * MIB + 1)
                monitor = self.monitor("--db", db.conninfo, "--node", url)
                wait_for_failure(monitor, url, "bad_reply")
                self.assertIn("larger than 16 MiB", monitor.stderr)
                devnet.set(oversized_reply=0)
                monitor.wait_indexed(10)
                self.assert_monitor_small(monitor)

    def test_subnet_count(self):
        devnet = self.devnet(subnets=4200, head=2)
        self.assert_ends(self.process("forecast", "--node", devnet.url), 1, "more subnets than the limit of 4096")

    def test_a_list_of_subnets_that_never_ends(self):
        devnet = self.devnet(subnets=1)
        prefix = "0x658faa385070e074c85bf6b568cf05550e30450fc4d507a846032a7fa65d9a43"  # NetworksAdded
        page = {"result": devnet.rpc("state_getKeysPaged", prefix, 1) * 1000}
        relay = self.closing(Relay(devnet))
        relay.intercept = lambda method: page if method == "state_getKeysPaged" else None
        self.assert_ends(self.process("forecast", "--node", relay.url), 1, "more subnets than the limit")

    def test_epochs(self):
        flags = ["forecast", "--node", self.devnet(subnets=128).url, "--json", "--epochs"]
        self.assert_ends(self.process(*flags, 100), 0)
        for epochs in 101, 10**30:
            self.assert_ends(self.process(*flags, epochs), 2, "from 1 to 100")


class HttpLimitTest(LimitTestCase):
    def start(self, **flags):
        self.node = self.devnet(**flags)
        self.service = self.monitor("--db", self.database().conninfo, "--node", self.node.url)
        self.service.wait_indexed(10)

    def connect(self, request=b"", receive_buffer=None):
        client = self.enterContext(socket.socket())
        client.settimeout(60)
        if receive_buffer:
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        client.connect(("127.0.0.1", self.service.port))
        client.sendall(request)
        return client

    def status_of(self, client):
        with client.makefile("rb") as response:
            return int(response.readline().split()[1])

    def assert_unharmed(self):
        self.service.wait_indexed(self.node.advance())
        self.assert_monitor_small(self.service)

    def test_request_size(self):
        self.start()
        padding = b"X-Padding: " + b"x" * 1000 + b"\r\n"
        for request, status in [
            (b"GET /healthz HTTP/1.1\r\n" + padding * 15 + b"\r\n", 200),
            (b"GET /healthz HTTP/1.1\r\n" + padding * 17 + b"\r\n", 431),
            (b"GET /" + b"x" * 20_000, 431),
            (b"GET /healthz HTTP/1.1\r\nRange: bytes=" + b"0-1," * 1900 + b"0-1\r\n\r\n", 200),
            (b"POST /metrics HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n", 405),
            (b"\x16\x03\x01 no HTTP at all\r\n\r\n", 400),
        ]:
            with self.subTest(request[:50]):
                self.assertEqual(self.status_of(self.connect(request)), status)
        self.assertEqual(self.service.get("/api/v1/events?limit=1001").status, 400)
        self.assert_unharmed()

    def test_a_request_that_never_ends_is_cut_off(self):
        self.start()
        client = self.connect(b"GET /metrics HTTP/1.1\r\nX-Padding: ")
        with self.assertRaises(ConnectionError):
            for _ in range(100_000):
                client.sendall(b"x" * MIB)
        self.assert_unharmed()

    def test_request_time_and_the_number_of_connections(self):
        self.start()
        threads = Path(f"/proc/{self.service.pid}/task")
        at_rest = len(list(threads.iterdir()))
        clients = [self.connect(b"GET /metrics HTTP/1.1\r\n") for _ in range(100)]
        wait_until(lambda: len(list(threads.iterdir())) >= at_rest + 32, "the connections to be taken")
        for client in clients:
            self.assertLessEqual(len(list(threads.iterdir())), at_rest + 64 + 4)  # a few may be ending
            self.assertEqual(self.status_of(client), 408)
        self.assert_unharmed()

    def test_slow_scrapers_hold_up_nobody(self):
        self.start(subnets=1000)
        size = len(self.service.get("/metrics").text)
        clients = [self.connect(b"GET /metrics HTTP/1.1\r\n\r\n", receive_buffer=1024) for _ in range(8)]
        for client in clients:
            self.assertEqual(client.recv(12, socket.MSG_WAITALL), b"HTTP/1.1 200")
        self.assertGreater(size, 100 * 1024)
        self.assert_unharmed()

        def sockets():
            files = set()
            for descriptor in Path(f"/proc/{self.service.pid}/fd").iterdir():
                with contextlib.suppress(FileNotFoundError):
                    files.add(os.readlink(descriptor))
            return sum(file.startswith("socket:") for file in files)

        wait_until(lambda: sockets() < len(clients), "the slow scrapers to be let go")
