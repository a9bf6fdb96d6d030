"""The ground round a front that starts as a step: a frame that follows it, or a fixed strip."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lga.compiling.memory import whole_vectors
from lga.compiling.streams import Seed, binomial_counts, kernel_stream
from lga.domains.domain import Domain, State
from lga.domains.frame_records import DEAD, PROGRESS, REACHED_END, Record
from lga.domains.frame_size import frame_geometry, front_extent
from lga.lattice import Lattice, Snapshot
from lga.steppers.gas import Layout, make_gas, make_layout
from lga.steppers.table.stepper import TableStepper

_RECORDED = ("position", "lead", "profile_sum", "profile_count")


@lru_cache(maxsize=64)
def _open_layout(lattice: Lattice, width: int) -> Layout:
    # What jumps in at the rear copies what jumps four columns further in. So the edge sees the
    # plateau as it really is, thriving or dying, and a node still receives at most one particle.
    outside = np.arange(-width, 0)
    rear = np.stack([outside, outside + 4 * width], axis=-1)
    nothing = np.stack([outside, outside], axis=-1)
    return make_layout(lattice, width, np.stack([rear, nothing]))


class Frame(Domain):
    """Plateau behind x = 0, and empty lattice ahead. Lengths are lattice spacings.

    With `length`, nothing is dropped, the step is in the middle, and the front ends when its tip
    is in the last column. The compiled loop fills `record` at `sample_steps`, and averages from
    `transient_steps` on.
    """

    stepper: TableStepper

    def __init__(
        self,
        stepper: TableStepper,
        width: int,
        *,
        length: int | None = None,
        frame: float = 1.0,
        initial_density: float | None = None,
        seed: Seed = 0,
        sample_steps: ArrayLike = (),
        transient_steps: int = 0,
        z_max: int = 0,
    ) -> None:
        model, lattice = stepper.model, stepper.lattice
        extent = front_extent(stepper, width, frame)
        self.stepper, self._moves = stepper, length is None
        self._layout = _open_layout(lattice, width)
        self.geometry = frame_geometry(stepper, extent, width, self._layout, length)
        steps = np.asarray(sample_steps, np.int64)
        position, lead = np.full((2, len(steps)), np.nan)
        profile_sum, profile_count = np.zeros((2, 2 * z_max + 1))
        self.record = Record(steps, transient_steps, position, lead, profile_sum, profile_count)
        self._progress = np.zeros(1, PROGRESS)
        self.now = now = self._progress[0]
        filled = math.ceil(extent.behind) if length is None else length // 2
        now["end"] = whole_vectors(filled * width)
        now["origin"] = -filled * lattice.slices_per_column
        now["level_sum"], now["level_count"] = model.plateau, 1
        density = model.plateau if initial_density is None else initial_density
        self._hold(binomial_counts(seed, model.N, density, filled * width), kernel_stream(seed))

    def _hold(self, counts: NDArray, stream: NDArray, tally: NDArray | None = None) -> None:
        room = len(counts) * 5 // 4 + 15 * self._layout.margin + self.geometry.reserve
        self.gas = make_gas(counts, room, self._layout, stream, tally)
        self._ahead = np.empty(len(self.gas.counts) // self._layout.slice_size + 2, np.int64)
        self.step = int(self.now["step"])

    @property
    def _counts(self) -> NDArray[np.uint16]:
        return self.gas.counts[: self.now["end"]]

    @property
    def alive(self) -> bool:
        return bool(self.now["fate"] != DEAD)

    @property
    def reached_end(self) -> bool:
        return bool(self.now["fate"] == REACHED_END)

    @property
    def running(self) -> bool:
        return self.alive and not self.reached_end

    @property
    def position(self) -> float:
        """NaN once the front has died or reached the end."""
        return float(self.now["position"]) / self.geometry.slices_per_column

    @property
    def level(self) -> float:
        """The plateau's density so far, to which positions refer."""
        return float(self.now["level_sum"] / self.now["level_count"])

    @property
    def front_length(self) -> float:
        return self.geometry.front_length / self.geometry.slices_per_column

    @property
    def centre(self) -> float:
        return self.position if self._moves else 0.0

    def advance_briefly(self, until: int) -> None:
        from lga.domains.frame_loop import follow  # loads numba, which checking a job need not

        end, layout = int(self.now["end"]), self._layout
        if end + 3 * layout.margin + self.geometry.reserve > len(self.gas.counts):
            self._hold(self._counts, self.gas.stream, self.gas.tally)
        until = min(until, self.step + self.stepper.steps_per_call(end))
        rule = self.stepper.thresholds
        follow(
            self.gas, layout, rule, self.geometry, self.record, self._progress, self._ahead, until
        )
        self.step = int(self.now["step"])

    def snapshot(self) -> Snapshot:
        """From the frame's first whole column to past the tip."""
        lattice, size, origin = self.stepper.lattice, self._layout.slice_size, self.now["origin"]
        first, width = -(-origin // lattice.slices_per_column), size * lattice.slices_per_column
        columns = first + np.arange(self.now["end"] // width + 1)
        places = lattice.index(columns, np.arange(width)[:, None], width) - origin * size
        return Snapshot(np.pad(self._counts, (0, 3 * width))[places], int(first))

    def state(self) -> State:
        recorded = {name: getattr(self.record, name) for name in _RECORDED}
        gas: State = {"counts": self._counts, "stream": self.gas.stream, "tally": self.gas.tally}
        return {**gas, **recorded, "progress": self._progress}

    def restore(self, state: State) -> None:
        self._progress[:] = state["progress"]
        self._hold(state["counts"], state["stream"], state.get("tally"))
        for name in _RECORDED:
            getattr(self.record, name)[:] = state[name]
