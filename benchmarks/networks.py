"""The network kernel's time for a node update, beside C that is vectorised for one network."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import lga
from benchmarks.figure import Figure
from benchmarks.kernel import first_number
from benchmarks.programs import best_of, seconds, yardstick

# As in network-vector.c.
_SHAPE, _UPDATES = (8, 128), 10**9
_REACTIONS = {
    "A -> 2 A": "A * (N - A - B) / (N - 1)",
    "B -> 2 B": "B * (N - A - B) / (N - 1)",
    "A -> 0": "0.333 * A",
    "B -> 0": "0.333 * B",
}


def _two_colours_ns() -> float:
    counts = dict.fromkeys("AB", np.full(_SHAPE, 7))
    gas = lga.NetworkAutomaton(counts, _REACTIONS, D=0.5, lattice="square")
    gas.advance(1)  # compiles
    steps = _UPDATES // (nodes := counts["A"].size)
    return seconds(gas.advance, steps) * 1e9 / steps / nodes


def against_vector_c(folder: Path) -> Iterator[Figure]:
    program = yardstick("network-vector", folder)
    ours, theirs = best_of(5, _two_colours_ns, partial(first_number, program))
    yield Figure("two neutral colours on 8 × 128", ours, "ns/node")
    yield Figure("  time over that of network-vector.c", ours / theirs, "×", 2)
