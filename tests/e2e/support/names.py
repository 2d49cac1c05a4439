"""Subnet names as a stranger could choose them, and what has to become of them."""

from .devnet import Row

_NAMES = (
    (b'<script>alert("x")</script>', '<script>alert("x")</script>'),
    (b"a\0b", "a\ufffdb"),
    (b"\xff\xc0\xafx\xe2\x82", "\ufffd\ufffd\ufffdx\ufffd\ufffd"),
    (b'a"} 1\nfake_metric 1\\', 'a"} 1 fake_metric 1\\'),
    (b"\x1b[2J\x1b]0;x\x07\xc2\x9b", "\ufffd[2J\ufffd]0;x\ufffd\ufffd"),
    (b"@everyone <!channel> <@&1>", "@everyone <!channel> <@&1>"),
    (b"[a](https://a.example) **b**", "[a](https://a.example) **b**"),
    ("\u202eabc\u2028'); --".encode(), "\ufffdabc '); --"),
    (("\u6f22" * 80).encode(), "\u6f22" * 64 + "\u2026"),
)

CLEANED_NAMES = {netuid: cleaned for netuid, (_, cleaned) in enumerate(_NAMES, 1)}

HOSTILE_NAME_CALLS: list[Row] = [
    {"block": 0, "call": "set_name", "netuid": netuid, "name": raw.hex()} for netuid, (raw, _) in enumerate(_NAMES, 1)
]
