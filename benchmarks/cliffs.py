"""Cost against size: awkward shapes and large N, then ten times the width or the duration."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.figure import Figure
from benchmarks.jobs import warm_seconds
from benchmarks.kernel import kernel_ns
from benchmarks.programs import best_of

_ROUND = (4, 1024, 21, "triangular")
_AWKWARD = (
    (4, 1001, 21, "triangular"),
    (6, 677, 21, "triangular"),
    (34, 121, 21, "triangular"),
    (3, 1365, 21, "square"),
    (33, 125, 21, "square"),
    (1, 4099, 21, "chain"),
    (4, 1024, 32, "triangular"),
    (4, 1024, 1000, "triangular"),
    (4, 1024, 10_000, "triangular"),
)


def cliffs(folder: Path) -> Iterator[Figure]:
    strips = (partial(kernel_ns, *strip, updates=5e8) for strip in (_ROUND, *_AWKWARD))
    usual, *others = best_of(5, *strips)
    for (width, length, N, lattice), ns in zip(_AWKWARD, others, strict=True):
        what = f"{lattice} {width} × {length}, N = {N}: a node, over 4 × 1024"
        yield Figure(what, ns / usual, "×", 1.5)


def growth(folder: Path) -> Iterator[Figure]:
    base = ("D=0.5", "seeds=4", "transient=0", "duration=8000", "width=20")
    usual, wide, long = best_of(
        2,
        *(
            partial(warm_seconds, folder, *base, change)
            for change in ("width=20", "width=200", "duration=80000")
        ),
    )
    yield Figure("fronts ten times as wide, 20 to 200: time", wide / usual, "×", 15)
    yield Figure("fronts ten times as long in time: time", long / usual, "×", 15)
