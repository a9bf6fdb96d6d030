"""The rule as integers for the kernel: 16-bit thresholds, and what they leave over.

The kernel compares a 16-bit draw with thresholds that it works out from the occupancy, rounding
down. A few of the 65,536 values are set aside: a node that draws one draws 53 more bits, and
decides from a table of just what the rounding lost. The two parts add up to the true probability.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lga.rule import Rule

COARSE = 2**16
FINE = 2**53
BIRTH, EVENT, JUMP = range(3)


class Thresholds(NamedTuple):
    N: int
    substeps: int
    unit: int  # one particle, where a full node is nearly 2**16
    birth: int
    death: int
    set_aside: int  # reaction draws from here up use `remainders`, as does the jump draw 0
    remainders: NDArray[np.int64]  # [a, BIRTH | EVENT | JUMP], out of FINE


@lru_cache(maxsize=256)
def thresholds(rule: Rule) -> Thresholds:
    N = rule.N
    unit = (COARSE - 1) // N
    birth = min(COARSE - 1, int(rule.birth_per_pair * 2**46 / unit**2))
    death = min(COARSE - 1, int(rule.death_per_particle * 2**32 / unit))

    # The kernel's own arithmetic, for every occupancy.
    a = np.arange(N + 1, dtype=np.int64)
    filled = a * unit
    birth_below = ((filled * filled[::-1]) >> 16 << 2) * birth >> 16
    event_below = birth_below + (filled * death >> 16)

    p_birth, p_death = rule.probabilities()
    births, events = COARSE * p_birth, COARSE * (p_birth + p_death)
    spare = max(1, math.ceil((events - event_below).max()))
    set_aside = COARSE - spare

    lost = np.empty((N + 1, 3))
    lost[:, BIRTH] = (births - np.minimum(birth_below, set_aside)) / spare
    lost[:, EVENT] = (events - np.minimum(event_below, set_aside)) / spare
    # ceil(a COARSE / N) draws send a particle, the draw 0 among them.
    lost[:, JUMP] = ((a * COARSE - 1) % N + 1) / N
    lost[0, JUMP] = 0
    return Thresholds(
        N, rule.substeps, unit, birth, death, set_aside, (lost * FINE).astype(np.int64)
    )
