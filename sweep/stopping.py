"""The request to save and stop, from a signal or a time limit. There is one for each process.

A second signal changes nothing: at a time-out, SLURM sends SIGTERM twice.
"""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sweep.errors import Stopped

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
TIME_LIMIT = "the time limit"

_reason: str | None = None
_deadline = math.inf


def request(reason: str) -> None:
    global _reason
    _reason = _reason or reason


def requested() -> str | None:
    if time.monotonic() >= _deadline:
        request(TIME_LIMIT)
    return _reason


def raise_if_requested() -> None:
    if reason := requested():
        raise Stopped(
            f"stopped by {reason} before any task began: run the same command to go on",
            reason=reason,
        )


def catch_signals() -> dict[signal.Signals, Any]:
    """Turn the stop signals into a request to stop, and return their previous handlers."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    return {number: signal.signal(number, _handle) for number in SIGNALS}


def _handle(number: int, frame: object) -> None:
    request(signal.Signals(number).name)


@contextmanager
def listening(time_limit: float | None = None) -> Iterator[None]:
    global _reason, _deadline
    previous = catch_signals()
    _deadline = time.monotonic() + (math.inf if time_limit is None else float(time_limit))
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _reason, _deadline = None, math.inf
