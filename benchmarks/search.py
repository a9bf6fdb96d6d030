"""The ready job `extinction-line`, against a uniform grid that gives the same error."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

import sweep
from benchmarks.figure import Figure
from benchmarks.programs import FRONTSWEEP, output, seconds
from sweep import analysis
from sweep.analysis.statistics.crossing import Response, find_crossing


def _width(beta: np.ndarray, lived: np.ndarray, runs: np.ndarray, start: float) -> float:
    """Return the width of the logistic curve that fits best."""

    def misfit(guess: np.ndarray) -> float:
        z = (beta - guess[0]) / np.exp(guess[1])
        return float(lived @ np.logaddexp(0, -z) + (runs - lived) @ np.logaddexp(0, z))

    return float(np.exp(minimize(misfit, [start, -4], method="Nelder-Mead").x[1]))


class _Point(NamedTuple):
    """What the search has learnt at one D."""

    centre: float
    width: float
    beta: np.ndarray
    cost: np.ndarray  # of a run, until it dies, in proportion to its node updates


def _cheapest_grid(points: list[_Point], wanted: float) -> float:
    """Of the uniform grids that, in half the trials, give that error at every D.

    Their survivals are drawn from each D's fitted curve, and judged as the search's are.
    """
    rng, costs = np.random.default_rng(0), []

    def error(point: _Point, x: np.ndarray, seeds: int) -> float:
        share = rng.binomial(seeds, expit((x - point.centre) / point.width)) / seeds
        wilson = np.sqrt(seeds * share * (1 - share) + 0.25) / (seeds + 1)
        response = Response(x, share - 0.5, wilson, np.full(len(x), float(seeds)), 0 * x)
        return find_crossing(response, wanted, x[1] - x[0], is_smooth=True).error

    for seeds in (6, 7, 8, 10, 14, 20, 40):
        for values in range(30, 400, 10):
            x = np.linspace(points[0].beta[0], points[0].beta[-1], values)
            if sum(all(error(p, x, seeds) <= wanted for p in points) for _ in range(20)) >= 10:
                costs.append(seeds * sum(np.interp(x, p.beta, p.cost).sum() for p in points))
                break
    return min(costs)


def extinction_line(folder: Path) -> Iterator[Figure]:
    store = folder / "line.zarr"
    taken = seconds(partial(output, *FRONTSWEEP, "run", "extinction-line", "-o", store))
    ds = sweep.open(store)
    found, ours, points = analysis.thresholds(ds), 0.0, []
    for D in ds.D.values:
        at = ds.sel(D=D)
        at = at.isel(beta=(at.status == 1).any("seed").values)
        runs, beta = (at.status == 1).sum("seed").values, at.beta.values
        cost = (D * at.substeps_used * (at.density[..., :-1] > 0).sum("time")).mean("seed").values
        centre = float(found.beta.sel(D=D))
        width = _width(beta, at.survived.sum("seed").values, runs, centre)
        points.append(_Point(centre, width, beta, cost))
        ours += runs @ cost
    yield Figure("extinction-line, cold, on all cores", taken, "s")
    yield Figure("  the largest standard error of β", float(found.beta_err.max()), "", 0.003)
    share = ours / _cheapest_grid(points, 0.003)
    yield Figure("  node updates over the cheapest uniform grid's", share, "×", 0.2)
