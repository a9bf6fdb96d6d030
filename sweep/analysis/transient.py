"""Tell whether the measured time starts before the system has settled."""

import numpy as np
import xarray as xr
from scipy.special import ndtri, stdtr

from sweep.analysis.averages import ratio, root
from sweep.analysis.ensemble import labelled
from sweep.analysis.increments import BATCH, Increments

FALSE_ALARMS = 0.003  # for each of the two tests, over all points together


class ShortTransientWarning(UserWarning):
    """The start of the measured time differs from the rest by more than chance allows."""


def transient_score(walk: Increments) -> xr.DataArray:
    """Student's t of the first batch against the others, as a standard normal deviate."""
    first, rest = (
        Increments(walk.distance.isel({BATCH: part}), walk.duration.isel({BATCH: part}))
        for part in (slice(1), slice(1, None))
    )
    noise = root(rest.variance * ratio(walk.time, first.time * rest.time))
    # The floor keeps rounding errors in a noiseless series from passing for a trend.
    t = ratio(first.rate - rest.rate, noise + 1e-9 * abs(walk.rate))
    tail = stdtr(rest.count - 1, -abs(t)).clip(min=1e-300)
    return labelled(
        -np.sign(t) * ndtri(tail), "first tenth of the measured time against the rest", "σ"
    )


def transient_advice(score: xr.DataArray, quantity: str) -> str | None:
    """A warning if some points stand out alone, or if all lean one way."""
    scores = score.values[np.isfinite(score.values)]
    if not scores.size:
        return None
    outliers = np.count_nonzero(abs(scores) > -ndtri(FALSE_ALARMS / 2 / scores.size))
    # Increments are not quite Gaussian, which among very many points gives a stray outlier and a
    # slight lean. Neither matters: a score of 1 shifts an estimate by a third of its error.
    if outliers >= scores.size / 100:
        where = f"at {outliers:,} of {scores.size:,} points"
    elif abs(scores.mean()) > max(1, -ndtri(FALSE_ALARMS / 2) / scores.size**0.5):
        where = "on average over the points"
    else:
        return None
    return (
        f"the transient looks too short: {where}, the {quantity} in the first tenth of the "
        "measured time differs from the rest (see transient_score). Raise `transient`."
    )
