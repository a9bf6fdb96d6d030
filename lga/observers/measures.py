"""A user's formulas at a node, averaged over the bulk, round a front, or over a colony."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lga.domains.domain import Domain
from lga.domains.growing import GrowingLattice
from lga.domains.network.growing import NetworkColony
from lga.domains.ring import Ring
from lga.lattice import Snapshot
from lga.models.formula import Formula
from lga.observers.nodes import node_values
from lga.observers.observer import Schedule, Series
from lga.observers.variables import Variable


class Measures:
    """An `ObserverMaker` for these formulas."""

    def __init__(self, formulas: Mapping[str, Formula]) -> None:
        self._formulas = formulas
        self.variables = {name: Variable(f.text, dims=("time",)) for name, f in formulas.items()}

    def __call__(self, domain: Domain, schedule: Schedule, values: Mapping[str, Any]) -> Series:
        return _Measuring(self._formulas, self.variables, domain, schedule, values)


class _Measuring(Series):
    def __init__(self, formulas: Mapping[str, Formula], variables: Any, *arguments: Any) -> None:
        self._formulas, self.variables = formulas, variables
        super().__init__(*arguments)

    def measure(self) -> dict[str, float]:
        nodes = self._nodes()
        found, count = {}, len(nodes["x"])
        for name, formula in self._formulas.items():
            each = np.broadcast_to(formula.by_series({**self.values, **nodes}), count)
            defined = each[~np.isnan(each)]
            found[name] = float(defined.sum()) / len(defined) if len(defined) else math.nan
        return found

    def result(self) -> Mapping[str, Any]:
        found = super().result()
        if isinstance(self.domain, Ring):  # it stops when it dies, but its empty nodes still count
            is_left = self.schedule.steps >= self.domain.step
            found = {k: np.where(is_left, now, found[k]) for k, now in self.measure().items()}
        return found

    def _nodes(self) -> dict[str, Any]:
        snapshot, position = self.domain.snapshot(), getattr(self.domain, "position", None)
        if position is not None and not math.isnan(position):
            snapshot = _cut(snapshot, position, self.values["z_max"], self.values.get("length"))
        values = node_values(self.domain, snapshot)
        if position is not None:
            counted = abs(values["z"]) <= self.values["z_max"]
        elif isinstance(self.domain, GrowingLattice | NetworkColony):
            counted = snapshot.rows > 0
        else:
            counted = np.ones(snapshot.rows.shape, bool)
        return {name: each[counted] for name, each in values.items()}


def _cut(snapshot: Snapshot, position: float, z_max: int, length: int | None) -> Snapshot:
    """The columns within z_max. Those beyond what is held are empty, or they would be held."""
    start = max(0, math.floor(position - z_max) - 1 - snapshot.x)
    end = math.floor(position + z_max) + 1
    stop = (end if length is None else min(end, length - length // 2)) - snapshot.x

    def part(counts: Any) -> Any:
        found, held = (
            np.zeros((*counts.shape[:-1], stop - start), counts.dtype),
            counts[..., start:stop],
        )
        found[..., : held.shape[-1]] = held
        return found

    species = None if snapshot.species is None else part(snapshot.species)
    return Snapshot(part(snapshot.rows), snapshot.x + start, snapshot.y, species)
