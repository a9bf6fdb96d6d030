"""A clock that stands still while this process is suspended."""

import time

FROZEN_SECONDS = 30.0  # a worker that shows no life for so long loses its tasks
_LONGEST_STEP = 2.0


class Stopwatch:
    """With it, a job that was suspended as a whole does not seem to have hung. Read it often."""

    def __init__(self) -> None:
        self._seen, self._read_at = 0.0, time.monotonic()

    def now(self) -> float:
        now = time.monotonic()
        self._seen += min(now - self._read_at, _LONGEST_STEP)
        self._read_at = now
        return self._seen
