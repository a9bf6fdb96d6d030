"""The paper's model: A + A* → 2A at the rate 1, and A → ∅ at the rate 1 − β."""

from dataclasses import dataclass

import numpy as np

from lga.models.model import Floats, Model


@dataclass(frozen=True)
class Autocatalysis(Model):
    beta: float

    can_retreat = False
    if_too_rare = "use a beta further from 1 (or exactly 1)"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.beta <= 1:
            raise ValueError(f"beta = {self.beta} is out of range: use a value from 0 to 1")

    def __str__(self) -> str:
        return f"D = {self.D}, beta = {self.beta}"

    def factors(self, time: float) -> tuple[float, float]:
        """The chance of a birth per pair of a particle and a hole, and of a death per particle."""
        return time / (self.N - 1), time * (1 - self.beta)

    def probabilities(self, time: float) -> tuple[Floats, Floats]:
        (birth, death), a = self.factors(time), np.arange(self.N + 1, dtype=np.float64)
        return birth * a * (self.N - a), death * a

    def extreme_probabilities(self, time: float) -> tuple[float, float]:
        birth, death = self.factors(time)
        # Birth plus death is a parabola in a, so it peaks at the whole number nearest the vertex.
        a = min(self.N, round((self.N + (self.N - 1) * (1 - self.beta)) / 2))
        return death or time, birth * a * (self.N - a) + death * a

    @property
    def plateau(self) -> float:
        return self.beta

    @property
    def equivalent_beta(self) -> float:
        return self.beta or 1
