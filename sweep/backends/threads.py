"""Workers in threads: one for any experiment, or many for a kernel that releases the GIL."""

import sys
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue

from sweep.worker import Assignment, Batch, Report, work

_NAME = "frontsweep worker"
# A worker in pure Python holds the GIL this long each time the master wants it.
_SWITCH_SECONDS = 0.0005


def any_abandoned() -> bool:
    return any(thread.name == _NAME for thread in threading.enumerate())


def drain(reports: "SimpleQueue[Report | BaseException]", timeout: float) -> list[Report]:
    found: list[Report] = []
    with suppress(Empty):
        while not found or not reports.empty():
            report = reports.get(timeout=timeout)
            if isinstance(report, BaseException):
                raise report
            found.append(report)
    return found


class Threads:
    """Daemon threads, unlike an executor's, so that a long call cannot hold up a stop."""

    def __init__(self, assignment: Assignment, workers: int) -> None:
        self.workers, self._assignment = workers, assignment
        self._batches: SimpleQueue[Batch | None] = SimpleQueue()
        self._reports: SimpleQueue[Report | BaseException] = SimpleQueue()
        self._switch_seconds = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_SECONDS)
        self._threads = [
            threading.Thread(target=self._serve, name=_NAME, daemon=True) for _ in range(workers)
        ]
        for thread in self._threads:
            thread.start()

    def _serve(self) -> None:
        while (batch := self._batches.get()) is not None:
            try:
                self._reports.put(work(self._assignment, batch))
            except BaseException as error:
                self._reports.put(error)

    def submit(self, batch: Batch) -> None:
        self._batches.put(batch)

    def collect(self, timeout: float) -> list[Report]:
        return drain(self._reports, timeout)

    def close(self) -> None:
        for _ in self._threads:
            self._batches.put(None)
        for thread in self._threads:
            thread.join(timeout=0.1 / self.workers)
        sys.setswitchinterval(self._switch_seconds)
