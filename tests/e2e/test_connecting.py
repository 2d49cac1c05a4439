"""Reaching a node, and what is said when that fails."""

import base64
import itertools
import time
from urllib.parse import urlsplit

from support import TestCase, free_port
from support.faults import wait_for_failure
from support.sockets import HangingPort, RawServer, answer_with, forward_to, hold, tunnel_to, websocket_sending

NO_NODE = 3
NAME = "node.localhost"  # on loopback, but not exempt from a proxy


def port_of(devnet):
    return urlsplit(devnet.url).port


def response(status, body):
    return answer_with(b"HTTP/1.1 %d No\r\nContent-Length: %d\r\n\r\n" % (status, len(body)), body)


def close_frame(code, reason=b""):
    return bytes([0x88, 2 + len(reason)]) + code.to_bytes(2, "big") + reason


class ConnectingTestCase(TestCase):
    def server(self, *args):
        return self.closing(RawServer(*args))

    def reach(self, url, *flags, env=None):
        self.epochwatch("forecast", "--node", url, *flags, env=env)

    def failure(self, url, *flags, env=None):
        flags = ["--connect-timeout", 0.01, "--log-level", "debug", *flags]
        return self.epochwatch("forecast", "--node", url, *flags, status=NO_NODE, env=env).stderr

    def secure_devnet(self):
        authority = self.authority()
        certificate = authority.issue(f"DNS:{NAME},IP:127.0.0.1")
        return self.devnet(cert=certificate.cert, key=certificate.key), authority.cert


class CauseTest(ConnectingTestCase):
    def test_a_closed_port(self):
        for scheme in "ws", "wss", "http", "https":
            with self.subTest(scheme):
                self.assertIn("cannot connect: Connection refused", self.failure(f"{scheme}://127.0.0.1:{free_port()}"))

    def test_tls_to_a_port_without_it(self):
        for serve, plain in itertools.product([response(400, b""), answer_with()], ["ws", "http"]):
            with self.subTest(plain):
                log = self.failure(f"{plain}s://127.0.0.1:{self.server(serve).port}")
                self.assertIn(f"If this port has no TLS, use {plain}://", log)

    def test_no_tls_to_a_port_with_it(self):
        devnet, _ = self.secure_devnet()
        for plain in "ws", "http":
            with self.subTest(plain):
                log = self.failure(f"{plain}://127.0.0.1:{port_of(devnet)}")
                self.assertIn(f"If this port has TLS, use {plain}s://", log)

    def test_the_body_of_a_refusal_is_shown(self):
        chunked = b"HTTP/1.1 402 No\r\nTransfer-Encoding: chunked\r\n\r\n", b"4\r\nPay \r\n", b"5\r\nfirst\r\n0\r\n\r\n"
        page = b"<html><style>p {}</style>\n<p class=a>Not from</p><p>here</p></html>"
        for serve, shown in [
            (response(401, b"The key has expired\n"), "401: The key has expired"),
            (answer_with(*chunked), "402: Pay first"),
            (answer_with(b"HTTP/1.0 403 No\r\n\r\n", b"Until ", b"the end"), "403: Until the end"),
            (response(403, page), "403: Not from here"),
            (response(403, b"\x1b[2J\xff" + b"x" * 100_000), "403: \ufffd[2J\ufffd" + "x" * 195 + "…"),
        ]:
            for scheme in "ws", "http":
                with self.subTest(scheme=scheme, shown=shown):
                    log = self.failure(f"{scheme}://127.0.0.1:{self.server(serve).port}")
                    self.assertIn(f"HTTP status {shown}", log)

    def test_a_body_that_never_comes_is_not_waited_for(self):
        def serve(client, _head):
            client.sendall(b"HTTP/1.1 403 No\r\nContent-Length: 100\r\n\r\nThe start")
            hold(client)

        self.assertIn("HTTP status 403: The start", self.failure(f"ws://127.0.0.1:{self.server(serve).port}"))

    def test_a_node_is_not_quoted_with_the_secrets_that_it_repeats(self):
        basic = base64.b64encode(b"reader:p@ss")
        words = b"bad key: /v1/path-token?key=QUERY-TOKEN p@ss p%40ss " + basic
        for scheme, serve in [
            ("ws", response(401, words)),
            ("http", response(401, words)),
            ("ws", websocket_sending(close_frame(4000, words))),
        ]:
            with self.subTest(scheme):
                url = f"{scheme}://reader:p%40ss@127.0.0.1:{self.server(serve).port}/v1/path-token?key=query-token"
                self.assertIn("bad key: /v1/***?key=*** *** *** ***", self.failure(url))

    def test_a_wait_in_the_body_is_honoured(self):
        for scheme in "ws", "http":
            with self.subTest(scheme):
                times, node = [], forward_to(port_of(self.devnet()))

                def serve(client, head):
                    times.append(time.monotonic())
                    (node if times[1:] else response(429, b'{"retry_after_seconds": 2.5}'))(client, head)

                self.reach(f"{scheme}://127.0.0.1:{self.server(serve).port}")
                self.assertGreaterEqual(times[1] - times[0], 2.5)

    def test_a_refusal_for_size_is_no_lost_connection(self):
        by_code = f"ws://127.0.0.1:{self.server(websocket_sending(close_frame(1009))).port}"
        by_status = f"http://127.0.0.1:{self.server(response(413, b'')).port}"
        monitor = self.monitor("--db", self.database().conninfo, "--node", by_code, "--node", by_status)
        for url, words in (by_code, "with code 1009"), (by_status, "HTTP status 413"):
            monitor.wait_for_log(words)
            wait_for_failure(monitor, url, "rejected")

    def test_a_bad_frame(self):
        server = self.server(websocket_sending(b"\x83\x00"))
        self.assertIn("it sent a bad frame", self.failure(f"ws://127.0.0.1:{server.port}"))


