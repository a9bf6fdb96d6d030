"""The ground that a front has crossed, for a picture. Like `Pictures`, it is never stored.

A moving frame drops that ground, and diffusion blurs it. So each node is kept as it was when the
front had gone a short distance past it.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lga.domains import frame_size
from lga.domains.domain import Domain
from lga.domains.frame import Frame
from lga.domains.network import extent as network_extent
from lga.domains.network.domain import NetworkDomain
from lga.domains.network.frame import NetworkFrame
from lga.domains.network.scales import front_scales
from lga.lattice import Indices, Snapshot
from lga.observers.observer import Observer, Schedule

_MOST_COLUMNS, _MOST_COUNTS = 4096, 2**24  # of a front's wake, which is thinned to fit
_LOOKS = 4  # while the fastest front crosses its own length


class Wake(Observer):
    """It pauses the run for looks of its own. `distance` is in lattice spacings."""

    def __init__(self, domain: Any, schedule: Schedule, values: Mapping[str, Any]) -> None:
        super().__init__(domain, schedule, values)
        self.distance, time = _scales(domain, values)
        self._interval = max(1, int(time / _LOOKS / domain.stepper.time_step))
        self._due: float = 0
        self.step: int | None = None  # of the last look

    @property
    def due(self) -> float:
        return self._due

    def act(self) -> None:
        self._look(self.domain.snapshot())
        step, last = self.domain.step, int(self.schedule.steps[-1])
        self.step = step
        self._due = min(step + self._interval, last) if step < last else math.inf

    def _look(self, snapshot: Snapshot) -> None:
        raise NotImplementedError

    def picture(self) -> tuple[NDArray[np.float32], Indices, Indices]:
        """The counts as [species, row, column], NaN where unseen, with their rows and columns."""
        raise NotImplementedError


class FrontWake(Wake):
    """A column is kept as it was when last within `distance` of the front, which may retreat."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._columns: dict[int, NDArray] = {}
        self._every, self._position = 1, 0.0

    def _look(self, snapshot: Snapshot) -> None:
        if math.isnan(position := self.domain.position):  # nothing that is followed is there yet
            position = self._position
        rear, fore = sorted([self._position, position])
        first = max(snapshot.x, math.ceil(rear - self.distance))
        self._position, counts = position, _by_species(snapshot)
        for x in range(first + -first % self._every, int(fore + self.distance) + 1, self._every):
            if x - snapshot.x < counts.shape[-1]:
                self._columns[x] = counts[..., x - snapshot.x].copy()
            elif snapshot.species is None:  # past the tip, where one species has no ground
                self._columns[x] = np.zeros_like(counts[..., 0])
        while len(self._columns) > max(2, min(_MOST_COLUMNS, _MOST_COUNTS / counts[..., 0].size)):
            self._every *= 2
            self._columns = {x: each for x, each in self._columns.items() if not x % self._every}

    def picture(self) -> tuple[NDArray[np.float32], Indices, Indices]:
        columns = np.arange(min(self._columns), max(self._columns) + 1, self._every)
        unseen = np.full(self._columns[columns[0]].shape, np.nan, np.float32)
        counts = np.stack(
            [self._columns.get(int(x), unseen) for x in columns], -1, dtype=np.float32
        )
        return counts, np.arange(len(unseen[0])), columns


class ColonyWake(Wake):
    """A node is kept as it was when it first lay `distance` inside the rim.

    In each direction, the rim is the furthest node that is half as full as the fullest of all.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._counts = _by_species(self.domain.snapshot())[:, :0, :0]
        self._is_kept: NDArray[np.bool_] = np.zeros((0, 0), bool)
        self._corner: Indices = np.zeros(2, np.int64)  # the first row and column

    def _look(self, snapshot: Snapshot) -> None:
        across, along = self._make_room(snapshot)
        counts, is_kept = self._counts[:, across, along], self._is_kept[across, along]
        np.copyto(counts, _by_species(snapshot), where=~is_kept)
        is_full = snapshot.rows >= max(1, snapshot.rows.max() / 2)
        if not is_full.any():
            return
        rows, columns = np.arange(len(is_full))[:, None], np.arange(is_full.shape[1])
        x, y = self.domain.stepper.lattice.distances(columns + snapshot.x, rows + snapshot.y)
        radii = np.hypot(x, y)
        count = 2 + int(2 * math.pi * radii[is_full].max() / self.distance)
        directions = (np.arctan2(y, x) / (2 * math.pi) * count + 0.25 + count).astype(int) % count
        rim = np.zeros(count)
        np.maximum.at(rim, directions[is_full], radii[is_full])
        is_kept |= radii <= rim[directions] - self.distance

    def _make_room(self, snapshot: Snapshot) -> tuple[slice, slice]:
        """Returns the rows and columns that the snapshot covers."""
        start = np.array([snapshot.y, snapshot.x]) - self._corner
        before = (-start).clip(0)
        after = (start + snapshot.rows.shape - self._is_kept.shape).clip(0)
        if (added := np.column_stack([before, after])).any():
            self._counts = np.pad(self._counts, [(0, 0), *added])
            self._is_kept, self._corner = np.pad(self._is_kept, added), self._corner - before
        rows, columns = map(slice, start + before, start + before + snapshot.rows.shape)
        return rows, columns

    def picture(self) -> tuple[NDArray[np.float32], Indices, Indices]:
        rows, columns = map(np.arange, self._corner, self._corner + self._is_kept.shape)
        return self._counts.astype(np.float32), rows, columns


def wake_of(domain: Domain, schedule: Schedule, values: Mapping[str, Any]) -> Wake:
    """`values` are the task's parameters."""
    kind = FrontWake if isinstance(domain, Frame | NetworkFrame) else ColonyWake
    return kind(domain, schedule, values)


def _by_species(snapshot: Snapshot) -> NDArray:
    return snapshot.rows[None] if snapshot.species is None else snapshot.species


def _scales(domain: Any, values: Mapping[str, Any]) -> tuple[float, float]:
    """How far behind the front the wake is taken, and the least time for a flat front's length."""
    stepper, frame = domain.stepper, values.get("frame", 1.0)
    width = len(domain.snapshot().rows) if isinstance(domain, Frame | NetworkFrame) else 1
    if not isinstance(domain, NetworkDomain):
        extent, flat = (frame_size.front_extent(stepper, each, frame) for each in (width, 1))
        rate = max(stepper.model.equivalent_beta, stepper.model.retreat_rate)
        speed = 2.5 * math.sqrt(stepper.lattice.g * stepper.model.D * rate)
        return min(extent.front_length, 0.6 * extent.behind), flat.front_length / speed
    followed = tuple(domain.followed.tolist())
    scales = front_scales(stepper.model, followed)
    wide, thin = (
        network_extent.front_extent(stepper, scales, followed, each, frame) for each in (width, 1)
    )
    # A pulse is longer than a front, and its wake is what is left when all of it has passed.
    distance = min(math.inf if scales.is_pulse else wide.front_length, 0.6 * wide.behind)
    return distance, thin.front_length / thin.top_speed
