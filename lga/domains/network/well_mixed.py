"""Roughly how a network's densities change where it is well mixed. It only sizes domains.

Those sizes decide a seed's history, so nothing here may differ between CPUs or libraries' versions,
as a matrix product or SciPy's solvers would. The true mean field is in `theory`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lga.models.model import Floats
from lga.models.network_rates import Rates

_MOST_CHANGE, _NEGLIGIBLE = 0.25, 1e-4  # of a density in a step; and of the largest density
_MOST_TRIALS = 600


class Moment(NamedTuple):
    time: float
    densities: Floats
    drift: Floats


def drift(rates: Rates, densities: Floats) -> Floats:
    """The change per unit time, for densities shaped (species, ...).

    A fractional count is taken as a mix of the whole ones round it, all of which fit their layer.
    """
    network, N = rates.network, rates.N
    filled = np.empty(densities.shape)
    for layer in map(list, network.layers):
        filled[layer] = np.minimum(np.cumsum(N * densities[layer].clip(0), axis=0), N)
    whole, edge = np.floor(filled), np.zeros((1, *filled.shape[1:]))
    cuts = np.concatenate([edge, np.sort(filled - whole, axis=0), edge + 1])
    counts = whole[:, None] + ((filled - whole)[:, None] > cuts[:-1])
    has_room = True
    for layer in map(list, network.layers):
        growth = network.changes[:, layer].sum(axis=1)
        has_room = has_room & (np.add.outer(growth, counts[layer[-1]]) <= N)
        counts[layer[1:]] -= counts[layer[:-1]]
    events = (rates.all(counts) * has_room * np.diff(cuts, axis=0)).sum(axis=1)
    return (network.changes.T * events.T[..., None, :]).sum(axis=-1).T / N


def course(rates: Rates, densities: Floats, end: float) -> Iterator[Moment]:
    """Implicit Euler steps, which lengthen while little changes, so fast reactions do no harm."""
    time, step, identity = 0.0, 0.1 * rates.N / rates.peak, np.eye(len(densities))
    least, is_new = _NEGLIGIBLE * (densities.max() or 1), True
    for _ in range(_MOST_TRIALS):
        if is_new:
            # Downward, where that is possible, as a layer may be full.
            nudges = np.where(densities > 2e-7, -1e-7, 1e-7)
            near = drift(
                rates, np.column_stack([densities, densities[:, None] + identity * nudges])
            )
            now, slopes = near[:, 0], (near[:, 1:] - near[:, :1]) / nudges
            yield Moment(time, densities, now)
            if time >= end or not now.any():
                return
        change = _solved(identity - step * slopes, step * now)
        if is_new := bool((abs(change) <= _MOST_CHANGE * (densities + least)).all()):
            time, densities = time + step, (densities + change).clip(0, 1)
        step *= 1.3 if is_new else 0.6


def _solved(matrix: Floats, right: Floats) -> Floats:
    """By Gauss–Jordan elimination. A singular matrix gives NaN."""
    rows = np.column_stack([matrix, right])
    with np.errstate(all="ignore"):
        for k in range(len(rows)):
            best = k + int(abs(rows[k:, k]).argmax())
            rows[[k, best]] = rows[[best, k]]
            pivot = rows[k] / rows[k, k]
            rows -= rows[:, k, None] * pivot
            rows[k] = pivot
    return rows[:, -1]
