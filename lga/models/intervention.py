"""A change that is made to a network's particles once, at a given time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lga.models.equations import read_equation, written_equation
from lga.models.formula import Formula
from lga.models.names import read_formula, shown
from lga.models.network import Network
from lga.models.network_model import NetworkModel

_FORMULAS = ("time", "share", "most")
KEYS = ("change", *_FORMULAS)


@dataclass(frozen=True)
class Intervention:
    """Each particle of `source` becomes one of `target` with the chance `share`, up to `most`."""

    label: str
    change: str
    source: int
    target: int | None  # None removes it
    time: Formula
    share: Formula
    most: Formula | None

    @classmethod
    def typed(cls, number: int, table: Mapping[str, Any], network: Network) -> "Intervention":
        """From a table with some of KEYS. Raises ValueError, with the fault and its fix."""
        label, example = f"intervention {number}", f'"{network.names[0]} -> 0"'
        for key in [key for key in ("time", "change") if key not in table]:
            raise ValueError(f"{label} has no {key}: write, say, time = 100 and change = {example}")
        try:
            before, after = read_equation(str(table["change"]), network.names)
            if sum(before) != 1 or sum(after) > 1:
                raise ValueError(f"change one particle into another, or remove it, as in {example}")
        except ValueError as error:
            raise ValueError(
                f"{shown(f'in {label}, change', str(table['change']))}: {error}"
            ) from None
        given = {k: read_formula(f"in {label}, {k}", v) for k, v in table.items() if k != "change"}
        return cls(
            label,
            written_equation(before, after, network.names),
            before.index(1),
            after.index(1) if any(after) else None,
            given["time"],
            given.get("share", Formula("1")),
            given.get("most"),
        )

    def table(self) -> dict[str, str]:
        """As `typed` takes it, in its one spelling."""
        texts = {key: formula.text for key in _FORMULAS if (formula := getattr(self, key))}
        return {"change": self.change, **texts}

    def formulas(self) -> Iterator[tuple[str, Formula]]:
        """Each one, after the way to name it in a message."""
        for key in _FORMULAS:
            if formula := getattr(self, key):
                yield self.shown(key), formula

    def shown(self, key: str) -> str:
        return shown(f"in {self.label}, {key}", getattr(self, key).text)

    def is_neutral(self, model: NetworkModel) -> bool:
        """Whether it only gives another name to particles that go on as they did."""
        pair, changes = [self.source, self.target], model.network.changes
        if self.target is None or not any(set(pair) <= set(one) for one in model.network.layers):
            return False
        before = model.checked_rates.states
        after, together = before.copy(), changes.copy()
        after[self.target], after[self.source] = before[self.source] + before[self.target], 0
        together[:, self.target] += together[:, self.source]
        together[:, self.source] = 0
        return bool(
            np.allclose(
                together.T @ model.rates(before), together.T @ model.rates(after), atol=1e-12
            )
        )

    def time_at(self, values: Mapping[str, Any], end: float) -> float:
        if not 0 <= (time := float(self.time.by_series(values))) <= end * (1 + 1e-12):
            raise ValueError(
                f"{self.shown('time')} is {time:g}, but the run lasts from 0 to {end:g}: move it, "
                "or raise duration"
            )
        return time

    def most_at(self, values: Mapping[str, Any]) -> float:
        if self.most is None:
            return math.inf
        most = float(self.most.by_series(values))
        if not (0 <= most < math.inf and math.isclose(most, round(most), rel_tol=1e-9)):
            raise ValueError(f"{self.shown('most')} is {most:g}: use a whole number, 0 or more")
        return round(most)

    def shares_at(self, values: Mapping[str, Any]) -> Any:
        """`values` may hold arrays, with an entry for each node."""
        shares = self.share.by_series(values)
        for share in shares[~((shares >= 0) & (shares <= 1))][:1]:
            raise ValueError(
                f"{self.shown('share')} is {share:g}, but it is a chance: keep it from 0 to 1"
            )
        return shares
