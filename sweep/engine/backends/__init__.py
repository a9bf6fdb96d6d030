"""Where the workers run: in threads, in supervised processes or on MPI ranks."""

from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from sweep.engine.worker import Batch, Report


class Backend(Protocol):
    workers: range  # their numbers, which under MPI are their ranks

    def submit(self, worker: int, batch: "Batch") -> None:
        """Give a batch to a worker, which must be free."""

    def collect(self, timeout: float) -> list["Report"]:
        """Wait for reports. Raises if a worker cannot go on."""

    def name(self, worker: int) -> str: ...

    def recall(self) -> None:
        """Ask every worker to stop and report what it has."""

    def close(self) -> None:
        """End whatever is still running."""
