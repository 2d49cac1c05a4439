import contextlib
import functools
import itertools
import socket
import ssl
import urllib.request
from collections.abc import Iterator
from urllib.parse import urlsplit

# Below the ports that Linux hands to outgoing connections and to listeners that name none.
_PORTS = range(20_000, 32_000)
_PORTS_PER_PROCESS = 200


@functools.cache
def _own_ports() -> tuple[Iterator[int], socket.socket]:
    """A block of ports, and the lock that keeps other test processes out of it while this one lives."""
    lock = socket.socket(socket.AF_UNIX)
    for first in _PORTS[::_PORTS_PER_PROCESS]:
        with contextlib.suppress(OSError):
            lock.bind(f"\0epochwatch-test-ports-{first}")
            return itertools.cycle(range(first, first + _PORTS_PER_PROCESS)), lock
    raise AssertionError("other test processes hold all the ports")


def free_port() -> int:
    """One that no other test takes while a server is starting on it, is down, or is meant to be absent."""
    ports, _ = _own_ports()
    for port in itertools.islice(ports, _PORTS_PER_PROCESS):
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("all of this process's ports are in use")


def is_loopback(url: str) -> bool:
    """libcurl itself resolves any name under localhost to loopback."""
    return urlsplit(url).hostname in ("127.0.0.1", "localhost", "node.localhost", "::1")


def direct_opener(tls: ssl.SSLContext | None = None) -> urllib.request.OpenerDirector:
    """An HTTP client that ignores any proxy in the environment."""
    return urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls))
