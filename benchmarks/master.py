"""How many ranks a master can feed: the real scheduler, back end and store, with simulated ranks.

Each rank answers at once with a report that was pickled before, so the time is the master's alone.
It includes pickling both ways, and what a real message costs MPI on this machine.
"""

import pickle
import shutil
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from benchmarks.figure import Figure
from benchmarks.programs import best_of, mpiexec, output
from sweep.engine.backends import rank as protocol
from sweep.engine.backends.mpi import Ranks
from sweep.engine.backends.world import Message
from sweep.engine.options import Options
from sweep.engine.runner import run_job
from sweep.engine.supervision.fork_server import ForkServer
from sweep.engine.worker import Ended, Report, UnderWay
from sweep.progress import silent
from sweep.store.manifest import PRIVATE
from sweep.tasks.experiment import UserFunction

_RANKS, _MINUTE = 5000, 60
_ANY = 0x7ABCDEF0  # stands for the task's number in a report, and the next for the rank's
_MESSAGES = """
import time
from mpi4py import MPI
from sweep.engine.backends.world import World
world, count = World(MPI, ""), 20_000
began = time.process_time()
for _ in range(count):
    world.send(0, 0, bytes(4000))
    while world.poll() is None:
        pass
print((time.process_time() - began) / count)
"""


class _SimulatedWorld:
    """Every task takes `seconds`, so its rank reports that often; with a state once a minute."""

    is_moving_data = False

    def __init__(self, job: sweep.Job, store: Path, seconds: int) -> None:
        self.size = min(_RANKS, job.grid.size) + 1
        self.hosts, self.silent, self.reports = ["simulated"] * self.size, set[int](), 0
        self.kept_waiting: set[int] = set()
        if isinstance(job.experiment, UserFunction):
            job.experiment.prepare_worker(is_new=True)
        simulation = job.experiment.start(job.grid.task(0), job.settings)
        while simulation.advance() < 1:
            pass
        going, saving = (UnderWay(_ANY, 0.5, state) for state in (None, simulation.state()))
        script = [
            Report(_ANY + 1, under_way=going if second % _MINUTE else saving, busy=True, seconds=1)
            for second in range(1, seconds)
        ]
        script.append(Report(_ANY + 1, [Ended(_ANY, simulation.result())], seconds=1))
        self._script = [pickle.dumps(report, pickle.HIGHEST_PROTOCOL) for report in script]
        self._due: deque[tuple[int, int, int]] = deque()
        self._checkpoints = store / PRIVATE / "checkpoints" if seconds > _MINUTE else None

    def send(self, rank: int, kind: int, content: Any = None) -> None:
        if kind == protocol.BATCH:
            pickle.dumps(content)
            self._due.append((rank, content.indices[0], 0))

    def send_to_each(self, ranks: range, kind: int, content: Any) -> None:
        pickle.dumps(content)

    def poll(self) -> Message | None:
        if not self._due or (self._due[0][2] == _MINUTE and self._is_saving()):
            return None
        rank, task, second = self._due.popleft()
        data = self._script[second].replace(_number(_ANY), _number(task), 1)
        report = pickle.loads(data.replace(_number(_ANY + 1), _number(rank), 1))
        self.reports += 1
        if report.busy:
            self._due.append((rank, task, second + 1))
        return Message(rank, protocol.REPORT, report, len(data))

    def _is_saving(self) -> bool:
        """Simulated time is so fast that a task would end before its state had been written."""
        if self._checkpoints and sum(1 for _ in self._checkpoints.glob("*.npz")) < self.size - 1:
            time.sleep(0.1)
            return True
        self._checkpoints = None
        return False


def _number(value: int) -> bytes:
    """Return the bytes of a number as it stands in a pickle."""
    return pickle.BININT + value.to_bytes(4, "little")


def _seconds_per_report(job: sweep.Job, store: Path, seconds: int) -> float:
    """Return the larger of processor time and wall time, which includes waiting for the disk."""
    world: Any = _SimulatedWorld(job, store, seconds)
    clocks = time.process_time, time.perf_counter
    began = [clock() for clock in clocks]
    options = Options(say=silent, warn=silent)
    run_job(job, store, options, lambda given, _: Ranks(given, world, ForkServer(1)), world.hosts)
    return max(clock() - start for clock, start in zip(clocks, began, strict=True)) / world.reports


def _front(*changes: str) -> sweep.Job:
    return sweep.load_job("paper", ("D=0.5", "transient=0", "duration=50", *changes))


def _walk(*, rng: np.random.Generator) -> dict[str, Any]:
    return {"time": np.arange(200), "position": rng.normal(size=200).cumsum(), "end": rng.random()}


_CASES: dict[str, tuple[int, Callable[[], sweep.Job]]] = {
    "fronts of 1 s": (1, lambda: _front("seeds=100000")),
    "own calls of 1 s": (1, lambda: sweep.load_job({"run": {"seeds": 100_000}}, experiment=_walk)),
    "fronts of 2 min": (120, lambda: _front(f"seeds={_RANKS}")),
    "the same, 1,024 wide": (120, lambda: _front("seeds=1000", "width=1024")),
}


def capacity(folder: Path) -> Iterator[Figure]:
    """Each case has a process of its own, as a master does."""

    def measured(*command: object) -> float:
        shutil.rmtree(folder / "s.zarr", ignore_errors=True)
        return float(output(*command))

    message, *reports = best_of(
        2,
        partial(measured, mpiexec(), "-n", 1, sys.executable, "-c", _MESSAGES),
        *(partial(measured, sys.executable, "-m", __name__, case, folder) for case in _CASES),
    )
    for case, each in zip(_CASES, reports, strict=True):
        ranks = 0.5 / (message + each)
        yield Figure(f"ranks that keep the master half busy: {case}", ranks, "", 5000, 20_000)


if __name__ == "__main__":
    seconds, load = _CASES[sys.argv[1]]
    print(_seconds_per_report(load(), Path(sys.argv[2], "s.zarr"), seconds))
