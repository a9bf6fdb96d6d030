"""A network's rates over all the ground and time that a task can reach, from a sample of it.

No sample can promise a bound, so the kernel also checks each node that it meets.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lga.lattice import LATTICES, Lattice
from lga.models import hashing
from lga.models.habitat import MAP, WITH_RANDOM, Landscape
from lga.models.model import Floats
from lga.models.network import Network
from lga.models.network_rates import Rates, checked_rates

NEAR = 64  # spacings from the start, which every task holds
_PLACES, _MOST_KINDS, _TYPICAL, _PROBES = 2**14, 16, 12, 24
_RAREST = 2.0**-30  # of the values of `random` that are allowed for


class Reach(NamedTuple):
    """The columns and rows that a task holds, each as (first, stop), or None if unbounded."""

    lattice: Lattice = LATTICES["chain"]
    time: float = 0.0
    columns: tuple[int, int] | None = None
    rows: tuple[int, int] | None = (0, 1)


class PatchyRates(Rates):
    """`kinds` are the rates on some uniform grounds: typical ones, and the extremes.

    `all` is their mean over the typical ones. It only sizes a frame, and is no theory.
    """

    def __init__(
        self, network: Network, values: Mapping[str, Any], reach: Reach, distance: float
    ) -> None:
        """`distance` bounds whatever the reach leaves unbounded."""
        self.network, self.values, self.N, self._reachable = network, values, values["N"], {}
        places, fields = _sample(Landscape(network.habitat, values), reach, distance)
        table = np.array([fields[name] for name in network.fields_in_rates])
        chosen, self._weights = self._choose(table, places)
        self.kinds = [self._kind(table[:, k], places[:, k]) for k in chosen]
        self._fields = dict(zip(network.fields_in_rates, table[:, chosen], strict=True))
        self.states, self.peak = self.kinds[0].states, max(kind.peak for kind in self.kinds)
        self.peaks = np.max([kind.peaks for kind in self.kinds], axis=0).tolist()
        self.warnings = list(dict.fromkeys(text for kind in self.kinds for text in kind.warnings))

    def on(self, fields: Mapping[str, Any]) -> Rates:
        """The checked rates on uniform ground, where the fields have these values."""
        given = {**self.values, **{name: float(value) for name, value in fields.items()}}
        return checked_rates(self.network, self.network.in_rates(given))

    def _kind(self, fields: Floats, place: Floats) -> Rates:
        try:
            return self.on(dict(zip(self.network.fields_in_rates, fields, strict=True)))
        except ValueError as error:
            reads = self.network.habitat.reads(self.network.fields_in_rates)
            where = [f"{k} = {v:g}" for k, v in zip("xyt", place, strict=True) if k in reads]
            if where and reads.isdisjoint({"random", "map"}):
                raise ValueError(f"at {', '.join(where)}, {error}") from None
            raise

    def _choose(self, table: Floats, places: Floats) -> tuple[list[int], Floats]:
        """Columns of the table, and their weights. Each is above 0, as each ground does occur."""
        _, firsts, counts = np.unique(table, axis=1, return_index=True, return_counts=True)
        if len(firsts) <= _MOST_KINDS:
            return firsts.tolist(), counts / counts.sum()
        states = self._kind(table[:, 0], places[:, 0]).states
        probes = states[:, :: -(-states.shape[1] // _PROBES), None]
        fields = dict(zip(self.network.fields_in_rates, table, strict=True))
        rates = self._with(fields, np.broadcast_to(probes, (*probes.shape[:2], table.shape[1])))
        # argmin and argmax also find a NaN.
        heights = [*table, *rates.min(axis=1), *rates.max(axis=1), rates.sum(axis=0).max(axis=0)]
        extremes = {int(k) for height in heights for k in (height.argmin(), height.argmax())}
        weights = np.array([1.0] * _TYPICAL + [1e-9] * len(extremes))
        return [*range(_TYPICAL), *sorted(extremes)], weights / _TYPICAL

    def _with(self, fields: Mapping[str, Floats], counts: NDArray) -> Floats:
        named = {**self._named(counts), **fields}
        return np.array([self._rate(r, named, counts.shape[1:]) for r in self.network.reactions])

    def all(self, counts: NDArray) -> Floats:
        each = np.broadcast_to(np.asarray(counts)[..., None], (*np.shape(counts), len(self.kinds)))
        return np.asarray((self._with(self._fields, each) * self._weights).sum(axis=-1))

    def one(self, reaction: int, counts: NDArray) -> Floats:
        return np.asarray(self.all(counts)[reaction])


def _sample(
    landscape: Landscape, reach: Reach, distance: float
) -> tuple[Floats, dict[str, Floats]]:
    """Places and times, shaped (3, samples), and the fields there.

    The first half are spread evenly. In the rest, each of x, y, t, `random` and a map's value is
    often near the start, or at an end of its range.
    """
    numbers = np.arange(float(_PLACES))

    def drawn(kind: float) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(hashing.uniform(np.float64(kind), numbers))

    def skewed(kind: float, even: Any, *others: Any) -> Floats:
        choice = np.where(numbers < _PLACES / 2, 0, drawn(kind) * (len(others) + 1)).astype(int)
        return np.choose(choice, np.broadcast_arrays(even, *others, numbers)[:-1])

    def whole(kind: int, bounds: tuple[int, int] | None) -> NDArray[np.int64]:
        first, stop = bounds or (-distance, distance)
        near = np.clip(NEAR * (2 * drawn(kind) - 1), first, stop - 1)
        spread = skewed(kind + 1, first + drawn(kind) * (stop - first), near, near, first, stop - 1)
        return np.floor(spread).astype(np.int64)

    x, y = reach.lattice.distances(whole(1, reach.columns), whole(3, reach.rows))
    t = skewed(5, drawn(6) * reach.time, drawn(6) * reach.time, 0, reach.time)
    variables = landscape.variables(x, y, t)
    for k, (name, each) in enumerate(landscape.habitat.maps.items()):
        if each.values is not None and not _covers_part(reach, each.values.shape):
            ends = each.values.min(), each.values.max()
            variables[MAP + name] = skewed(10 + k, variables[MAP + name], *ends)

    def random(key: np.float64, *_: Any) -> Floats:
        return skewed(key, drawn(key + 1), _RAREST, 1 - _RAREST)

    fields = landscape.fields(variables, x.shape, {**WITH_RANDOM, "random": random})
    return np.array([x, y, t]), fields


def _covers_part(reach: Reach, shape: tuple[int, ...]) -> bool:
    """Whether a task leaves some rows or columns of a map out, and never meets their values."""
    spacings = reach.lattice.row_spacing, 1
    return any(
        bounds and (bounds[1] - bounds[0]) * spacing < size
        for bounds, spacing, size in zip((reach.rows, reach.columns), spacings, shape, strict=True)
    )
