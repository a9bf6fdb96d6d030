"""The rule as integers for the kernel: 16-bit thresholds, and what they leave over.

The kernel compares a 16-bit draw with the thresholds of a node's occupancy, which are rounded
down. A few of the 65,536 values are set aside: a node that draws one draws 53 more bits, and
decides from a table of just what the rounding lost. The two parts add up to the true probability.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lga.models.autocatalysis import Autocatalysis
from lga.models.model import Model
from lga.steppers.table.lookup import Lookup, Products, fastest

COARSE = 2**16
FINE = 2**53
BIRTH, EVENT, JUMP = range(3)


class Thresholds(NamedTuple):
    N: int
    substeps: int
    lookup: Lookup
    set_aside: int  # reaction draws from here up use `remainders`, as does the jump draw 0
    remainders: NDArray[np.int64]  # [a, BIRTH | EVENT | JUMP], out of FINE


def coarse_thresholds(model: Model, time: float) -> tuple[NDArray[np.int64], Products | None]:
    """[BIRTH | EVENT, a] for a substep, and for the paper's rule the arithmetic that gives them."""
    if isinstance(model, Autocatalysis):
        unit, (per_pair, per_particle) = (COARSE - 1) // model.N, model.factors(time)
        products = Products(
            unit,
            unit * model.N,
            birth=min(COARSE - 1, int(per_pair * 2**46 / unit**2)),
            death=min(COARSE - 1, int(per_particle * 2**32 / unit)),
        )
        filled = np.arange(model.N + 1, dtype=np.int64) * unit
        birth = ((filled * filled[::-1]) >> 16 << 2) * products.birth >> 16
        death = filled * products.death >> 16
    else:
        products = None
        # Rounded apart, so that a birth's remainder never passes that of any event.
        birth, death = ((COARSE * p).astype(np.int64) for p in model.probabilities(time))
    return np.minimum([birth, birth + death], COARSE - 1), products


def thresholds(model: Model, time_step: float, substeps: int) -> Thresholds:
    N, a = model.N, np.arange(model.N + 1, dtype=np.int64)
    p_birth, p_death = model.probabilities(time_step / substeps)
    below, products = coarse_thresholds(model, time_step / substeps)
    exact = COARSE * np.array([p_birth, p_birth + p_death])
    spare = max(1, math.ceil((exact[EVENT] - below[EVENT]).max()))
    set_aside = COARSE - spare
    lost = np.empty((N + 1, 3))
    lost[:, [BIRTH, EVENT]] = ((exact - np.minimum(below, set_aside)) / spare).T
    # ceil(a COARSE / N) draws send a particle, the draw 0 among them.
    lost[:, JUMP] = ((a * COARSE - 1) % N + 1) / N
    lost[0, JUMP] = 0
    remainders = (lost * FINE).astype(np.int64)
    return Thresholds(N, substeps, fastest(below, products), set_aside, remainders)