class AddressTest(ConnectingTestCase):
    def test_an_ipv6_host_keeps_its_brackets(self):
        server = self.server(forward_to(port_of(self.devnet())), "::1")
        self.reach(f"ws://[::1]:{server.port}")
        self.assertIn(b"\r\nHost: [::1]:%d\r\n" % server.port, server.heads[0])

    def test_the_next_address_is_tried_when_one_hangs(self):
        devnet = self.devnet()
        for hanging, working in itertools.permutations(["::1", "127.0.0.1"]):
            with self.subTest(hanging=hanging):
                port = free_port()
                self.closing(HangingPort(hanging, port))
                self.server(forward_to(port_of(devnet)), working, port)
                self.reach(f"ws://localhost:{port}")

    def test_the_authority_that_openssl_is_told_of(self):
        devnet, authority = self.secure_devnet()
        for url in devnet.url, devnet.http_url:
            self.reach(url, env={"SSL_CERT_FILE": str(authority)})


class ProxyTest(ConnectingTestCase):
    def test_tls_goes_through_https_proxy(self):
        devnet, authority = self.secure_devnet()
        for scheme, variable in itertools.product(["wss", "https"], ["HTTPS_PROXY", "https_proxy"]):
            with self.subTest(scheme=scheme, variable=variable):
                proxy, closed = self.server(tunnel_to(port_of(devnet))), free_port()
                env = {variable: f"http://user:hunter2@127.0.0.1:{proxy.port}"}
                self.reach(f"{scheme}://{NAME}:{closed}", "--ca-file", authority, env=env)
                self.assertIn(f"CONNECT {NAME}:{closed} ".encode(), proxy.heads[0])
                self.assertIn(base64.b64encode(b"user:hunter2"), proxy.heads[0])

    def test_the_certificate_is_verified_through_it(self):
        proxy = self.server(tunnel_to(port_of(self.secure_devnet()[0])))
        log = self.failure(f"wss://{NAME}:{free_port()}", env={"HTTPS_PROXY": f"127.0.0.1:{proxy.port}"})
        self.assertIn("TLS certificate is refused", log)

    def test_a_plain_websocket_goes_through_http_proxy(self):
        proxy = self.server(tunnel_to(port_of(self.devnet())))
        self.reach(f"ws://{NAME}:{free_port()}", env={"http_proxy": f"http://127.0.0.1:{proxy.port}"})

    def test_no_proxy_and_loopback_go_around_it(self):
        (devnet, authority), proxy = self.secure_devnet(), self.server(answer_with())
        env = {"HTTPS_PROXY": f"http://127.0.0.1:{proxy.port}"}
        self.reach(devnet.url, "--ca-file", authority, env=env)
        self.reach(f"wss://{NAME}:{port_of(devnet)}", "--ca-file", authority, env=env | {"NO_PROXY": NAME})
        self.assertEqual(proxy.heads, [])

    def test_its_failures_are_named_without_its_password(self):
        refusing = self.server(response(407, b"hunter2 is wrong")).port
        for proxy, words in [
            (f"http://user:hunter2@127.0.0.1:{refusing}", "HTTP status 407"),
            (f"http://user:hunter2@127.0.0.1:{free_port()}", "cannot connect to the proxy: Connection refused"),
            ("http://user:hunter2@127.0.0.1:port", "the proxy's URL is not valid"),
            (f"gopher://user:hunter2@127.0.0.1:{refusing}", "the proxy's URL is not valid"),
        ]:
            for scheme in "ws", "wss", "http", "https":
                with self.subTest(scheme=scheme, proxy=proxy):
                    env = {"HTTPS_PROXY": proxy, "http_proxy": proxy}
                    log = self.failure(f"{scheme}://{NAME}:{free_port()}", env=env)
                    self.assertIn(words, log)
                    self.assertNotIn("hunter2", log)
