"""The Markov chain of a network: the length of its step, and the parameters that allow it."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from lga.compiling.memory import whole_vectors
from lga.lattice import Lattice
from lga.models.habitat import Landscape
from lga.models.model import Floats
from lga.models.network_model import NetworkModel
from lga.steppers.gas import Layout
from lga.steppers.network.constants import PartedRates, parted_rates
from lga.steppers.network.rule import COARSE, NetworkGas, Rule, Tripwire
from lga.steppers.substeps import valid_substeps

# Raise this with any change that gives a seed of a network another history.
NETWORK_STREAM_VERSION = 1
_SOME_PLACES = np.arange(-2048.0, 2048), np.arange(4096.0) % 61
_SECONDS_PER_CALL = 0.03
# Measured on one core with AVX2, and scaled to one with AVX-512 as the table's costs are.
_SECONDS_PER_STEP, _SECONDS_PER_SPECIES, _SECONDS_PER_OPERATION = 60e-9, 0.22e-9, 0.055e-9


class NetworkStepper:
    """`substeps="auto"` takes the fewest that are valid. numba is loaded only to take a step."""

    def __init__(self, model: NetworkModel, lattice: Lattice, substeps: int | str = "auto") -> None:
        self.model, self.lattice, self.time_step = model, lattice, model.time_step(lattice)
        self.substeps = valid_substeps(model, self.time_step, substeps)
        self.paces = np.array(model.diffusion) / max(model.diffusion)
        self._scale = COARSE * self.time_step / self.substeps

    @cached_property
    def parted_rates(self) -> PartedRates:
        return parted_rates(self.model.network)

    @cached_property
    def rule(self) -> Rule:
        from lga.steppers.network.reactions import compiled_reactions

        model, layers = self.model, self.model.network.layers
        rates, landscape = self.parted_rates, Landscape(model.network.habitat, model.values)
        constants = rates.constant_values(landscape, self._scale, np.zeros(1))
        ground = _extremes(rates.ground_values(landscape, *_SOME_PLACES))
        is_single = rates.allow_single_precision(constants[0], ground, model.checked_rates.states)
        self._code = code = compiled_reactions(rates, is_single)  # its addresses last while it does
        return Rule(
            model.N,
            self.substeps,
            code.react,
            code.thresholds,
            constants,
            rates.changes,
            np.concatenate(layers),
            np.cumsum([0, *map(len, layers)]),
            self.paces,
        )

    def advance(
        self, gas: NetworkGas, layout: Layout, landscape: Landscape, wire: Tripwire, steps: range
    ) -> tuple[int, bool, int | None]:
        """Take these steps, in place.

        Returns the step reached, whether the wire is tripped, and any node with invalid rates.
        """
        from lga.steppers.network import kernel

        rule, rates = self.rule, self.parted_rates
        if steps and (rates.varies_in_time or rates.has_random_constants):
            times = self.middle_of(
                np.arange(steps.start, steps.stop) if rates.varies_in_time else np.zeros(1)
            )
            rule = rule._replace(constants=rates.constant_values(landscape, self._scale, times))
        step, tripped, node = kernel.advance(gas, layout, rule, wire, steps.start, steps.stop)
        return int(step), bool(tripped), None if node == kernel.NO_NODE else int(node)

    def middle_of(self, step: Any) -> Any:
        """The time at which a step takes its habitat, which makes the error of second order."""
        return (step + 0.5) * self.time_step

    def steps_per_call(self, nodes: int) -> int:
        return max(1, int(_SECONDS_PER_CALL / self.seconds_per_step(whole_vectors(nodes))))

    def seconds_per_step(self, nodes: float) -> float:
        moving = zip(self.model.network.layers, self.paces.tolist(), strict=True)
        diffusion = _SECONDS_PER_SPECIES * math.fsum(pace * (1 + len(one)) for one, pace in moving)
        reactions = _SECONDS_PER_OPERATION * self.model.network.operations
        return _SECONDS_PER_STEP * (1 + self.substeps) + nodes * (
            diffusion + self.substeps * reactions
        )


def _extremes(ground: Floats) -> Floats:
    """The first column, and those at which each row is least and greatest."""
    return ground[:, [0, *ground.argmin(axis=1), *ground.argmax(axis=1)]]
