"""Signals and the time limit save, and exit with 75."""

import itertools
import os
import signal
import sys
import threading

import pytest
from support.processes import FRONTSWEEP, MPI_KINDS, mpiexec
from support.stores import checkpoints, contents, count, own_job_file, run_paper, sets

import sweep
from sweep import stopping

# Days of work, so that only stopping can end it.
ENDLESS = ("run", "paper", "-o", "s.zarr", *sets("D=1", "seeds=2", "duration=1e10"))


@pytest.mark.parametrize("experiment", ["front", "bulk"])
def test_a_stopped_run_goes_on_from_its_checkpoint(experiment, cli, monkeypatch):
    job = (f"experiment={experiment}", "D=1", "seeds=1")
    requested, calls = stopping.requested, itertools.count()

    def time_runs_out_in_mid_task():
        if threading.current_thread() is not threading.main_thread() and next(calls) == 1:
            stopping.request(stopping.TIME_LIMIT)
        return requested()

    with monkeypatch.context() as patch:
        patch.setattr(stopping, "requested", time_runs_out_in_mid_task)
        with pytest.warns(RuntimeWarning, match="Stopped by the time limit"):
            assert run_paper("s.zarr", *job).plateau.isnull().all()
    run = ("run", "paper", "-o", "s.zarr", *sets(*job))
    assert "(1 from a checkpoint)" in cli(*run).succeeded()
    run_paper("whole.zarr", *job)
    assert contents("s.zarr") == contents("whole.zarr")
    assert not checkpoints("s.zarr")


def test_the_time_limit_saves_and_stops_a_run(cli):
    code, text = cli(*ENDLESS, "--time-limit=0:00:01")
    assert code == 75 and "by the time limit" in text


def test_sigterm_twice_saves_the_tasks_under_way(start):
    running = start(*FRONTSWEEP, *ENDLESS, "--workers=2")
    running.wait_for(lambda: count("s.zarr", "started") == 2)
    running.process.terminate()
    running.process.terminate()
    code, text = running.finish()
    assert code == 75 and "Stopped by SIGTERM with 2 to go" in text


@pytest.mark.parametrize("kind", MPI_KINDS)
def test_sigusr1_to_the_launcher_saves_on_every_rank(kind, start):
    running = start(*mpiexec(2, kind), *FRONTSWEEP, *ENDLESS, "--checkpoint-every=0.2")
    running.wait_for(lambda: len(checkpoints("s.zarr")) == 2)
    running.process.send_signal(signal.SIGUSR1)
    code, text = running.finish()
    assert code == 75 and text.count("Stopped by SIGUSR1") == 1
    assert count("s.zarr", "started") == 2


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGUSR1"])
@pytest.mark.slow
def test_a_signal_to_the_group_does_not_wait_for_a_long_function(name, workers, start):
    run = ("run", own_job_file("slow", 2, [1, 2]), "-o", "s.zarr", f"--workers={workers}")
    running = start(*FRONTSWEEP, *run, env={"SLOW_SECONDS": "1000"})
    running.wait_for(lambda: count("s.zarr", "started") and running.family())
    os.killpg(running.process.pid, signal.Signals[name])
    code, text = running.finish()
    assert code == 75 and len(text.splitlines()) == 3, text


def test_ctrl_c_in_a_script_saves_and_then_interrupts(start):
    job = own_job_file("slow", 1000, [1, 2])
    running = start(sys.executable, "-c", f"import sweep; sweep.run({job!r}, 's.zarr'); print(7*6)")
    running.wait_for(lambda: count("s.zarr", "done"))
    running.process.send_signal(signal.SIGINT)
    text = running.finish().text
    assert text.rstrip().endswith("KeyboardInterrupt")
    assert f"Ran {int(sweep.open('s.zarr').value.count())} tasks" in text
