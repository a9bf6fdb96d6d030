"""The Markov chain of one species: the length of its step, and the parameters that allow it."""

import math
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

from lga.compiling.memory import whole_vectors
from lga.lattice import Lattice
from lga.models.model import Floats, Model
from lga.models.tabulated import Tabulated
from lga.steppers.gas import Gas, Layout

if TYPE_CHECKING:
    from lga.steppers.table.thresholds import Thresholds

MAX_SUBSTEPS = 100_000
# The kernel resolves probabilities to 1e-16 or better, so these are right to 1 part in 10,000.
SMALLEST_PROBABILITY = 1e-12
UPDATES_PER_CALL = 100_000_000
# Measured on one core with AVX-512. Larger tables than this take twice as long.
_SECONDS_PER_NODE, _SECONDS_PER_STEP, _QUICK_TABLES_UP_TO = 0.22e-9, 20e-9, 127


class TableStepper:
    """`substeps="auto"` takes the fewest that are valid. numba is loaded only to take a step."""

    def __init__(self, model: Model, lattice: Lattice, substeps: int | str = "auto") -> None:
        self.model, self.lattice = model, lattice
        self.time_step = 1 / (lattice.neighbours * model.N * model.D)
        rarest, likeliest = model.extreme_probabilities(self.time_step)
        self.substeps = _substeps(model, likeliest, substeps)
        if (rarest := rarest / self.substeps) < SMALLEST_PROBABILITY:
            raise ValueError(
                f"at {model}, an event has the probability {rarest:.1e}, too small to draw "
                f"accurately: lower D, N or substeps, or {model.if_too_rare}"
            )

    def probabilities(self) -> tuple[Floats, Floats]:
        """The chances of a birth and of a death in one substep, for a = 0 to N."""
        return self.model.probabilities(self.time_step / self.substeps)

    @cached_property
    def thresholds(self) -> "Thresholds":
        from lga.steppers.table.thresholds import thresholds

        return thresholds(self.model, self.time_step, self.substeps)

    def advance(self, gas: Gas, layout: Layout, steps: int) -> None:
        from lga.steppers.table import kernel

        kernel.advance(gas, layout, self.thresholds, len(gas.counts), False, steps)

    def steps_per_call(self, nodes: int) -> int:
        return max(1, UPDATES_PER_CALL // (whole_vectors(nodes) * self.substeps))

    def seconds_per_step(self, nodes: float) -> float:
        is_slow = isinstance(self.model, Tabulated) and self.model.N > _QUICK_TABLES_UP_TO
        return _SECONDS_PER_STEP + _SECONDS_PER_NODE * (1 + is_slow) * nodes * self.substeps


def _substeps(model: Model, peak: float, asked: int | str) -> int:
    """`peak` is the largest chance of an event in a whole step."""
    if not peak <= MAX_SUBSTEPS:
        raise ValueError(
            f"D = {model.D} needs more than {MAX_SUBSTEPS:,} substeps: raise D, or lower the rates"
        )
    fewest = max(1, math.ceil(peak - 1e-14))  # a sum of exactly 1 may round to just above it
    if asked == "auto":
        return fewest
    if not isinstance(asked, Integral) or not 1 <= int(asked) <= MAX_SUBSTEPS:
        raise ValueError(
            f'substeps = {asked!r} is out of range: use "auto" or a whole number from 1 to '
            f"{MAX_SUBSTEPS:,}"
        )
    if int(asked) < fewest:
        raise ValueError(
            f"substeps = {asked} needs D ≥ {peak * model.D / int(asked):.4g}; at {model}, its "
            f'probabilities pass 1: use substeps = "auto" or at least {fewest}'
        )
    return int(asked)
