"""Whole runs: the paper's job, a cold start, and two ranks against one worker."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from loky import cpu_count

import sweep
from benchmarks.figure import Figure, Skipped
from benchmarks.programs import FRONTSWEEP, best_of, mpiexec, output, seconds, yardstick

_ONE_WORKER_SECONDS = 90


def warm_seconds(folder: Path, *overrides: str) -> float:
    """The paper's job with these changes, on one worker, compilation left out."""
    store = folder / "warm.zarr"
    for changes in (("D=0.1", "seeds=1", "transient=0", "duration=1"), overrides):
        shutil.rmtree(store, ignore_errors=True)
        job = sweep.load_job("paper", changes)
        taken = seconds(partial(sweep.run, job, store, workers=1, progress=False))
    return taken


def _cold_seconds(folder: Path, *options: str, ranks: int = 0) -> float:
    store = folder / "cold.zarr"
    shutil.rmtree(store, ignore_errors=True)
    launcher = [mpiexec(), "-n", ranks] if ranks else []
    return seconds(output, *launcher, *FRONTSWEEP, "run", "paper", "-o", store, *options)


def paper_against_plain_c(folder: Path) -> Iterator[Figure]:
    plain, job = yardstick("plain", folder), sweep.load_job("paper")
    times = job.settings["transient"], job.settings["duration"]

    def plain_seconds() -> float:
        """One seed of each point, times the seeds: each costs the same."""
        runs = ((6, p["N"], p["width"], p["D"], p["beta"], 1, *times) for p in job.grid.points())
        return job.grid.seeds * sum(seconds(output, plain, *run, 1, 0) for run in runs)

    ours, theirs = best_of(2, partial(warm_seconds, folder), plain_seconds)
    yield Figure("the paper's job on one core, stored, compilation left out", ours, "s")
    yield Figure("  faster than plain.c by", theirs / ours, "×", 10, 20)


def start_up(folder: Path) -> Iterator[Figure]:
    first, helped = best_of(
        3,
        partial(_cold_seconds, folder, "--set=D=1", "--set=seeds=1"),
        partial(seconds, output, *FRONTSWEEP, "--help"),
    )
    yield Figure("a cold run of the paper's longest task, to its exit", first, "s", 8, 4)
    yield Figure("--help", helped, "s", 0.4, 0.2)
    run = _cold_seconds(folder, ranks=2)
    analysis = seconds(output, *FRONTSWEEP, "analyze", folder / "cold.zarr", "-o", folder / "out")
    yield Figure("the paper's job, cold, on two ranks, with its analysis", run + analysis, "s", 30)


def two_ranks(folder: Path) -> Iterator[Figure]:
    if cpu_count() < 2:
        raise Skipped("there is only one core")
    seeds = f"--set=seeds={round(10 * _ONE_WORKER_SECONDS / warm_seconds(folder))}"
    two, one = best_of(
        3,
        partial(_cold_seconds, folder, seeds, ranks=2),
        partial(_cold_seconds, folder, seeds, "--workers=1"),
    )
    yield Figure("the paper's job with more seeds, cold, on one worker", one, "s")
    yield Figure("  mpiexec -n 2 is faster by", one / two, "×", 1.8, 1.95)
