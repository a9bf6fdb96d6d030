"""A lattice that is periodic along its length, as well as across."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from lga.compiling.streams import Seed, binomial_counts, kernel_stream
from lga.domains.domain import Domain, State
from lga.lattice import Indices, Lattice, Snapshot
from lga.steppers.gas import Layout, make_gas, make_layout
from lga.steppers.stepper import Stepper


@lru_cache(maxsize=32)
def _places_in_memory(lattice: Lattice, width: int, length: int) -> Indices:
    return lattice.index(np.arange(length), np.arange(width)[:, None], width)


@lru_cache(maxsize=64)
def periodic_layout(lattice: Lattice, width: int, length: int) -> Layout:
    y, x = np.arange(width), np.array([[-1], [length]])
    pairs = [lattice.index(x, y, width), lattice.index(x % length, y, width)]
    return make_layout(lattice, width, np.stack(pairs, axis=-1))


class Ring(Domain):
    """`counts` are in memory order. Lanes past the last node hold junk, which reaches no node."""

    stepper: Stepper

    def __init__(
        self,
        stepper: Stepper,
        counts: NDArray,
        width: int,
        stream: NDArray[np.uint64],
        tally: Indices | None = None,
    ) -> None:
        self.stepper, self.step, self.nodes = stepper, 0, len(counts)
        self._shape = width, self.nodes // width
        self._layout = periodic_layout(stepper.lattice, *self._shape)
        self.gas = make_gas(counts, self.nodes, self._layout, stream, tally)
        self._is_over = self._seen_dead = False

    @classmethod
    def from_rows(
        cls,
        stepper: Stepper,
        rows: NDArray,
        stream: NDArray[np.uint64],
        tally: Indices | None = None,
    ) -> "Ring":
        in_memory = np.empty(rows.size, np.uint16)
        in_memory[_places_in_memory(stepper.lattice, *rows.shape)] = rows
        return cls(stepper, in_memory, len(rows), stream, tally)

    @classmethod
    def filled(
        cls, stepper: Stepper, width: int, length: int, density: float, seed: Seed
    ) -> "Ring":
        counts = binomial_counts(seed, stepper.model.N, density, width * length)
        return cls(stepper, counts, width, kernel_stream(seed))

    @property
    def counts(self) -> NDArray[np.uint16]:
        return self.gas.counts[: self.nodes]

    @property
    def alive(self) -> bool:
        return bool(self.counts.any())

    @property
    def running(self) -> bool:
        return not self._is_over

    def advance_briefly(self, until: int) -> None:
        """A lattice that has died for good is seen once more, empty, and then stops."""
        self._is_over = self._seen_dead
        steps = min(until - self.step, self.stepper.steps_per_call(self.nodes))
        if steps and self.running:
            self.stepper.advance(self.gas, self._layout, steps)
            self.step += steps
        self._seen_dead = not (self.stepper.model.can_refill or self.alive)

    def snapshot(self) -> Snapshot:
        return Snapshot(self.counts[_places_in_memory(self.stepper.lattice, *self._shape)])

    def state(self) -> State:
        arrays: State = {"counts": self.counts, "stream": self.gas.stream, "tally": self.gas.tally}
        return {**arrays, "step": np.array(self.step)}

    def restore(self, state: State) -> None:
        self.gas = make_gas(
            state["counts"], self.nodes, self._layout, state["stream"], state.get("tally")
        )
        self.step = int(state["step"])
