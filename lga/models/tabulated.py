"""Any model of one species, given by its rates of birth and death at each occupancy."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lga.models.model import Floats, Model, check_capacity


@dataclass(frozen=True, eq=False)
class Tabulated(Model):
    """`birth` and `death` are the events per unit time at a node, for a = 0 to N."""

    birth: Floats
    death: Floats
    stable_zero: float = 1.0  # the highest of birth − death, as a/N, if there is one

    can_retreat = True
    if_too_rare = "raise the rates"

    @classmethod
    def from_rates(
        cls, D: float, N: int, birth: ArrayLike | None, death: ArrayLike | None
    ) -> "Tabulated":
        """Check a user's rates. Either may be None, for no such events."""
        check_capacity(N)
        tables = []
        for kind, given in (("birth", birth), ("death", death)):
            table = np.zeros(N + 1) if given is None else np.asarray(given)
            if table.shape != (N + 1,) or table.dtype.kind not in "biuf":
                raise ValueError(f"{kind} must hold N + 1 = {N + 1} numbers, for a = 0 to N")
            if fault := first_fault(kind, table := table.astype(float)):
                raise ValueError(f"{kind} is {table[fault[0]]:g} at a = {fault[0]}, but {fault[1]}")
            tables.append(table)
        return cls(D, N, tables[0], tables[1])

    def probabilities(self, time: float) -> tuple[Floats, Floats]:
        return self.birth * time, self.death * time

    def extreme_probabilities(self, time: float) -> tuple[float, float]:
        birth, death = self.probabilities(time)
        # Each kind of event counts by its peak, so a formula's far tail may be tiny.
        return min(birth.max() or 1, death.max() or 1), float((birth + death).max())

    @property
    def can_refill(self) -> bool:
        return bool(self.birth[0])

    @property
    def plateau(self) -> float:
        return self.stable_zero

    @cached_property
    def equivalent_beta(self) -> float:
        if not (relaxation := self._relaxation_rate):
            return self.retreat_rate or 1
        net = self.birth - self.death
        growth = max(0.0, float((net[1:] / np.arange(1, self.N + 1)).max()))
        # The length of the rear, for a front as fast as its growth allows. The paper's is 2.4/√β.
        rear = (math.sqrt(growth) + math.sqrt(growth + relaxation)) / relaxation
        return min(2.4 * 2.4 / (rear * rear), self.retreat_rate)

    @cached_property
    def retreat_rate(self) -> float:
        """The fastest that particles, or holes, multiply or die out."""
        net, a = self.birth - self.death, np.arange(1, self.N + 1)
        per_capita = np.maximum(abs(net[1:]) / a, net[:-1] / a[::-1])
        return max(float(per_capita.max()), self._relaxation_rate)

    @cached_property
    def _relaxation_rate(self) -> float:
        """The rate at which the plateau fills a shallow dip, or 0 if it does not."""
        top, a = self.plateau * self.N, np.arange(self.N + 1)
        near = (a < top - 1e-6) & (a >= min(0.8 * top, top - 1.5))
        return float(((self.birth - self.death)[near] / (top - a[near])).max(initial=0))


def first_fault(kind: str, rates: Floats) -> tuple[int, str] | None:
    """The first occupancy at which these rates of "birth" or "death" are invalid, and the fix."""
    N = len(rates) - 1
    for a in np.flatnonzero(~np.isfinite(rates))[:1]:
        return int(a), "a rate must be a finite number"
    for a in np.flatnonzero(rates < 0)[:1]:
        other = "death" if kind == "birth" else "birth"
        return int(a), f"a rate cannot be negative: move what is subtracted to {other}"
    if kind == "birth" and rates[N]:
        return N, "a full node has no room for a birth: multiply it by (1 - u)"
    if kind == "death" and rates[0]:
        return 0, "an empty node has nothing to lose: multiply it by a"
    return None
