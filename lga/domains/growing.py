"""A lattice that grows with the cluster on it, which starts as one full node."""

import numpy as np
from numpy.typing import NDArray

from lga.compiling.streams import Seed, kernel_stream
from lga.domains.domain import Domain, State
from lga.domains.ring import Ring
from lga.lattice import Indices, Snapshot
from lga.steppers.stepper import Stepper

_LEAST_MARGIN, _CHAINS_MARGIN, _ROUNDED_TO = 16, 256, 16


class GrowingLattice(Domain):
    """A particle moves by one node per step at most. So the cluster is put on a ring with a margin
    of empty nodes, run for that many steps, and then cut out and given a new margin.
    """

    stepper: Stepper

    def __init__(self, stepper: Stepper, seed: Seed, most_nodes: int) -> None:
        self.stepper, self.step, self._most_nodes = stepper, 0, most_nodes
        start = Snapshot(np.full((1, 1), stepper.model.N, np.uint16))
        self._surround(start, kernel_stream(seed), None)

    def _surround(self, cluster: Snapshot, stream: NDArray, tally: Indices | None) -> None:
        rows, x, y, _ = cluster
        is_chain = self.stepper.lattice.name == "chain"
        margin = max(_CHAINS_MARGIN if is_chain else _LEAST_MARGIN, min(rows.shape) // 8)
        # An even first row keeps the triangular lattice's odd rows odd.
        above = 0 if is_chain else margin + (y - margin) % 2
        shape = [-(-(side + 2 * margin + 1) // _ROUNDED_TO) * _ROUNDED_TO for side in rows.shape]
        shape[0] = 1 if is_chain else shape[0]
        if shape[0] * shape[1] > self._most_nodes:
            raise ValueError(f"the cluster has outgrown {self._most_nodes:,} nodes: lower duration")
        padded = np.zeros(shape, np.uint16)
        padded[above : above + len(rows), margin : margin + rows.shape[1]] = rows
        self._x, self._y, self._due = x - margin, y - above, self.step + margin
        self._hold(padded, stream, tally)

    def _hold(self, rows: NDArray, stream: NDArray, tally: Indices | None) -> None:
        self._ring = Ring.from_rows(self.stepper, rows, stream, tally)
        self._ring.step, self.gas = self.step, self._ring.gas

    @property
    def alive(self) -> bool:
        return self._ring.alive

    def advance_briefly(self, until: int) -> None:
        self._ring.advance_briefly(min(until, self._due))
        self.step = self._ring.step
        if self.step == self._due and self.alive:
            self._surround(self.snapshot(), self.gas.stream, self.gas.tally)

    def snapshot(self) -> Snapshot:
        """The least rectangle that holds every particle."""
        rows = self._ring.snapshot().rows
        x, y = (np.flatnonzero(rows.any(axis=axis)) for axis in (0, 1))
        if not len(x):
            return Snapshot(np.zeros((1, 1), np.uint16))
        cut = rows[y[0] : y[-1] + 1, x[0] : x[-1] + 1]
        return Snapshot(cut, self._x + int(x[0]), self._y + int(y[0]))

    def state(self) -> State:
        rows, place = self._ring.snapshot().rows, np.array([self.step, self._x, self._y, self._due])
        return {"rows": rows, "stream": self.gas.stream, "tally": self.gas.tally, "place": place}

    def restore(self, state: State) -> None:
        self.step, self._x, self._y, self._due = state["place"].tolist()
        self._hold(state["rows"], state["stream"], state["tally"])
