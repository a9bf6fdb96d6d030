"""From a job's tables to its grid of tasks, with every point checked."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.job.adaptive import Search, Until, read_search, read_until, searched
from sweep.job.checked import Job
from sweep.job.values import expand, key_of, plain, single
from sweep.tasks import limits
from sweep.tasks.experiment import Experiment, Key
from sweep.tasks.grid import POINT, Grid, point_axis
from sweep.tasks.values import Value, axis

_SEED = Key("seed", int, bounds={"ge": 0})
_SEED_COUNT = Key("seeds", int, bounds={"ge": 1, "le": limits.TASKS})
_DEFAULT_SEEDS = 10
_RESERVED = ("seed", "seeds", "status", "rng")


def build(
    experiment: Experiment,
    listed: Mapping[str, list[Value]],
    tables: Mapping[str, Mapping[str, Any]],
    until: Mapping[str, Any] | None,
    search: Mapping[str, Any] | None,
) -> Job:
    parameters, run = dict(tables["parameters"]), tables["run"]
    if search is not None:
        if until is not None:
            raise InputError("a job has [until] or [search], not both: a search has its own error")
        along, values = searched(search, experiment)
        # The job that a store records has both, and is known by its least_seeds.
        if along in listed or (along in parameters and "least_seeds" not in search):
            raise InputError(f"{along} is searched for, and given values too: remove those")
        parameters[along] = values
    settings = {
        name: single(name, key, run.get(name, key.default))
        for name, key in experiment.settings.items()
        if name in run or key.default is not None
    }
    # What changes nothing is left out, as it is in stores from before there was such a key.
    settings = {name: value for name, value in settings.items() if value not in ([], "linear")}
    for name, key in experiment.parameters.items():
        if key.required and name not in {*listed, *parameters, *settings}:
            raise InputError(f"{name} is missing: give it a value under [parameters]")
    grid = _grid(experiment, listed, parameters, _seeds(run.get("seeds", _DEFAULT_SEEDS)))
    adaptive: Until | Search | None = None
    seeds, points = grid.axes["seed"], grid.size // grid.seeds
    if until is not None:
        adaptive = read_until(until, seeds, points)
    elif search is not None:
        adaptive = read_search(search, along, grid.axes[along], seeds, points)
    if adaptive:
        grid = replace(grid, axes={**grid.axes, "seed": tuple(range(adaptive.most))})
        grid.check_size()
    for name in settings.keys() & {*listed, *parameters}:
        raise InputError(f"{name} is under both [parameters] and [run]: keep one")

    outputs = experiment.outputs(grid, settings)
    if outputs is not None:
        size = grid.size * outputs.task_bytes
        limits.check_limit(
            size, limits.STORE_BYTES, "the store would take {} bytes", "lower samples or seeds"
        )
    estimates = None
    for i, point in enumerate(grid.points()):
        if (estimate := experiment.estimate(point, settings)) is None:
            break
        if estimates is None:
            estimates = np.empty((grid.size // grid.seeds, len(estimate)))
        estimates[i] = estimate
    return Job(experiment, grid, settings, outputs, estimates, adaptive)


def _grid(
    experiment: Experiment,
    listed: Mapping[str, list[Value]],
    parameters: Mapping[str, Any],
    seeds: tuple[Value, ...],
) -> Grid:
    for name in [*listed, *parameters]:
        reserved = name in _RESERVED or (listed and name == POINT)
        if reserved or not name.isidentifier() or name.startswith("_"):
            fix = "give seeds under [run]" if name.startswith("seed") else "rename it"
            raise InputError(f"{name!r} cannot name a parameter: {fix}")
        if name in listed and name in parameters:
            raise InputError(f"{name} is both in the points and under [parameters]: keep one")
    axes: dict[str, tuple[Any, ...]] = {name: tuple(dict.fromkeys(listed[name])) for name in listed}
    swept = {"seed", POINT} if listed else {"seed"}
    for name, given in parameters.items():
        key = key_of(name, experiment)
        values, is_list = expand(name, key, given)
        axes[name] = axis(name, values)
        if is_list or key.always_swept:
            swept.add(name)
    axes = experiment.complete(axes) | {"seed": seeds}
    idle = tuple(name for name in experiment.idle(axes) if name not in listed)
    if names := tuple(name for name in axes if name in listed):
        rows = point_axis(names, zip(*(listed[name] for name in names), strict=True))
        axes = {POINT: rows} | {name: values for name, values in axes.items() if name not in listed}
    grid = Grid(axes, tuple(name for name in axes if name in swept), idle, names)
    grid.check_size()
    return grid


def _seeds(given: Any) -> tuple[Value, ...]:
    given = plain(given)
    if isinstance(given, list | Mapping):
        return axis("seeds", expand("seeds", _SEED, given)[0])
    return tuple(range(single("seeds", _SEED_COUNT, given)))
