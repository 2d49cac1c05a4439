import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

TIMEOUT_SECONDS = 60.0


def wait_until(condition: Callable[[], T], what: str = "a condition", timeout: float = TIMEOUT_SECONDS) -> T:
    """Returns the first true value of `condition`, or fails the test."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout:g} s in vain for {what}")
        time.sleep(0.03)
    return value
