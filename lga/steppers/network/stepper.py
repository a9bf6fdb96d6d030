"""The Markov chain of a network: the length of its step, and the parameters that allow it."""

import math
from functools import cached_property

import numpy as np

from lga.compiling.memory import whole_vectors
from lga.lattice import Lattice
from lga.models.network_model import NetworkModel
from lga.models.node_states import Counts
from lga.steppers.gas import Layout
from lga.steppers.network.constants import parted_rates
from lga.steppers.network.rule import COARSE, NetworkGas, Rule, Tripwire
from lga.steppers.substeps import valid_substeps

# Raise this with any change that gives a seed of a network another history.
NETWORK_STREAM_VERSION = 1
_SECONDS_PER_CALL = 0.03
# Measured on one core with AVX2, and scaled to one with AVX-512 as the table's costs are.
_SECONDS_PER_STEP, _SECONDS_PER_SPECIES, _SECONDS_PER_OPERATION = 60e-9, 0.15e-9, 0.04e-9


class NetworkStepper:
    """`substeps="auto"` takes the fewest that are valid. numba is loaded only to take a step."""

    def __init__(self, model: NetworkModel, lattice: Lattice, substeps: int | str = "auto") -> None:
        self.model, self.lattice, self.time_step = model, lattice, model.time_step(lattice)
        self.substeps = valid_substeps(model, self.time_step, substeps)
        self.paces = np.array(model.diffusion) / max(model.diffusion)

    @cached_property
    def rule(self) -> Rule:
        from lga.steppers.network.reactions import compiled_reactions

        model, layers = self.model, self.model.network.layers
        rates = parted_rates(model.network)
        constants = rates.values(model.values, COARSE * self.time_step / self.substeps)
        is_single = rates.allow_single_precision(constants, model.checked_rates.states)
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
        self, gas: NetworkGas, layout: Layout, wire: Tripwire, step: int, until: int
    ) -> tuple[int, bool]:
        """Go from `step` toward `until`, in place, and say how far, and if `wire` is tripped."""
        from lga.steppers.network import kernel

        step, tripped, node = kernel.advance(gas, layout, self.rule, wire, step, until)
        if node != kernel.NO_NODE:
            raise self._refusal(gas.by_species[:, node].astype(np.int64))
        return int(step), bool(tripped)

    def _refusal(self, counts: Counts) -> ValueError:
        """For a state that the checks before the run did not try."""
        rates = self.model.checked_rates
        needed = math.ceil(np.nan_to_num(rates.total(counts), posinf=0) * self.time_step)
        state = ", ".join(map("{} = {}".format, self.model.network.names, counts))
        return rates.fault(counts) or ValueError(
            f"at {state}, the probabilities of a substep pass 1: set substeps to at least {needed}"
        )

    def steps_per_call(self, nodes: int) -> int:
        return max(1, int(_SECONDS_PER_CALL / self.seconds_per_step(whole_vectors(nodes))))

    def seconds_per_step(self, nodes: float) -> float:
        moving = zip(self.model.network.layers, self.paces.tolist(), strict=True)
        diffusion = _SECONDS_PER_SPECIES * math.fsum(pace * (1 + len(one)) for one, pace in moving)
        reactions = _SECONDS_PER_OPERATION * self.model.network.operations
        return _SECONDS_PER_STEP * (1 + self.substeps) + nodes * (
            diffusion + self.substeps * reactions
        )
