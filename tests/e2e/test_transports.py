"""WebSocket and HTTP, with and without TLS."""

import base64

from support import TestCase, free_port
from support.faults import Relay, wait_for_failure, wait_until_complete

NO_NODE = 3
PASSWORD, PATH_TOKEN, QUERY_TOKEN = "hunter2@x", "path-token", "query-token"


def with_secrets(url):
    return url.replace("://", "://reader:hunter2%40x@") + f"/v1/{PATH_TOKEN}?key={QUERY_TOKEN}"


class TransportTest(TestCase):
    def secure_devnet(self, authority, *names, **flags):
        certificate = authority.issue(*names)
        return self.devnet(cert=certificate.cert, key=certificate.key, **flags)

    def assert_followed(self, devnet, url, *flags):
        db = self.database()
        monitor = self.monitor("--db", db.conninfo, "--node", url, "--from", 1, *flags)
        monitor.wait_indexed(devnet.head)
        head = devnet.advance(30)
        wait_until_complete(monitor, 1, head)
        self.assert_history_matches(db, devnet, 1, head)

    def assert_refused(self, devnet, url, reason, *flags):
        log = self.epochwatch("forecast", "--node", url, *flags, status=NO_NODE).stderr
        self.assertRegex(log, f"TLS certificate is refused: .*({reason})")
        self.assertEqual(devnet.stats()["requests"], 0)

    def assert_no_secrets(self, text):
        for secret in "reader", "hunter2", PATH_TOKEN, QUERY_TOKEN:
            self.assertNotIn(secret, text)

    def test_http_is_polled(self):
        devnet = self.devnet(scenario="storm", head=100)
        self.assert_followed(devnet, devnet.http_url)
        self.assertEqual(devnet.stats()["connections"], 0)

    def test_http_through_lost_connections_and_bad_replies(self):
        devnet = self.devnet(scenario="storm", head=100, drop_every=83, garbage_every=71, null_id_every=97)
        self.assert_followed(devnet, devnet.http_url)
        fired = devnet.stats()["fired"]
        self.assertTrue(all(fired[fault] for fault in ("drop_every", "garbage_every", "null_id_every")), fired)

    def test_a_private_authority(self):
        authority = self.authority()
        devnet = self.secure_devnet(authority, scenario="storm", head=100)
        for url in devnet.url, devnet.http_url.replace("127.0.0.1", "localhost"):
            with self.subTest(url):
                self.assert_followed(devnet, url, "--ca-file", authority.cert)

    def test_an_untrusted_certificate_is_refused(self):
        devnet = self.secure_devnet(self.authority())
        for url in devnet.url, devnet.http_url:
            for flags in [], ["--ca-file", self.authority().cert]:
                with self.subTest(url=url, flags=flags):
                    self.assert_refused(devnet, url, "issuer|signature", *flags)

    def test_a_wrong_host_name_is_refused(self):
        authority = self.authority()
        devnet = self.secure_devnet(authority, "DNS:node.invalid,IP:127.0.0.2")
        for url in devnet.url, devnet.http_url:
            for host in "127.0.0.1", "localhost":
                with self.subTest(url=url, host=host):
                    reason = f"(host ?name|ipv4 address) '?{host}"  # libcurl's versions differ
                    self.assert_refused(devnet, url.replace("127.0.0.1", host), reason, "--ca-file", authority.cert)

    def test_a_refused_certificate_fails_over(self):
        untrusted = self.secure_devnet(self.authority())
        nodes = [untrusted.url, untrusted.http_url, self.peer(untrusted).url]
        monitor = self.monitor("--db", self.database().conninfo, *(f"--node={url}" for url in nodes))
        monitor.wait_indexed(10)
        for url in nodes[:2]:
            self.assertEqual(wait_for_failure(monitor, url, "untrusted").value("epochwatch_node_up", node=url), 0)

    def test_a_ca_file_without_a_certificate_is_wrong_usage(self):
        path = self.folder() / "empty.pem"
        path.write_text("nothing")
        refusal = self.epochwatch("forecast", "--node", self.devnet().url, "--ca-file", path, status=2)
        self.assertIn("holds no PEM certificate", refusal.stderr)

    def test_credentials_and_tokens_reach_the_node(self):
        expected = "Basic " + base64.b64encode(f"reader:{PASSWORD}".encode()).decode()
        for scheme, status in ("http", 0), ("ws", NO_NODE):
            with self.subTest(scheme):
                relay = self.closing(Relay(self.devnet()))
                url = with_secrets(f"{scheme}://127.0.0.1:{relay.port}")
                forecast = self.epochwatch("forecast", "--node", url, "--connect-timeout", 0.1, status=status)
                seen = {(path, headers["Authorization"]) for path, headers in relay.seen}
                self.assertEqual(seen, {(f"/v1/{PATH_TOKEN}?key={QUERY_TOKEN}", expected)})
                self.assert_no_secrets(forecast.stdout + forecast.stderr)

    def test_credentials_and_tokens_are_never_shown(self):
        good = self.devnet(scenario="storm", head=100, drop_every=40)
        untrusted, stranger, absent = self.secure_devnet(self.authority()), self.devnet(seed=9), free_port()
        failing = {
            untrusted.url: "untrusted",
            untrusted.http_url: "untrusted",
            stranger.http_url: "untrusted",
            f"ws://127.0.0.1:{absent}": "connection",
            f"http://127.0.0.1:{absent}": "connection",
            good.url: "connection",
        }
        db = self.database()
        self.epochwatch("backfill", "--db", db.conninfo, "--node", good.url, "--from", 100)
        nodes = [f"--node={with_secrets(url)}" for url in failing]
        monitor = self.monitor("--db", db.conninfo + " password=hunter2", "--from", 1, "--log-level", "debug", *nodes)
        wait_until_complete(monitor, 1, 100)
        for url, kind in failing.items():
            wait_for_failure(monitor, url, kind)
            self.assertIn(url, monitor.stderr)
        for path in "/metrics", "/api/v1/status", "/readyz":
            self.assert_no_secrets(monitor.get(path).text)
        self.assert_no_secrets(monitor.stderr)

    def test_a_bad_url_is_refused_without_its_secrets(self):
        refusal = self.epochwatch("forecast", "--node", with_secrets("ftp://127.0.0.1:1"), status=2)
        self.assertIn("not ws, wss, http or https", refusal.stderr)
        self.assert_no_secrets(refusal.stderr)
