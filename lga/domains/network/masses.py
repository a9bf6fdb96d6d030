"""How the particles of a strip are spread along it. Places count slices from its rear edge."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lga.models.model import Floats


class Masses:
    """`ahead[s, j]` is the mass of a species from slice j on, and `followed` is their total."""

    def __init__(self, counts: NDArray[np.uint16], slice_size: int, followed: list[int]) -> None:
        species, nodes = counts.shape
        self.slices = nodes // slice_size
        self.ahead = np.zeros((species, self.slices + 1), np.int64)
        by_slice = counts.reshape(species, self.slices, slice_size).sum(axis=2, dtype=np.int64)
        np.cumsum(by_slice[:, ::-1], axis=1, out=self.ahead[:, -2::-1])
        self.followed = self.ahead[followed].sum(axis=0)

    def beyond(self, places: Any) -> Floats:
        """Each species' mass ahead of these places. A slice's is taken as spread evenly."""
        places = np.minimum(np.maximum(places, 0), self.slices)
        j = np.minimum(places.astype(np.int64), self.slices - 1)
        here = self.ahead[:, j]
        return here + (places - j) * (self.ahead[:, j + 1] - here)

    def place_with(self, mass: float) -> float:
        """The foremost place with so much of the followed mass ahead. There must be more."""
        j = int(np.count_nonzero(self.followed >= mass)) - 1
        here, after = self.followed[j : j + 2].tolist()
        return j + (here - mass) / (here - after)

    def tip(self, species: NDArray[np.int64]) -> int:
        """The slices up to the foremost particle of these species."""
        return int(np.count_nonzero(self.ahead[species].any(axis=0)))
