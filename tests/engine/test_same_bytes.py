"""Results do not depend on who computes them, on what CPU, or beside which other tasks."""

import numpy as np
import pytest
import xarray as xr
from support.processes import FRONTSWEEP, MPI_KINDS, mpiexec
from support.stores import SMALL, contents, run_paper, sets

import sweep
from lga.compiling.simd import cpu_has
from lga.steppers.table import stepper
from sweep.engine.backends import local, threads
from sweep.engine.worker import UnderWay

VARIED = (*SMALL, "D=[0.03, 0.3]", "lattice=[triangular, square, chain]", "N=[5, 100]")
RUN = (*FRONTSWEEP, "run", "paper", "-o", "s.zarr")


def expected(*changes):
    run_paper("expected.zarr", *VARIED, *changes)
    return contents("expected.zarr")


@pytest.mark.parametrize("experiment", ["front", "bulk"])
def test_two_workers_that_pass_tasks_to_and_fro_store_the_same_bytes(experiment, monkeypatch):
    """Each task is handed in after every advance, and goes on from its checkpoint."""
    states, work = {}, threads.work

    def briefly(assignment, batch, recalled, began):
        batch = batch._replace(state=states.get(batch.indices[0]))
        for event in work(assignment, batch, lambda: True, began):
            if isinstance(event, UnderWay):
                states[event.task] = event.state
            else:
                yield event

    with monkeypatch.context() as patch:
        patch.setattr(threads, "work", briefly)
        patch.setattr(stepper, "UPDATES_PER_CALL", 300_000)
        run_paper("s.zarr", *VARIED, f"experiment={experiment}", workers=2)
    assert len(states) > 10
    assert contents("s.zarr") == expected(f"experiment={experiment}")


def test_two_processes_store_the_same_bytes(monkeypatch):
    monkeypatch.setattr(local, "_PROCESS_START_SECONDS", -1e9)
    run_paper("s.zarr", *VARIED, workers=2, checkpoint_every=0.001)
    assert contents("s.zarr") == expected()


@pytest.mark.parametrize("kind", MPI_KINDS)
def test_three_ranks_store_the_same_bytes(kind, start):
    text = start(*mpiexec(3, kind), *RUN, *sets(*VARIED)).finish().succeeded()
    lines = text.splitlines()  # which only rank 0 writes
    assert len(lines) == len(set(lines)) == 2 + text.count("Warning: at ")
    assert contents("s.zarr") == expected()
    (run,) = sweep.open("s.zarr").attrs["runs"]
    assert (run["ranks"], run["workers"]) == (3, 3)


@pytest.mark.validation
@pytest.mark.parametrize("kind", MPI_KINDS)
def test_sixteen_ranks_store_the_same_bytes(kind, start):
    start(*mpiexec(16, kind), *RUN, *sets(*VARIED)).finish().succeeded()
    assert contents("s.zarr") == expected()


@pytest.mark.slow
def test_a_generic_cpu_with_no_mpi_or_cache_stores_the_same_bytes(start):
    bare = {"NUMBA_CPU_NAME": "generic", "MPI4PY_LIBMPI": "none", "NUMBA_CACHE_DIR": "/dev/null/x"}
    start(*RUN, *sets(*VARIED), env=bare).finish().succeeded()
    assert contents("s.zarr") == expected()


@pytest.mark.slow
@pytest.mark.parametrize(
    "job", [("paper", *sets(*VARIED)), ("bistable", *sets("N=[10, 200]", "seeds=1", "duration=30"))]
)
def test_a_cpu_with_avx2_at_most_stores_the_same_bytes(job, start, cli):
    features = "+avx2" if cpu_has("avx2") else ""
    lesser = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    start(*FRONTSWEEP, "run", *job, "-o", "lesser.zarr", env=lesser).finish().succeeded()
    cli("run", *job, "-o", "s.zarr").succeeded()
    assert contents("lesser.zarr") == contents("s.zarr")


def test_a_task_does_not_depend_on_the_rest_of_the_grid():
    task = {"D": 0.3, "lattice": "square", "N": 100, "seed": 2}
    alone = run_paper("a.zarr", *SMALL, "D=0.3", "lattice=square", "N=100", "seeds=[2]")
    among = run_paper("b.zarr", *VARIED)
    xr.testing.assert_equal(alone.squeeze(), among.sel(task).squeeze())
    histories = among.position.values.reshape(among.status.size, -1)
    assert len(np.unique(histories, axis=0)) == len(histories)
