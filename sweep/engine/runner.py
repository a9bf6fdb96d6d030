"""One run, as the master sees it: join the job to the store, compute what is missing, sum up."""

import math
import platform
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from sweep import stopping
from sweep.engine.backends import Backend
from sweep.engine.fitting import check_fits, manifest_for, places_in, rounds_of
from sweep.engine.ledger import Agenda, Ledger, Tally
from sweep.engine.options import Options, Outcome
from sweep.engine.repeats import repeated_seeds
from sweep.engine.scheduler import Scheduler
from sweep.engine.worker import Assignment, Pace
from sweep.errors import EXIT_FAILED, EXIT_STOPPED
from sweep.job import Job
from sweep.sampling.queue import Queue
from sweep.store.manifest import DONE, Manifest
from sweep.store.reader import StoreReader, find_store
from sweep.store.writer import StoreWriter, open_for_writing
from sweep.tasks.experiment import UserFunction
from sweep.tasks.grid import Indices
from sweep.tasks.shards import shard_of_each
from sweep.text import assignments, clock, counted, listed, on_command_line
from sweep.version import __version__

_LIBRARIES = ("numpy", "numba", "zarr")

BackendMaker = Callable[[Assignment, np.ndarray], Backend]


def run_job(
    job: Job, path: Path, options: Options, make_backend: BackendMaker, hosts: Sequence[str]
) -> Outcome:
    """`hosts` are those of each rank."""
    began, say, accept = time.monotonic(), options.say, options.accept_changed_function
    check_fits(job, path, accept)
    other = find_store(options.skip_done_in) if options.skip_done_in else None
    stores = [(other, places_in(other, job, accept))] if other else []
    stopping.raise_if_requested()

    # Absolute, as a user's function may change the working folder.
    with open_for_writing(path.absolute(), say, mends=True) as writer:
        _prepare(writer, job, options, len(hosts), other)
        assert writer.existing is not None
        places = writer.manifest.grid.indices_of(job.grid)
        agenda = _agenda(job, options, [*stores, (writer.existing, places)])
        if rounds := agenda.rounds:
            writer.set_spare(places[rounds.open_tasks()], [places[t] for t in rounds.take_spare()])
        opening, tally = _opening(agenda, writer.has_checkpoint(places[agenda.tasks])), Tally()
        if len(agenda.tasks):
            pace = Pace(float(options.checkpoint_every), float(options.task_timeout or math.inf))
            assignment = Assignment(job.experiment, job.grid, job.settings, pace)
            with closing(make_backend(assignment, agenda.costs[agenda.tasks])) as backend:
                say(f"{opening} {_in_use(len(backend.workers), hosts)}")
                tally = _compute(assignment, backend, agenda, writer, options)
        else:
            say(f"{opening} {_in_use(0, hosts)}")
        writer.update_run(ended=_now(), done=tally.done, failed=tally.failed)
        writer.record_ending(_ending(tally))
        for warning in _warnings(job, agenda, writer, tally):
            options.warn(warning)
    for name, count in (+tally.alerts).items():
        say(f"Warning: {counted(count, 'task')} {job.experiment.alerts[name]}.")
    opening = f"Ran {counted(tally.done, 'task')} in {clock(time.monotonic() - began)}"
    return _outcome(f"{opening}; results are in {path}.", job, tally, len(hosts))


def _prepare(
    writer: StoreWriter, job: Job, options: Options, ranks: int, other: StoreReader | None
) -> None:
    manifest = manifest_for(job, writer.existing, options.accept_changed_function)
    record = _run_record(manifest, options, ranks, [*filter(None, [writer.existing, other])])
    for file in writer.discarded:
        options.say(f"Warning: {file} was damaged, and has been removed.")
    if writer.existing and (lost := int(writer.existing.lost.sum())):
        options.say(
            f"Warning: files are missing for {counted(lost, 'finished task')}, now waiting."
        )
    writer.lay_out(replace(manifest, runs=[*manifest.runs, record]))


def _agenda(job: Job, options: Options, stores: list[tuple[StoreReader, Indices]]) -> Agenda:
    """Each store comes with the places of the job's tasks in it."""
    costs = job.costs()
    if rounds := rounds_of(job, options.shard):
        for store, places in stores:
            rounds.findings.load(store, places)
        return Agenda(np.array(rounds.start(), np.int64), rounds.reused, costs, rounds)
    wanted, done = np.ones(job.grid.size, bool), np.zeros(job.grid.size, bool)
    if options.shard is not None:
        wanted = shard_of_each(costs, options.shard[1]) == options.shard[0]
    for store, places in stores:
        done |= (places >= 0) & (store.status.ravel()[places] == DONE)
    return Agenda(np.flatnonzero(wanted & ~done), int((wanted & done).sum()), costs, None)


