"""How the particles of a strip are spread along it. Places count slices from its rear edge.

The loops are compiled, as a thin front takes less time between samples than NumPy would here.
"""

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lga.compiling.code_cache import cached
from lga.compiling.simd import OPTIONS
from lga.lattice import Indices
from lga.models.model import Floats
from lga.steppers.network.rule import NetworkGas


class Masses:
    """`ahead[s, j]` is a species' mass from slice j on. The last row is the followed total's."""

    def __init__(self, gas: NetworkGas, slice_size: int, followed: Indices) -> None:
        self.slices = gas.nodes // slice_size
        self.ahead = np.zeros((len(gas.counts) // gas.stride + 1, self.slices + 1), np.int64)
        _add_up(gas.counts, gas.stride, slice_size, followed, self.ahead)
        self.followed = self.ahead[-1]

    def within(self, first: float, thickness: float, count: int = 1, spacing: float = 0) -> Floats:
        """The masses in stretches of this thickness, `spacing` apart: [row, stretch]."""
        found = np.empty((len(self.ahead), count))
        _within(self.ahead, float(first), float(thickness), float(spacing), found)
        return found

    def place_with(self, mass: float) -> float:
        """The foremost place with so much of the followed mass ahead. There must be more."""
        j = int(np.count_nonzero(self.followed >= mass)) - 1
        here, after = self.followed[j : j + 2].tolist()
        return j + (here - mass) / (here - after)

    def tip(self, species: Indices) -> int:
        """The slices up to the foremost particle of these species."""
        return max(int(np.count_nonzero(self.ahead[s])) for s in species.tolist())


@cached
def _add_up(counts: NDArray, stride: int, size: int, followed: Indices, ahead: Indices) -> None:
    slices = ahead.shape[1] - 1
    for s in range(len(ahead) - 1):
        for j in range(slices - 1, -1, -1):
            mass = ahead[s, j + 1]
            for node in range(s * stride + j * size, s * stride + (j + 1) * size):
                mass += counts[np.uint64(node)]
            ahead[s, j] = mass
    for k in range(len(followed)):
        for j in range(slices):
            ahead[-1, j] += ahead[followed[k], j]


@register_jitable(**OPTIONS)
def _beyond(ahead: Indices, row: int, place: float) -> float:
    """A slice's mass is taken as spread evenly over it."""
    if place >= ahead.shape[1] - 1:
        return 0.0
    place = place if place > 0 else 0.0
    j = np.int64(place)
    return float(ahead[row, j] + (place - j) * (ahead[row, j + 1] - ahead[row, j]))


@cached
def _within(ahead: Indices, first: float, thickness: float, spacing: float, found: Floats) -> None:
    for row in range(len(ahead)):
        for k in range(found.shape[1]):
            rear = first + k * spacing
            found[row, k] = _beyond(ahead, row, rear) - _beyond(ahead, row, rear + thickness)
