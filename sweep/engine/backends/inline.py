"""One worker in the master's own thread, where a debugger can follow it."""

import os
import signal
import threading
import time
from pathlib import Path

from sweep import stopping
from sweep.engine.supervision.environment import thread_counts
from sweep.engine.worker import Assignment, Batch, Report, reports, work
from sweep.tasks.experiment import UserFunction


class Inline:
    """An error in a task is not recorded, but raised."""

    workers = range(1)

    def __init__(self, assignment: Assignment) -> None:
        from threadpoolctl import threadpool_limits

        self._assignment = assignment
        self._environment = dict(os.environ)
        self._folder = Path.cwd()
        if isinstance(assignment.experiment, UserFunction):
            assignment.experiment.prepare_worker(is_new=False)
        self._limits = threadpool_limits(thread_counts(1)["OMP_NUM_THREADS"])
        if threading.current_thread() is threading.main_thread():  # nothing else can end a call
            signal.signal(signal.SIGINT, signal.default_int_handler)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def submit(self, worker: int, batch: Batch) -> None:
        # One task at a time, so that an error loses no result.
        first = batch._replace(indices=batch.indices[:1])
        events = work(self._assignment, first, stopping.requested, time.monotonic(), raising=True)
        self._reports = reports(worker, events)

    def collect(self, timeout: float) -> list[Report]:
        return [next(self._reports)]

    def name(self, worker: int) -> str:
        return f"worker {worker}"

    def recall(self) -> None:
        pass

    def close(self) -> None:
        self._limits.restore_original_limits()
        os.environ.clear()
        os.environ.update(self._environment)
        os.chdir(self._folder)