def _compute(
    assignment: Assignment, backend: Backend, agenda: Agenda, writer: StoreWriter, options: Options
) -> Tally:
    writer.update_run(workers=len(backend.workers))
    setbacks = writer.setbacks(writer.manifest.grid.indices_of(assignment.grid)[agenda.tasks])
    queue = Queue(agenda.tasks, agenda.costs, len(backend.workers), setbacks)
    with closing(Ledger(assignment, writer, agenda, options)) as ledger:
        Scheduler(backend, queue, ledger).run()
    return ledger.tally


def _warnings(job: Job, agenda: Agenda, writer: StoreWriter, tally: Tally) -> list[str]:
    found = [*job.warnings, *_renamed(writer.manifest)]
    if isinstance(job.experiment, UserFunction) and tally.done and not tally.left:
        tasks = writer.manifest.grid.indices_of(job.grid)[agenda.tasks]
        if finding := repeated_seeds(writer, tasks):
            found.append(f"{finding}. {job.experiment.repeated_seeds_advice}")
    return found + (agenda.rounds.warnings() if agenda.rounds else [])


def _renamed(manifest: Manifest) -> list[str]:
    return [
        f"tasks gave {variable.given_as} in several shapes or kinds, and one of those is {name}."
        for name, variable in (manifest.outputs.variables if manifest.outputs else {}).items()
        if variable.given_as is not None
    ]


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _run_record(
    manifest: Manifest, options: Options, ranks: int, stores: list[StoreReader]
) -> dict[str, Any]:
    versions = {"python": platform.python_version(), "frontsweep": __version__}
    versions |= {name: version(name) for name in _LIBRARIES}
    record = {"started": _now(), "ranks": ranks, "code": manifest.code, "versions": versions}
    if manifest.state:
        record["state"] = manifest.state
    if options.shard:
        record["shard"] = "{}/{}".format(*options.shard)
    if options.accept_changed_function:
        others = {s.manifest.version for s in stores if not s.manifest.same_code(manifest)}
        record["accepted_codes"] = sorted(others)
    return record


def _opening(agenda: Agenda, has_checkpoint: np.ndarray) -> str:
    reused, missing = agenda.reused, len(agenda.tasks)
    line = f"{counted(reused + missing, 'task')}: {reused:,} reused, {missing:,} to run"
    if has_checkpoint.any():
        line += f" ({has_checkpoint.sum():,} from a checkpoint)"
    return f"{line}, then as many as are needed." if agenda.rounds and missing else f"{line}."


def _in_use(workers: int, hosts: Sequence[str]) -> str:
    names = list(dict.fromkeys(hosts))
    where = f"{counted(len(hosts), 'rank')} and {counted(len(names), 'host')}"
    return f"Using {counted(workers, 'worker')}, on {where} ({listed(names)})."


def _ending(tally: Tally) -> str:
    """For a batch script: a launcher's exit code is not always the run's."""
    if not tally.left:
        return "failed" if tally.failed else "complete"
    return "stuck" if tally.abandoned and not tally.advanced else "stopped"


def _outcome(opening: str, job: Job, tally: Tally, ranks: int) -> Outcome:
    lines, code, reason = [opening], 0, None
    if failure := tally.first_failure:
        code = EXIT_FAILED
        lister = "frontsweep status" if on_command_line.get() else "sweep.failures"
        lines.append(
            f"{counted(tally.failed, 'task')} failed; the next run retries them, and `{lister}` "
            "lists them."
        )
        lines.append(f"The first, {assignments(failure.task)}: {failure.error}")
    if left := tally.left:
        code, reason = EXIT_STOPPED, stopping.requested()
        lines.append(f"Stopped by {reason} with {left:,} to go: run the same command to go on.")
    if calls := [
        assignments(job.grid.task(task)) + (f" on rank {worker}" if ranks > 1 else "")
        for task, worker in sorted(tally.abandoned.items())
    ]:
        lines[-1] += f" Abandoned, and now last in line: {listed(calls)}."
    return Outcome(code, lines, reason)
