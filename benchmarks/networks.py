"""The network kernel's time for a node update, beside vectorised C, and in a habitat."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

import lga
import sweep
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


def _bulk_seconds(loss: str) -> float:
    """Of the same two colours, where `loss` is a field of a habitat."""
    job = sweep.load_job(
        {
            "experiment": "bulk",
            "species": {name: {"start": 0.33} for name in "AB"},
            "habitat": {"loss": loss},
            "reactions": {key: rate.replace("0.333", "loss") for key, rate in _REACTIONS.items()},
            "parameters": {"D": 0.5, "lattice": "square", "width": 8, "length": 128},
            "run": {"transient": 0, "duration": 10_000, "samples": 1},
        }
    )
    task = job.experiment.start(job.grid.task(0), job.settings)
    task.advance()  # compiles
    return seconds(lambda: all(task.advance() < 1 for _ in count()))


def habitat(folder: Path) -> Iterator[Figure]:
    fields = "0.333", "0.666 * random", "0.333 + 0.1 * sin(t)", "0.333 + 0.1 * (x > t % 128)"
    uniform, *others = best_of(5, *(partial(_bulk_seconds, field) for field in fields))
    kinds = ("in space", 1.3), ("in time", None), ("in both", None)
    for (kind, bound), taken in zip(kinds, others, strict=True):
        yield Figure(
            f"a field that varies {kind}: time over uniform ground's", taken / uniform, "×", bound
        )
