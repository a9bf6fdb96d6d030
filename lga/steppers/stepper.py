"""What a domain may ask of a stepper."""

from typing import Protocol

from lga.lattice import Lattice
from lga.models.model import Model
from lga.steppers.gas import Gas, Layout


class Stepper(Protocol):
    model: Model
    lattice: Lattice
    time_step: float
    substeps: int  # of the reactions, in each step

    def advance(self, gas: Gas, layout: Layout, steps: int) -> None:
        """Step all the nodes of a periodic lattice, in place."""

    def steps_per_call(self, nodes: int) -> int:
        """As many as take some tens of milliseconds. Signals are seen between calls."""

    def seconds_per_step(self, nodes: float) -> float:
        """A cost that is the same on every machine, as it divides a job into shards."""
