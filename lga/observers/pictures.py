"""The lattice itself, for a picture. It is never stored, as a task can be run again."""

from collections.abc import Collection

from lga.domains.domain import Domain
from lga.lattice import Snapshot
from lga.observers.observer import Observer, Schedule

_MOST_BYTES = 1_000_000_000


def _bytes(picture: Snapshot) -> int:
    """A replay gives each species' counts as floats, of four bytes."""
    return picture.rows.nbytes + (0 if picture.species is None else 4 * picture.species.size)


class Pictures(Observer):
    """`taken` has the column that the picture follows, and the counts, at each wanted sample."""

    takes_samples = True

    def __init__(self, domain: Domain, schedule: Schedule, wanted: Collection[int]) -> None:
        super().__init__(domain, schedule, {})
        self.taken: dict[int, tuple[int, Snapshot]] = {}
        self._wanted = wanted

    def observe(self, sample: int) -> None:
        if sample in self._wanted:
            self.taken[sample] = round(self.domain.centre), self.domain.snapshot()
            if sum(_bytes(picture) for _, picture in self.taken.values()) > _MOST_BYTES:
                raise ValueError(
                    f"the lattices take over {_MOST_BYTES:,} bytes: choose a smaller task"
                )
