"""The bulk experiment: a periodic lattice that starts evenly filled."""

from numpy.random import SeedSequence

from lga.domains.ring import Ring
from lga.observers.bulk import Filling
from lga.observers.observer import Schedule
from lga.observers.variables import SPACINGS
from lga.steppers.stepper import Stepper
from sweep.experiments.lattice.automaton import AutomatonExperiment
from sweep.experiments.lattice.keys import INITIAL_DENSITY, PARAMETERS
from sweep.tasks.experiment import Key
from sweep.tasks.values import Point


class BulkExperiment(AutomatonExperiment):
    name, domain, observers = "bulk", Ring, (Filling,)
    parameters = PARAMETERS | {
        "length": Key("strip length", int, SPACINGS, default=256, bounds={"ge": 1}),
        "initial_density": INITIAL_DENSITY,
    }
    not_taken = {
        "frame": "only a front has a frame",
        "z_max": "only a front has a profile",
    }
    needs_empty_ground = False

    def start_domain(
        self, stepper: Stepper, values: Point, samples: Schedule, seed: SeedSequence
    ) -> Ring:
        width, length = values["width"], values["length"]
        return Ring.filled(stepper, width, length, values["initial_density"], seed)

    def size(self, stepper: Stepper, values: Point) -> tuple[float, str]:
        return values["width"] * values["length"], "width or length"
