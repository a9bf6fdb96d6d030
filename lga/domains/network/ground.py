"""Fill nodes with a network's species, as they are at the start or ahead."""

import numpy as np
from numpy.typing import NDArray

from lga.compiling.streams import Seed
from lga.lattice import Indices, Lattice
from lga.models.model import Floats
from lga.models.network_model import NetworkModel

_PLACES_AT_ONCE = 2**20


class Ground:
    """Each of a node's places is filled independently. `draws` is all the state that it has."""

    def __init__(self, model: NetworkModel, lattice: Lattice, seed: Seed) -> None:
        self._model, self._lattice, self._seed = model, lattice, seed
        self.restore(0)

    def restore(self, draws: int) -> None:
        # Another kind of generator than the kernel's, so that the two never share a sequence.
        self._generator, self.draws = np.random.PCG64(self._seed).advance(draws), draws

    def counts(self, key: str, columns: Indices, rows: Indices) -> NDArray[np.uint16]:
        """Shaped (species, nodes), for the nodes in these columns and rows."""
        model = self._model
        densities = getattr(model, key)[:, None]
        if model.varies(key):
            densities = model.densities(key, *self._lattice.distances(columns, rows))
        counts = np.zeros((len(densities), len(columns)), np.uint16)
        for layer in map(list, model.network.layers):
            bounds = np.cumsum(densities[layer], axis=0)
            if np.isin(bounds, (0, 1)).all():
                filled = bounds * model.N
            else:
                filled = self._filled(np.broadcast_to(bounds, (len(layer), len(columns))))
            counts[layer] = np.diff(filled, axis=0, prepend=0)
        return counts

    def _filled(self, bounds: Floats) -> Indices:
        """For each bound, how many of a node's places draw a number below it."""
        N, filled = self._model.N, np.empty(bounds.shape, np.int64)
        for first in range(0, bounds.shape[1], nodes := _PLACES_AT_ONCE // N):
            part = bounds[:, first : first + nodes, None] * 2.0**53
            drawn = (self._generator.random_raw((part.shape[1], N)) >> 11).astype(float)
            filled[:, first : first + nodes] = [(drawn < bound).sum(axis=1) for bound in part]
            self.draws += drawn.size
        return filled
