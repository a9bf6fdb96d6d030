"""What a worker does: work through a batch of tasks, and report at least once a slice.

At the end of the first slice it keeps only the task under way, and the rest of the batch goes to
others. Progress, checkpoints and stopping all follow from that, and the master stays the only
writer.
"""

import math
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sweep.errors import FrontsweepError
from sweep.tasks.experiment import Experiment, Failure, Result, Settings, Simulation, State
from sweep.tasks.grid import Grid
from sweep.tasks.values import Point, plain_task

_REPORT_BYTES = 16_000_000
_TRACEBACK_CHARACTERS = 4000
_SLICE_SECONDS = 1.0


class Timing(NamedTuple):
    checkpoint_every: float
    task_timeout: float = math.inf

    @property
    def slice_seconds(self) -> float:
        return min(_SLICE_SECONDS, self.checkpoint_every)

    @property
    def timeout_message(self) -> str:
        return f"ended by the task timeout of {self.task_timeout:g} s"


class Assignment(NamedTuple):
    """What is the same for every batch of a run."""

    experiment: Experiment
    grid: Grid
    settings: Settings
    timing: Timing


class Batch(NamedTuple):
    indices: list[int]  # on the job's grid
    state: State | None = None  # to resume the first from


class Fault(NamedTuple):
    error: str
    traceback: str = ""

    def of(self, task: Point) -> Failure:
        return Failure(plain_task(task), self.error, self.traceback[-_TRACEBACK_CHARACTERS:])


class Ended(NamedTuple):
    task: int
    outcome: Result | Fault


class UnderWay(NamedTuple):
    task: int
    fraction: float = 0
    state: State | None = None  # when a checkpoint is due


@dataclass
class Report:
    """What has happened since a worker's last one."""

    worker: int
    ended: list[Ended] = field(default_factory=list)
    under_way: UnderWay | None = None
    busy: bool = False  # it goes on with the task under way
    lost: str = ""  # why it takes no more tasks
    seconds: float = 0
    stop_reason: str | None = None  # a signal may reach only some ranks
    # From a process that has just loaded a function: the globals that differ from the master's.
    differences: dict[str, str] | None = None


def work(
    assignment: Assignment,
    batch: Batch,
    recalled: Callable[[], object],
    began: float,
    raising: bool = False,
) -> Iterator[Ended | UnderWay]:
    experiment, grid, settings, timing = assignment
    slice_ends, size = began + timing.slice_seconds, 0
    for index in batch.indices:
        outcome: Result | Fault
        try:
            simulation = experiment.start(grid.task(index), settings)
            if batch.state is not None and index == batch.indices[0]:
                simulation.restore(batch.state)
            if (fraction := simulation.advance()) < 1:
                yield from _advance_to_end(
                    simulation, index, fraction, timing, slice_ends, recalled
                )
            outcome = simulation.result()
            if outcome.outputs:  # which know the size of text, as an array does not
                size += outcome.outputs.task_bytes
            else:
                size += sum(getattr(value, "nbytes", 0) for value in outcome.values.values())
        except (_Recalled, GeneratorExit):
            return
        except BaseException as error:  # sys.exit in a model too
            if raising:
                raise
            kind = "" if isinstance(error, FrontsweepError) else f"{type(error).__name__}: "
            outcome = Fault(f"{kind}{error!s:.500}", "".join(traceback.format_exception(error)))
        yield Ended(index, outcome)
        if size > _REPORT_BYTES or time.monotonic() > slice_ends or recalled():
            return


class _Recalled(Exception):
    pass


def _advance_to_end(
    simulation: Simulation,
    index: int,
    fraction: float,
    timing: Timing,
    slice_ends: float,
    recalled: Callable[[], object],
) -> Iterator[UnderWay]:
    began = saved_at = time.monotonic()
    while fraction < 1:
        now, stops = time.monotonic(), recalled()
        if now - began > timing.task_timeout:
            raise FrontsweepError(timing.timeout_message)
        if stops or now > slice_ends:
            state = None
            if stops or now - saved_at >= timing.checkpoint_every:
                state, saved_at = {k: v.copy() for k, v in simulation.state().items()}, now
            yield UnderWay(index, fraction, state)
            slice_ends = now + timing.slice_seconds
        if stops:
            raise _Recalled
        fraction = simulation.advance()


def reports(worker: int, events: Iterator[Ended | UnderWay]) -> Iterator[Report]:
    """Gather events into reports. Only the last one says that the worker is free."""
    report, began = Report(worker), time.monotonic()
    for event in events:
        if isinstance(event, Ended):
            report.ended.append(event)
            continue
        now = time.monotonic()
        report.under_way, report.busy, report.seconds = event, True, now - began
        yield report
        report, began = Report(worker), now
    report.seconds = time.monotonic() - began
    yield report
