"""Servers on loopback that speak bytes, for what stands between the program and a node."""

import base64
import contextlib
import hashlib
import re
import select
import socket
import threading
from collections.abc import Callable

Serve = Callable[[socket.socket, bytes], None]


def _listen(host: str, port: int, backlog: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return socket.create_server((host, port), family=family, backlog=backlog)


class RawServer:
    """Calls `serve` with each connection and its first bytes, on a thread of its own, and then closes it."""

    def __init__(self, serve: Serve, host: str = "127.0.0.1", port: int = 0) -> None:
        self.heads: list[bytes] = []
        self._serve = serve
        self._listener = _listen(host, port, 128)
        self.port: int = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._answer, args=(self._listener.accept()[0],), daemon=True).start()

    def _answer(self, client: socket.socket) -> None:
        with client, contextlib.suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            head = client.recv(1 << 16)
            self.heads.append(head)
            self._serve(client, head)


class HangingPort:
    """Neither accepts nor refuses, like an address with no route back: its backlog is full."""

    def __init__(self, host: str, port: int) -> None:
        self._listener = _listen(host, port, 0)
        self._filler = socket.create_connection((host, port))

    def close(self) -> None:
        self._filler.close()
        self._listener.close()


def hold(client: socket.socket, _head: bytes = b"") -> None:
    """Says nothing until the client leaves."""
    while client.recv(1 << 16):
        pass


def answer_with(*parts: bytes) -> Serve:
    """Sends the parts with a pause between them, so that they arrive apart."""

    def serve(client: socket.socket, _head: bytes) -> None:
        for part in parts:
            client.sendall(part)
            threading.Event().wait(0.02)
        client.shutdown(socket.SHUT_WR)
        hold(client)

    return serve


def forward_to(port: int) -> Serve:
    def serve(client: socket.socket, head: bytes) -> None:
        with socket.create_connection(("127.0.0.1", port)) as server:
            server.sendall(head)
            while True:
                source = select.select([client, server], [], [])[0][0]
                if not (data := source.recv(1 << 16)):
                    return
                (server if source is client else client).sendall(data)

    return serve


def tunnel_to(port: int) -> Serve:
    """A proxy that leads to one port, whatever it is asked for."""

    def serve(client: socket.socket, _head: bytes) -> None:
        client.sendall(b"HTTP/1.1 200 Connection established\r\n\r\n")
        forward_to(port)(client, b"")

    return serve


def websocket_sending(frames: bytes) -> Serve:
    """Accepts the handshake, and answers the first request with `frames`."""

    def serve(client: socket.socket, head: bytes) -> None:
        (key,) = re.findall(rb"Sec-WebSocket-Key: (\S+)", head)
        accept = base64.b64encode(hashlib.sha1(key + b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11").digest())
        client.sendall(
            b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            b"Sec-WebSocket-Accept: %s\r\n\r\n" % accept
        )
        client.recv(1 << 16)
        client.sendall(frames)
        hold(client)

    return serve
