"""Means over seeds, with the standard error from their scatter."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep.analysis.blocks import reduce_blocks


class Average(NamedTuple):
    mean: xr.DataArray
    error: xr.DataArray
    seeds: xr.DataArray


def ratio(top: xr.DataArray, bottom: xr.DataArray) -> xr.DataArray:
    """NaN where there is nothing to divide by."""
    return top / bottom.where(bottom > 0)


def root(array: xr.DataArray) -> xr.DataArray:
    return array**0.5


def seed_average(
    keep: xr.DataArray, *arrays: xr.DataArray, of: Callable[..., xr.DataArray] = lambda x: x
) -> Average:
    """Average `of(*arrays)` over the seeds in `keep`, leaving out NaN.

    Two passes, because a sum of squares loses the scatter of a front that has come a long way.
    """

    def sums(kept: xr.DataArray, *blocks: xr.DataArray) -> list[xr.DataArray]:
        values = of(*blocks).astype(float).where(kept)
        return [values.sum("seed"), values.count("seed")]

    def squares(kept: xr.DataArray, *blocks: xr.DataArray) -> list[xr.DataArray]:
        return [((of(*blocks[:-1]) - blocks[-1]).where(kept) ** 2).sum("seed")]

    with np.errstate(invalid="ignore", over="ignore"):
        total, seeds = reduce_blocks(sums, keep, *arrays)
        mean = ratio(total, seeds)
        (scatter,) = reduce_blocks(squares, keep, *arrays, mean)
    error = root(ratio(scatter, seeds * (seeds - 1))).where(np.isfinite(mean))
    return Average(mean, error, seeds)
