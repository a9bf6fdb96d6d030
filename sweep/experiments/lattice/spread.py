"""The spread experiment: one full node on an empty lattice."""

import math
from dataclasses import replace

from numpy.random import SeedSequence

from lga.domains.growing import GrowingLattice
from lga.observers.cluster_size import ClusterSize
from lga.observers.observer import Schedule
from lga.steppers.stepper import Stepper
from sweep.experiments.lattice.automaton import AutomatonExperiment
from sweep.experiments.lattice.keys import PARAMETERS, SAMPLING
from sweep.tasks import limits
from sweep.tasks.values import Point


class SpreadExperiment(AutomatonExperiment):
    name, domain, observers = "spread", GrowingLattice, (ClusterSize,)
    parameters = {name: key for name, key in PARAMETERS.items() if name != "width"}
    settings = SAMPLING | {
        "transient": replace(SAMPLING["transient"], default=0.0),
        "duration": replace(SAMPLING["duration"], default=1000.0),
    }
    not_taken = {
        "initial_density": "a spread always starts from one full node, which holds N particles",
        **dict.fromkeys(("width", "length", "frame"), "a spread's lattice grows with its cluster"),
        "z_max": "only a front has a profile",
    }

    def start_domain(
        self, stepper: Stepper, values: Point, samples: Schedule, seed: SeedSequence
    ) -> GrowingLattice:
        return GrowingLattice(stepper, seed, limits.LATTICE_NODES)

    def size(self, stepper: Stepper, values: Point) -> tuple[float, str]:
        """For a cluster near its critical point. One that thrives grows far larger."""
        side = 4 * math.sqrt(stepper.model.D * (values["transient"] + values["duration"]))
        return side + 512 if stepper.lattice.name == "chain" else (side + 32) ** 2, "duration or D"
