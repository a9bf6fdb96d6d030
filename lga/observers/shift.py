"""How far along x the directions that all nodes share have carried everything."""

from lga.domains.frame import Frame
from lga.domains.growing import GrowingLattice
from lga.domains.network.frame import NetworkFrame
from lga.domains.network.growing import NetworkColony
from lga.observers.observer import Series
from lga.observers.variables import SPACINGS, Variable


class Shift(Series):
    domains = (Frame, GrowingLattice, NetworkFrame, NetworkColony)
    variables = {
        "shift": Variable(
            "distance that the shared directions have carried the lattice", SPACINGS, ("time",)
        )
    }

    def measure(self) -> dict[str, float]:
        lattice, N = self.domain.stepper.lattice, self.domain.stepper.model.N
        along = [slices for slices, _ in lattice.directions]
        return {"shift": int(self.domain.tally @ along) / (lattice.slices_per_column * N)}
