"""Start a run in this process: as the only one, as rank 0, or as a worker rank."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sweep import stopping
from sweep.backends.launcher import SRUN, Launcher, find_launcher
from sweep.errors import FrontsweepError, InputError

if TYPE_CHECKING:
    from sweep.job import Job


@dataclass(frozen=True)
class Options:
    say: Callable[[str], None]
    workers: int | None = None
    time_limit: float | None = None
    checkpoint_every: float = 60.0
    accept_changed_function: bool = False
    shard: tuple[int, int] | None = None
    skip_done_in: Path | None = None

    def check(self) -> None:
        if self.workers is not None and not (
            isinstance(self.workers, Integral) and 1 <= self.workers <= 4096
        ):
            raise InputError(f"workers = {self.workers!r}: use a whole number from 1 to 4,096")
        for name in ("time_limit", "checkpoint_every"):
            seconds = getattr(self, name)
            if seconds is not None and not (isinstance(seconds, Real) and float(seconds) > 0):
                raise InputError(
                    f"{name.replace('_', ' ')} = {seconds!r}: use a number of seconds above 0"
                )


class Outcome(NamedTuple):
    exit_code: int
    lines: list[str]
    stop_reason: str | None


def launch(load: Callable[[], "Job"], path: Path, options: Options) -> Outcome:
    """Every rank returns the same outcome or raises the same error. Only rank 0 reads the job."""
    options.check()
    launcher = find_launcher()
    with stopping.listening(options.time_limit):
        if launcher is not None and launcher.size > 1:
            return _on_ranks(load, path, options, launcher)
        job = load()
        from sweep.backends.local import local_backend
        from sweep.runner import run_job

        # `srun -n 1 -c 8` leaves the count to the cores it grants; `mpiexec -n 1` means one.
        workers = options.workers or (1 if launcher and launcher.name != SRUN else None)
        return run_job(job, path, options, partial(local_backend, workers=workers), ranks=1)


def _on_ranks(
    load: Callable[[], "Job"], path: Path, options: Options, launcher: Launcher
) -> Outcome:
    from sweep.backends.mpi import Ranks, World
    from sweep.backends.mpi_start import start_mpi

    world = World(start_mpi(launcher))
    if world.rank:
        ending = world.serve()
        if isinstance(ending, FrontsweepError):
            raise ending
        return ending
    ending = FrontsweepError("rank 0 has failed")
    try:
        job = load()
        from sweep.runner import run_job

        ending = run_job(
            job, path, options, lambda assignment, costs: Ranks(assignment, world), world.size
        )
        return ending
    except FrontsweepError as error:
        ending = error
        raise
    finally:
        world.dismiss(ending)
