"""Very many tiny tasks: what dispatching and storing cost."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.figure import Figure
from benchmarks.programs import FRONTSWEEP, Usage, usage

_SEEDS = 100


def _tiny(tasks: int) -> list[str]:
    """Fronts of about a hundred steps, with all 201 samples of the paper's job."""
    count = tasks // _SEEDS
    return [
        f"D={{start=0.1, stop=1, count={count}}}",
        f"seeds={_SEEDS}",
        "transient=0",
        "duration=2",
    ]


def _commands(folder: Path, tasks: int) -> dict[str, Usage]:
    store = folder / f"{tasks}.zarr"
    run = ["run", "paper", "-o", store, *(f"--set={change}" for change in _tiny(tasks))]
    commands = {
        "run": run,
        "resuming": run,
        "status": ["status", store],
        "analyze": ["analyze", store, "-o", folder / "figures"],
    }
    return {name: usage(*FRONTSWEEP, *words) for name, words in commands.items()}


def many_tasks(folder: Path) -> Iterator[Figure]:
    few, many = _commands(folder, 10_000), _commands(folder, 100_000)
    rate = 100_000 / many["run"].seconds
    yield Figure("100,000 tiny tasks, cold, dispatched and stored", rate, "tasks/s", 1000, 5000)
    yield Figure("  peak memory of the largest process", many["run"].megabytes, "MB", 500, 300)
    files = sum(1 for _ in (folder / "100000.zarr").rglob("*"))
    yield Figure("  files and folders in the store", files, "", 20_000, 2000)
    lean = [f"--set={change}" for change in (*_tiny(100_000), "samples=10")]
    rate = 100_000 / usage(*FRONTSWEEP, "run", "paper", "-o", folder / "lean.zarr", *lean).seconds
    yield Figure("the same with 11 samples per task in place of 201", rate, "tasks/s", 1000, 5000)
    for name, used in many.items():
        what = f"{name}, {used.seconds:.1f} s: time over that of 10,000 tasks"
        yield Figure(what, used.seconds / few[name].seconds, "×", 10)
    added = many["analyze"].megabytes - few["analyze"].megabytes
    data = 90_000 * (2 * 201 + 65) * 8 / 1e6
    yield Figure(
        f"analyze: memory added by {data:.0f} MB more of data", added, "MB", round(data / 2)
    )


def many_points(folder: Path) -> Iterator[Figure]:
    points = np.random.default_rng(0).uniform(0.1, 0.9, (1_000_000, 2))
    np.savetxt(folder / "points.txt", points, header="D beta")
    kinetics = 'kinetics = { birth = "a * (1 - u)", death = "(1 - beta) * a" }'
    for name, more in (("the paper's model", ""), ("[kinetics]", kinetics)):
        (job := folder / "job.toml").write_text(f'points = "points.txt"\n{more}')
        used = usage(*FRONTSWEEP, "plan", job)
        yield Figure(f"plan of a million listed points, {name}", used.seconds, "s", 10)
        yield Figure("  peak memory", used.megabytes, "MB")
