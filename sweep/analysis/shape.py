"""What a front looks like: its aligned profile, its own width and that of the ensemble."""

import xarray as xr

from sweep.analysis.averages import ratio, root, seed_average
from sweep.analysis.ensemble import Ensemble, Estimates, with_error
from sweep.analysis.motion import variance_error

UNITS = "lattice spacings"


def profile_estimates(ensemble: Ensemble) -> Estimates:
    mean, error, _ = seed_average(ensemble.alive, ensemble["profile"])
    return with_error("profile", mean, error, "aligned concentration profile", "a/N")


def settled_width(ensemble: Ensemble) -> Estimates:
    """The intrinsic width, averaged over the time after the transient."""
    mean, error, _ = seed_average(
        ensemble.alive,
        ensemble["front_width"],
        ensemble.after_transient,
        of=lambda width, measured: width.where(measured).mean("time"),
    )
    return with_error("intrinsic_width", mean, error, "intrinsic width", UNITS)


def width_estimates(ensemble: Ensemble) -> Estimates:
    """Over time: the width of one front, and that of the mean of unaligned profiles."""
    alive, width, position = ensemble.alive, ensemble["front_width"], ensemble["position"]
    intrinsic = seed_average(alive, width)
    centre = seed_average(alive, position)
    seeds = centre.seeds
    spread = centre.error**2 * seeds

    def share(
        w: xr.DataArray, x: xr.DataArray, mean: xr.DataArray, n: xr.DataArray
    ) -> xr.DataArray:
        return w**2 + ratio(n, n - 1) * (x - mean) ** 2

    square = seed_average(alive, width, position, centre.mean, seeds, of=share)
    # Once the fastest fronts have left a fixed strip, those that remain understate the spread.
    total = root(square.mean).where(seeds == alive.sum("seed"))
    error = ratio(variance_error(spread, square.error, seeds), 2 * total)
    return {
        **with_error("intrinsic_width", intrinsic.mean, intrinsic.error, "intrinsic width", UNITS),
        **with_error("ensemble_width", total, error, "ensemble width", UNITS),
    }
