import contextlib
import json
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any


@dataclass(frozen=True)
class Post:
    path: str
    headers: Message
    body: bytes
    status: int  # what it was answered
    arrived: float  # by time.monotonic()

    def json(self) -> Any:
        return json.loads(self.body)


class Receiver:
    """A webhook's other end. It answers with `statuses` in turn, and then with `status`.

    Those two, `delay_seconds`, `reply_headers` and `error_body` can be changed at any time. So can `status_for`,
    which may choose a status by a post's body.
    """

    def __init__(self, statuses: Iterable[int] = (), status: int = 200, delay_seconds: float = 0) -> None:
        self.statuses = list(statuses)
        self.status = status
        self.delay_seconds = delay_seconds
        self.reply_headers: dict[str, str] = {}
        self.error_body = b""
        self.status_for: Callable[[bytes], int | None] = lambda body: None
        self.posts: list[Post] = []
        self._lock = threading.Lock()
        self._closing = threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                receiver._answer(self)

            def log_message(self, format: str, *args: Any) -> None:
                """The tests' output has no use for an access log."""

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/hook"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def accepted(self) -> list[Any]:
        """The JSON of the posts that were answered with success."""
        return [post.json() for post in self.posts if 200 <= post.status < 300]

    def close(self) -> None:
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def _answer(self, request: BaseHTTPRequestHandler) -> None:
        body = request.rfile.read(int(request.headers.get("Content-Length", 0)))
        with self._lock:
            status = self.status_for(body) or (self.statuses.pop(0) if self.statuses else self.status)
            self.posts.append(Post(request.path, request.headers, body, status, time.monotonic()))
        self._closing.wait(self.delay_seconds)
        reply = self.error_body if status >= 300 else b""
        with contextlib.suppress(ConnectionError):  # the sender may have given up
            request.send_response(status)
            for name, value in {"Content-Length": str(len(reply)), **self.reply_headers}.items():
                request.send_header(name, value)
            request.end_headers()
            request.wfile.write(reply)
