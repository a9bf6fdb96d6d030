"""`analyze`, where the theory has the most to solve."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.figure import Figure
from benchmarks.programs import FRONTSWEEP, best_of, last_release, output, seconds

_BRIEF = ["seeds=2", "transient=1", "duration=4", "samples=10"]
_PUSHED = ["B={start = 7, stop = 20, count = 500}", "N=21", "D=1"]


def _timer(store: Path, env: dict[str, str] | None = None) -> Callable[[], float]:
    command = (*FRONTSWEEP, "analyze", store, "-o", store.with_suffix(""))
    return partial(seconds, partial(output, *command, env=env))


def many_waves(folder: Path) -> Iterator[Figure]:
    store = folder / "pushed.zarr"
    output(*FRONTSWEEP, "run", "allee", "-o", store, *(f"--set={c}" for c in _BRIEF + _PUSHED))
    (least,) = best_of(2, _timer(store))
    yield Figure("analyze, with figures, of 500 kinetics with pushed fronts", least, "s", 20)

    store, release = folder / "map.zarr", last_release(folder)
    shorter = "--set=transient=10", "--set=duration=22"
    output(*FRONTSWEEP, "run", "velocity-map", "-o", store, *shorter, env=release)
    ours, theirs = best_of(3, _timer(store), _timer(store, release))
    yield Figure("the same, of velocity-map", ours, "s")
    yield Figure("  time over that of the last release", ours / theirs, "×")
