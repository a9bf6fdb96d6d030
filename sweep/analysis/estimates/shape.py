"""What a front looks like: its aligned profile, its own width and that of the ensemble."""

import xarray as xr

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.columns import Estimates, seed_mean, settled_mean, with_error
from sweep.analysis.estimates.estimator import Estimator
from sweep.analysis.statistics.averages import ratio, root, seed_average, variance_error

UNITS = "lattice spacings"


def profile_estimates(ensemble: Ensemble) -> Estimates:
    return seed_mean(ensemble, "profile", "aligned concentration profile", "a/N")


def species_profile_estimates(ensemble: Ensemble) -> Estimates:
    return seed_mean(ensemble, "species_profile", "aligned profile of a species", "count/N")


def settled_width(ensemble: Ensemble) -> Estimates:
    return settled_mean(ensemble, "front_width", "intrinsic_width", "intrinsic width", UNITS)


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


WIDTH = Estimator(
    settled_width,
    needs=("front_width",),
    gives=("intrinsic_width",),
    when=lambda ensemble: ensemble.is_automaton and "time" in ensemble.ds["front_width"].dims,
)
