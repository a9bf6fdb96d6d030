"""What the kernel is given: a network's rule as numbers, and the arrays that it works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lga.compiling.memory import aligned_zeros, whole_vectors
from lga.lattice import Indices
from lga.models.model import Floats
from lga.steppers.gas import Layout

COARSE = 2**15  # the values of a node's first draw
BLOCK = 16  # nodes that react together
DRAWN, BLOCKED = range(2)  # the entries of `NetworkGas.events`


class Rule(NamedTuple):
    N: int
    substeps: int
    react: int  # the addresses of the network's own two functions
    thresholds: int
    constants: Floats  # [step of this call, constant], or one row for all steps
    changes: Indices  # [reaction, species], in the order of the thresholds
    members: Indices  # the species, layer after layer
    layer_starts: Indices  # in `members`, with its length last
    paces: Floats  # the share of the steps in which each layer moves


class Tripwire(NamedTuple):
    """A run stops short once one of these species is on a node from `start` up to `stop`."""

    species: Indices = np.zeros(0, np.int64)
    start: int = 0
    stop: int = 0


class NetworkGas(NamedTuple):
    nodes: int
    stride: int  # from a node's count of one species to that of the next
    counts: NDArray[np.uint16]  # 0 past the last node
    jumps: NDArray[np.uint16]  # -1 where a node sends. Each species' start after a margin.
    draws: NDArray[np.uint16]
    thresholds: Floats  # of one node
    ground: Floats  # [part, node], with the same stride
    stream: NDArray[np.uint64]
    tally: Indices  # [layer, direction]: the steps in which it has moved that way
    events: Indices

    @property
    def by_species(self) -> NDArray[np.uint16]:
        """A view of the counts, shaped (species, nodes)."""
        return self.counts.reshape(-1, self.stride)[:, : self.nodes]


def make_network_gas(
    counts: NDArray,
    layout: Layout,
    reactions: int,
    parts: int,
    stream: NDArray[np.uint64],
    tally: Indices,
    events: Indices,
) -> NetworkGas:
    """`counts` are shaped (species, nodes), in the order of memory, and are copied."""
    species, nodes = counts.shape
    stride = whole_vectors(nodes) + 2 * layout.margin
    memory = aligned_zeros((2 * species + 1) * stride)
    size = species * stride
    held, jumps, draws = memory[:size], memory[size : 2 * size], memory[2 * size :]
    found, ground = np.empty(reactions), np.zeros((parts, stride))
    gas = NetworkGas(nodes, stride, held, jumps, draws, found, ground, stream, tally, events)
    gas.by_species[:] = counts
    return gas
