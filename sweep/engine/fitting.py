"""Whether a job belongs in a store, and what the store has of it."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sweep.job import Job
from sweep.store.joining import join
from sweep.store.manifest import DONE, Manifest
from sweep.store.reader import StoreReader, find_store
from sweep.tasks.experiment import UserFunction
from sweep.tasks.grid import Indices

if TYPE_CHECKING:
    from sweep.sampling.rounds import Rounds


def manifest_for(
    job: Job, existing: StoreReader | None, accept_changed_function: bool = False
) -> Manifest:
    """What the store must hold to take the job. Refuses a job that does not belong in it."""
    experiment = job.experiment
    state = experiment.state if isinstance(experiment, UserFunction) else None
    labels = {name: (key.long_name, key.units) for name, key in experiment.parameters.items()}
    labels["seed"] = ("seed", "1")
    wanted = Manifest(
        experiment.name,
        experiment.code,
        job.settings,
        job.grid,
        labels,
        job.outputs,
        state=state,
        tables=job.tables,
    )
    if existing is None:
        return wanted
    stored, is_empty = existing.manifest, not (existing.status == DONE).any()
    # With nothing finished there is nothing to mix, as when a first try is mended.
    if state and (accept_changed_function or is_empty):
        stored = stored.with_code_of(wanted)
    return join(stored, wanted, str(existing.path), "the job")


def check_fits(job: Job, path: Path, accept_changed_function: bool = False) -> None:
    """Takes no lock, so that a refusal leaves no trace."""
    rounds_of(job)
    manifest_for(job, find_store(path, checks_files=False), accept_changed_function)


def rounds_of(job: Job, shard: tuple[int, int] | None = None) -> "Rounds | None":
    if job.adaptive is None:
        return None
    from sweep.sampling.rounds import Rounds  # loads xarray, which no other run needs

    return Rounds(job, shard)


def places_in(store: StoreReader, job: Job, accept_changed_function: bool = False) -> Indices:
    """Of each of the job's tasks; -1 for one that the store has no room for."""
    grid = manifest_for(job, store, accept_changed_function).grid
    places = np.full(grid.size, -1)
    places[grid.indices_of(store.manifest.grid)] = np.arange(store.manifest.grid.size)
    return places[grid.indices_of(job.grid)]
