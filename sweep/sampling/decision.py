"""What a sampler is: a pure function from one point's finished rounds to its next."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from sweep.analysis.statistics.crossing import Response
from sweep.tasks.grid import Indices

Counts = Indices  # the seeds, from 0, at each value that a point may try


class Decision(NamedTuple):
    counts: Counts | None = None  # None if the point is finished
    trouble: str = ""  # why it has not reached its goal


class Sampler(Protocol):
    columns: list[str]  # the estimates that it looks at

    def first(self) -> Counts: ...

    def decide(self, counts: Counts, seen: Mapping[str, Response]) -> Decision:
        """`seen` has the estimates at the values whose count is not 0."""
