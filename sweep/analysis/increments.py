"""The rate of a random walk, and its error, from a few long increments of each task.

A least-squares slope would treat the samples as independent, and its error would be far too small.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.averages import ratio, root
from sweep.analysis.blocks import reduce_blocks
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.predictions import time_step

# Few enough that each outlasts the front's memory; enough to give a lone seed an error.
BATCHES = 10
BATCH = "batch of samples"  # no parameter can have this name
POOLED = ["seed", BATCH]


@dataclass(frozen=True)
class Increments:
    """How far each task went in each batch, and in what time. Both are 0 where there is no data."""

    distance: xr.DataArray
    duration: xr.DataArray

    @cached_property
    def rate(self) -> xr.DataArray:
        return ratio(self.distance.sum(POOLED, skipna=False), self.time)

    @cached_property
    def time(self) -> xr.DataArray:
        return self.duration.sum(POOLED, skipna=False)

    @cached_property
    def seeds(self) -> xr.DataArray:
        return (self.duration > 0).any(BATCH).sum("seed")

    @cached_property
    def count(self) -> xr.DataArray:
        return (self.duration > 0).sum(POOLED)

    @cached_property
    def squares(self) -> xr.DataArray:
        """Each batch's squared departure from the mean rate, per unit time."""
        return ratio((self.distance - self.rate * self.duration) ** 2, self.duration)

    @cached_property
    def variance(self) -> xr.DataArray:
        """The variance that the walk gains per unit time."""
        return ratio(self.squares.sum(POOLED), self.count - 1)

    def rate_error(self) -> tuple[xr.DataArray, xr.DataArray]:
        """The standard error and its degrees of freedom: between seeds, or within a lone one."""
        whole = Increments(
            self.distance.sum(BATCH, keepdims=True), self.duration.sum(BATCH, keepdims=True)
        )
        several = self.seeds > 1
        freedom = whole.count.where(several, self.count) - 1
        return root(ratio(whole.variance.where(several, self.variance), self.time)), freedom


def increments(ensemble: Ensemble, name: str, *, integrate: bool = False) -> Increments:
    """Cut each live task's series after the transient, or its time integral, into batches."""
    measured = np.flatnonzero(ensemble.after_transient)
    window = slice(measured[0] if measured.size else -1, None)
    series = ensemble[name].isel(time=window)

    def cut(
        alive: xr.DataArray, values: xr.DataArray, time: xr.DataArray, step: xr.DataArray
    ) -> list[xr.DataArray]:
        # The automaton is sampled at the nearest whole step, which is long at small D.
        time = ((time / step).round() * step).fillna(time)
        arrays = xr.broadcast(values.astype(float).where(alive), time)
        x, t = (array.transpose(*alive.dims, "time").values for array in arrays)
        batches = _batches(_running_integral(x, t) if integrate else x, t)
        return [xr.DataArray(part, dims=(*alive.dims, BATCH)) for part in batches]

    time = series["time"].astype(float)
    return Increments(*reduce_blocks(cut, ensemble.alive, series, time, time_step(ensemble)))


def _running_integral(x: NDArray, t: NDArray) -> NDArray:
    return np.cumsum(x * np.diff(t, prepend=t[..., :1]), axis=-1)


def _batches(x: NDArray, t: NDArray) -> list[NDArray]:
    """Split each row's finite samples evenly, so that a series that ends early still counts."""
    finite = np.isfinite(x)
    gaps = np.maximum(finite.sum(axis=-1, keepdims=True) - 1, 0)
    # Rounding up keeps the first batch filled when there are fewer gaps than batches.
    ranks = -(-gaps * np.arange(BATCHES + 1) // BATCHES)
    edges = np.take_along_axis(np.argsort(~finite, axis=-1, kind="stable"), ranks, axis=-1)
    return [
        np.diff(np.take_along_axis(each, edges, axis=-1)) for each in (np.where(finite, x, 0), t)
    ]
