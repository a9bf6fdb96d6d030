"""Whether a mean's standard error can be taken at its word, and whether it meets a target."""

import math

import xarray as xr

ENOUGH = 20  # seeds, for their scatter to be believed
# Seeds that must agree before no more are taken. They miss an outcome of 1.5% once in twenty times.
ENOUGH_ALIKE = 200
_PER_SQUARED_SKEW = 75


def is_too_skewed(seeds: float, skew: float) -> bool:
    """Whether Student's interval needs more seeds: Cochran's rule, for a skew beyond chance.

    His factor is 25. Ours is larger, as a sample that lacks its tail understates its skew too.
    """
    return seeds * skew**2 > 4 * 6 and seeds < _PER_SQUARED_SKEW * skew**2


def rests_on_few(seeds: xr.DataArray, skew: xr.DataArray) -> xr.DataArray:
    """Whether the skew is that of an outcome seen under five times, in under a tenth of seeds."""
    return (skew**2 > 7) & (5 * skew**2 > seeds)


def no_scatter(name: str) -> str:
    return (
        f"every seed gave the same {name}, so its error would miss a rare outcome "
        "(if there may be one, take more seeds)"
    )


def too_skewed(name: str) -> str:
    return f"a few seeds outweigh the rest in {name}, so its error is unsure (take more seeds)"


def shortfall(name: str, target: float, most: int, error: float, seeds: float, skew: float) -> str:
    """Say why an estimate has not met its target error, or return "" if it has."""
    if not seeds:
        return f"no run lived to give a {name}"
    if seeds > 1 and not math.isfinite(error):
        return f"{name} is not finite or is withheld, so its target cannot be met"
    if seeds < 2 or error > target:
        return f"{name}_err is above its target after most_seeds = {most}"
    if not error:
        return no_scatter(name)
    return too_skewed(name) if is_too_skewed(seeds, skew) else ""
