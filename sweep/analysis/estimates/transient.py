"""Leave the transient out of a series, and tell whether it was long enough."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.special import ndtri

from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.columns import Estimates, labelled
from sweep.analysis.estimates.estimator import Caveat
from sweep.analysis.estimates.models import time_step
from sweep.analysis.estimates.scaling import fitted_span
from sweep.analysis.statistics.increments import Increments, increments

FALSE_ALARMS = 0.003  # for each of the two tests, over all points together


class ShortTransientWarning(UserWarning):
    """The start of the measured time differs from the rest by more than chance allows."""


def settled_walk(ensemble: Ensemble, name: str, *, integrate: bool = False) -> Increments:
    """The increments after the transient of each live task's series, or of its time integral."""
    if (key := ("walk", name, integrate)) not in ensemble.cache:
        measured = np.flatnonzero(ensemble.after_transient)
        series = ensemble[name].isel(time=slice(measured[0] if measured.size else -1, None))
        step = time_step(ensemble)
        ensemble.cache[key] = increments(ensemble.alive, series, step, integrate=integrate)
    return ensemble.cache[key]


def transient_score(walk: Increments) -> Estimates:
    meaning = "first tenth of the measured time against the rest"
    return {"transient_score": labelled(walk.first_batch_score(), meaning, "σ")}


def transient_caveats(ensemble: Ensemble, columns: Estimates, quantity: str) -> Iterator[Caveat]:
    """There are none in a study of scaling, which is not meant to settle."""
    score = None if fitted_span(ensemble) else columns.get("transient_score")
    if score is not None and (advice := transient_advice(score, quantity)):
        yield Caveat(advice, category=ShortTransientWarning)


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
