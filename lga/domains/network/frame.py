"""The ground round a network's front: a frame that follows it, or a fixed strip."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lga.compiling.streams import Seed
from lga.domains.domain import State
from lga.domains.network.domain import NetworkDomain
from lga.domains.network.extent import Margin, front_extent
from lga.domains.network.scales import front_scales
from lga.lattice import Lattice, Snapshot
from lga.steppers.gas import Layout, make_layout
from lga.steppers.network.rule import Tripwire
from lga.steppers.network.stepper import NetworkStepper

if TYPE_CHECKING:
    from lga.domains.network.masses import Masses

_COPIED = 4  # what jumps in at an end copies what jumps so many columns further in
_GUARD = _COPIED + 1  # columns at the far end that no invader may enter, lest it be copied
_ROUNDED_TO = 8  # columns, so that few layouts are needed
_MOST_STRETCH = 4  # of the frame behind a thin plateau
_FAR, _NEAR = 0.9, 0.62  # the edges of the plateau's window, in frame lengths behind the front


@lru_cache(maxsize=256)
def _open_layout(lattice: Lattice, width: int, columns: int) -> Layout:
    # So each edge sees the ground as it really is, and a node still receives at most one particle.
    rear, end = np.arange(-width, 0), columns * width + np.arange(width)
    pairs = [[rear, rear + _COPIED * width], [end, end - _COPIED * width]]
    return make_layout(lattice, width, np.array(pairs).transpose(0, 2, 1).copy())


class NetworkFrame(NetworkDomain):
    """`start` holds behind x = 0, and `ahead` from there on. Lengths are lattice spacings.

    The frame moves at fixed steps, and whenever an invader nears its far end, so the history does
    not depend on when it is looked at. With `length` it is fixed, with the step in the middle, and
    the front ends when its tip is in the last column. Else it holds all the nodes within `z_max`
    of the front that may be occupied.
    """

    _masses: "Masses | None"

    def __init__(
        self,
        stepper: NetworkStepper,
        followed: tuple[int, ...],
        seed: Seed,
        *,
        width: int,
        last_step: int,
        length: int | None = None,
        frame: float = 1.0,
        z_max: int = 0,
        most_nodes: float = math.inf,
    ) -> None:
        super().__init__(stepper, followed, seed)
        self.width, self._is_fixed, self._most_nodes = width, length is not None, most_nodes
        self._per_column = stepper.lattice.slices_per_column
        self.scales = scales = front_scales(stepper.model, followed)
        self.extent = extent = front_extent(stepper, scales, followed, width, frame)
        self._margin, self._frame = Margin(stepper, extent, last_step), frame
        self._least_margin = z_max if stepper.model.ground else 0
        self._kept = max(extent.behind, z_max + 2)
        self._stride = max(1, int(extent.behind / 3 / extent.top_speed / stepper.time_step))
        self._expected = max(scales.peak if scales.is_pulse else scales.plateau, 1e-9)
        self._level_sums, self.reached_end = np.zeros(2), False
        self.first = -(math.ceil(self._kept) if length is None else length // 2)
        ahead = self._columns_ahead(0) if length is None else length + self.first + _GUARD
        self._hold_columns([self._fresh("start", self.first, 0), self._fresh("ahead", 0, ahead)])

    # Measuring

    @property
    def masses(self) -> "Masses":
        if self._masses is None:
            from lga.domains.network.masses import Masses  # loads numba, which a check need not

            self._masses = Masses(self.gas, self._layout.slice_size, self.followed)
        return self._masses

    def place(self, x: float) -> float:
        """From a distance along the ground, to a place in `masses`."""
        return (x - self.first) * self._per_column

    @property
    def column_mass(self) -> int:
        """Of a column at the density 1."""
        return self.width * self.stepper.model.N

    @property
    def anchor(self) -> tuple[float, float]:
        """An x in the front, and the mass ahead of it in full columns. Both are NaN if it has none.

        The mass is the same at all times, unless that is over half of what there is. Only the front
        counts toward it, as the wake would add nothing but noise.
        """
        extent, masses = self.extent, self.masses
        length = extent.decay_length if self.scales.is_pulse else extent.front_length
        mass = min(length * self._expected * self.column_mass, int(masses.followed[0]) / 2)
        if not mass:
            return math.nan, math.nan
        x = self.first + masses.place_with(mass) / self._per_column
        return x, mass / self.column_mass

    @property
    def level(self) -> float:
        """The plateau's density so far, to which positions refer. A pulse's is infinite."""
        if self.scales.is_pulse:
            return math.inf
        total, weight = self._level_sums.tolist()
        return max(total / weight, self._expected / _MOST_STRETCH) if weight else self._expected

    @property
    def position(self) -> float:
        """Where a sharp step of the same mass would stand; or the anchor, for a pulse."""
        x, mass = self.anchor
        return x + mass / self.level

    @property
    def front_length(self) -> float:
        return self.extent.front_length

    @property
    def centre(self) -> float:
        return 0.0 if self._is_fixed else np.nan_to_num(self.position, nan=self.first)

    def window(self, position: float) -> NDArray[np.float64]:
        """The densities in the far and near halves of the plateau's window: [row of masses, half].

        They are NaN where the window is off the strip.
        """
        far = max(0, self.place(position - _FAR * self.extent.behind))
        half = (self.place(position - _NEAR * self.extent.behind) - far) / 2
        if not half >= 0.5:
            return np.full((len(self.masses.ahead), 2), np.nan)
        return self.masses.within(far, half, 2, half) * (self._per_column / half / self.column_mass)

    def is_clear_of_start(self, position: float) -> bool:
        """Whether the window lies where the start can have left no trace, or is all there is."""
        stepper, scales = self.stepper, self.scales
        if position < 0 or not (scales.remembers_start or scales.keeps_traces):
            return True
        D = stepper.model.species_diffusion[list(scales.in_wake)].max(initial=0)
        spread = math.sqrt(2 * stepper.lattice.g * D * stepper.time_step * self.step)
        return position - _FAR * self.extent.behind > 2.5 * spread

    @property
    def has_stalled(self) -> bool:
        """Whether the followed total could grow at the start and no longer can, as when an
        infection has ended and left only the recovered.
        """
        model = self.stepper.model
        adds = model.network.changes[:, self.followed].sum(axis=1) > 0
        at_first, now = (
            model.checked_rates.happen_among(self._to_come(present))[adds].any()
            for present in (model.start > 0, self.present)
        )
        return bool(at_first and not now)

    @property
    def _places(self) -> NDArray[np.int64]:
        columns = self.first + np.arange(self.gas.nodes // self.width)
        nodes = self.stepper.lattice.index(columns, np.arange(self.width)[:, None], self.width)
        return nodes - self.first * self.width

    def snapshot(self) -> Snapshot:
        return self._picture(self.counts[:, self._places], self.first)

    def put(self, counts: NDArray) -> None:
        super().put(counts)
        self._masses, self._moved_at = None, self.step

    # Moving

    @property
    def running(self) -> bool:
        return not self.reached_end and self.alive

    def advance_briefly(self, until: int) -> None:
        end, self._masses = self.gas.nodes - _GUARD * self.width, None
        watched = self.followed if self._is_fixed else self._invaders
        due = (self.step // self._stride + 1) * self._stride
        tripped = self._take_steps(min(until, due), Tripwire(watched, end - self.width, end))
        self.reached_end = tripped and self._is_fixed
        if (tripped or self.step % self._stride == 0) and self.step > self._moved_at:
            self._move()

    def _move(self) -> None:
        self._moved_at = self.step
        self._measure_level()
        position = self.position
        if self._is_fixed:
            return
        tip = self.first - (-self.masses.tip(self._invaders) // self._per_column)
        first = self.first + self._columns_to_drop(position)
        held_to = self.first + self.gas.nodes // self.width
        end = tip + self._columns_ahead(0 if math.isnan(position) else position)
        end = max(end, min(held_to, end + int(self.extent.behind)))  # as a retreat may be reversed
        end += (first - end) % _ROUNDED_TO
        start, stop = ((x - self.first) * self.width for x in (first, end))
        parts = [self.counts[:, : max(0, -start)], self.counts[:, max(0, start) : stop]]
        self.first = first
        self._hold_columns([*parts, self._fresh("ahead", held_to, end)])

    def _measure_level(self) -> None:
        """Just behind the front. Late steps weigh most, so that the start is soon forgotten."""
        (x, _), length = self.anchor, self.extent.front_length
        near = self.place(x - length / 2)
        if near >= 1:
            thickness = min(near, 2 * length * self._per_column)
            mass = self.masses.within(near - thickness, thickness)[-1, 0]
            places = thickness / self._per_column * self.column_mass
            self._level_sums += np.array([mass, places]) * float(self.step**2)

    def _columns_ahead(self, travelled: float) -> int:
        """Beyond the tip: a margin, and room to advance until the next move."""
        margin = max(self._least_margin, self._margin.at(self.step + self._stride, travelled))
        return _GUARD + 2 + math.ceil(self._frame * margin + self.extent.behind / 4)

    def _columns_to_drop(self, position: float) -> int:
        """At the rear. It is negative to add copies, behind a front that retreats."""
        behind, masses = self._kept, self.masses
        spare = position - self.first - behind
        if math.isnan(spare) or self.scales.is_pulse:
            return int(spare) if spare > 0 else 0
        if spare < 0:
            wanted = min(behind / 4 - spare, (position - self.first) / 2)
            return -int(wanted) if self._is_whole(position) else 0
        # Going by mass, the frame lengthens on a thin plateau and drops none of a dying one.
        kept = 0.9 * behind * self._expected * self.column_mass
        by_mass = (np.count_nonzero(masses.followed >= kept) - 1) / self._per_column
        return int(max(0, min(spare, by_mass), spare - (_MOST_STRETCH - 1) * behind))

    def _is_whole(self, position: float) -> bool:
        """Whether the plateau has no hole. Copying one that is breaking up would keep it alive."""
        length = self.extent.front_length
        span, last = (int(self.place(x)) for x in (self.first + length, position - 2 * length))
        if last < 0:
            return False
        ahead, hole = self.masses.followed, 0.25 * length * self._expected * self.column_mass
        return bool((ahead[: last + 1] - ahead[span : span + last + 1] >= hole).all())

    def _fresh(self, key: str, first: int, stop: int) -> NDArray[np.uint16]:
        nodes = np.arange(first * self.width, stop * self.width)
        return self.ground.counts(key, *self.stepper.lattice.column_and_row(nodes, self.width))

    def _hold_columns(self, parts: list[NDArray[np.uint16]]) -> None:
        counts = np.concatenate(parts, axis=1)
        if counts.shape[1] > self._most_nodes:
            raise ValueError(f"the frame has outgrown {self._most_nodes:,} nodes: lower width")
        columns = counts.shape[1] // self.width
        self._hold(counts, _open_layout(self.stepper.lattice, self.width, columns))
        self._masses, self._moved_at = None, self.step

    def state(self) -> State:
        return {**super().state(), "first": np.array(self.first), "level_sums": self._level_sums}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.first, self._level_sums[:] = int(state["first"]), state["level_sums"]
        self._hold_columns([state["counts"]])
