"""The arrays that a stepper works on, and who is whose neighbour in them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lga.compiling.memory import LANES, aligned_zeros, whole_vectors
from lga.lattice import Indices, Lattice

SOURCE, WRAPPED_SOURCE, PHASE, GHOST_SIDE = range(4)  # the columns of `Layout.moves`
_PAGE = 2048  # nodes in a page of memory


class Layout(NamedTuple):
    """Who receives from whom, as shifts in memory."""

    slice_size: int
    reach: int  # the longest shift
    margin: int  # room for ghosts on each side of a buffer of jumps
    moves: NDArray[np.int64]  # a row for each direction
    wraps: NDArray[np.uint16]  # all ones at the first node of each slice
    ghosts: NDArray[np.int64]  # [side, k] = (a place beyond that end, the node it stands for)
    ghosts_from: int  # the nodes before this, a multiple of 32, hold all of those


class Gas(NamedTuple):
    counts: NDArray[np.uint16]
    jumps: NDArray[np.uint16]  # two buffers: -1 where a node sends. All zero between calls.
    stream: NDArray[np.uint64]
    tally: NDArray[np.int64]  # the steps that have gone in each direction


def make_layout(lattice: Lattice, width: int, ghosts: Indices) -> Layout:
    size = width // lattice.slices_per_column
    moves = []
    for along, across in lattice.directions:
        within = lattice.shift_within_slice(along, across)
        source = -along * size - within
        moves.append((source, source + within * size, int(within < 0) % size, int(along < 0)))
    wraps = np.where(np.arange(size + LANES) % size, 0, 0xFFFF).astype(np.uint16)
    reach, ghosts_from = width + size, whole_vectors(int(ghosts[..., 1].max()) + 1)
    return Layout(size, reach, whole_vectors(reach), np.array(moves), wraps, ghosts, ghosts_from)


def make_gas(
    counts: NDArray, room: int, layout: Layout, stream: NDArray[np.uint64], tally: Indices | None
) -> Gas:
    """Copy the counts, the stream and any tally into arrays with room for `room` nodes."""
    room = whole_vectors(room)
    stride = room + 2 * layout.margin
    if stride > _PAGE:
        # A load waits for any recent store to the same place in another page, so the three
        # arrays start a third of a page apart.
        stride += (_PAGE // 3 // LANES * LANES - stride) % _PAGE
    memory = aligned_zeros(3 * stride)
    memory[: len(counts)] = counts
    tally = np.zeros(len(layout.moves), np.int64) if tally is None else tally.copy()
    return Gas(memory[:room], memory[stride:], stream.copy(), tally)
