import json
import ssl
import tempfile
import time
import urllib.request
from typing import Any

from .network import direct_opener, free_port
from .process import DEVNET, Child
from .waiting import TIMEOUT_SECONDS, wait_until

# Substrate's well-known development accounts.
ALICE = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY"
BOB = "5FHneW46xGXgs5mUiveU4sbTyGBzmstUspZC92UhjJM694ty"
CHARLIE = "5FLSigC9HGRKVhB9FiEo4Y3koPsNmBmLJbpXg2mp1hXcS59Y"
DAVE = "5DAAnrj7VHTznn2AWBemMuyBwZWs6FNFjdyVXUeYum3PTXFy"

Row = dict[str, Any]

_CHAIN_FLAGS = set(
    "scenario seed subnets tempo max_epochs spread min_tempo max_tempo spec upgrade rules omit head "
    "head_time_ms block_ms history script branch halt odd_commit_event".split()
)


class RpcError(Exception):
    def __init__(self, error: Row) -> None:
        super().__init__(f"{error['code']}: {error['message']}")
        self.code: int = error["code"]
        self.data: Any = error.get("data")


class Devnet(Child):
    """A simulated node, with the flags of tests/devnet/README.md. A list repeats a flag, and `script` takes calls."""

    def __init__(self, **flags: Any) -> None:
        if not flags.get("block_ms") and flags.get("scenario") != "demo":
            flags.setdefault("head_time_ms", int(time.time()) * 1000)
        self.flags = flags
        with tempfile.NamedTemporaryFile("w", suffix=".json") as script:
            json.dump(flags.get("script", []), script)
            script.flush()
            super().__init__([DEVNET, *_to_args({"port": free_port(), **flags, "script": script.name})])
            try:
                wait_until(lambda: self.stdout.endswith("\n") or self.status is not None, "the node's URL")
                self.require_running()
            except AssertionError:
                self.close()
                raise
        self.url, self.genesis_hash = self.stdout.split()
        self.http_url = self.url.replace("ws", "http", 1)
        self.port = int(self.url.rpartition(":")[2])
        self._opener = direct_opener(_trusting_only(flags["cert"]) if "cert" in flags else None)

    def chain_flags(self) -> dict[str, Any]:
        """The flags that make another node serve this chain, but for the calls made through `call`."""
        return {name: value for name, value in self.flags.items() if name in _CHAIN_FLAGS}

    def rpc(self, method: str, *params: Any) -> Any:
        body = json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).encode()
        request = urllib.request.Request(self.http_url, body, {"Content-Type": "application/json"})
        with self._opener.open(request, timeout=TIMEOUT_SECONDS) as response:
            reply = json.load(response)
        if "error" in reply:
            raise RpcError(reply["error"])
        return reply["result"]

    def set(self, **settings: Any) -> Row:
        """Changes faults, `head` or `block_ms`, and returns all settings."""
        return dict(self.rpc("devnet_set", settings))

    @property
    def head(self) -> int:
        """The finalized block."""
        return int(self.set()["head"])

    def advance(self, blocks: int = 1) -> int:
        return int(self.set(head=self.head + blocks)["head"])

    def call(self, call: str, **args: Any) -> int:
        """Plans a call and returns its block, by default the third after the finalized one."""
        return int(self.rpc("devnet_call", {"call": call, **args}))

    def stats(self) -> Row:
        return dict(self.rpc("devnet_stats"))

    def blocks(self, first: int, last: int) -> list[Row]:
        return list(self.rpc("devnet_blocks", first, last))

    def epochs(self, first: int, last: int) -> list[Row]:
        return list(self.rpc("devnet_epochs", first, last))

    def deferrals(self, first: int, last: int) -> list[Row]:
        return list(self.rpc("devnet_deferrals", first, last))

    def events(self, first: int, last: int) -> list[Row]:
        return list(self.rpc("devnet_events", first, last))

    def commits(self, first: int, last: int) -> list[Row]:
        """The commits made in these blocks, as they stand after the last."""
        return list(self.rpc("devnet_commits", first, last))

    def validator_epochs(self, first: int, last: int) -> list[Row]:
        return list(self.rpc("devnet_validator_epochs", first, last))

    def refusals(self, first: int, last: int) -> list[Row]:
        return list(self.rpc("devnet_refusals", first, last))


def _to_args(flags: dict[str, Any]) -> list[str]:
    return [
        f"--{name.replace('_', '-')}={str(value).lower() if isinstance(value, bool) else value}"
        for name, values in flags.items()
        for value in (values if isinstance(values, list) else [values])
    ]


def _trusting_only(certificate: object) -> ssl.SSLContext:
    """Pins the node's certificate, so that a test can still steer a node that has the wrong name."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.load_verify_locations(str(certificate))
    return context
