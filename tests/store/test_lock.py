import json
import shutil
from pathlib import Path

import pytest
from support.processes import FRONTSWEEP
from support.stores import count, own_job_file, run_own

import sweep
from sweep.progress import silent
from sweep.store import lock, reader, root, swap


def test_a_second_writer_is_refused_and_a_dead_ones_lock_is_taken_over(start, cli):
    run = ("run", own_job_file("slow", 2, [1, 2]), "-o", "s.zarr", "--workers=1")
    first = start(*FRONTSWEEP, *run, env={"SLOW_SECONDS": "1000"})
    first.wait_for(lambda: count("s.zarr", "started"))
    assert cli(*run).refused(f"being written by process {first.process.pid}")
    status = json.loads(cli("status", "s.zarr", "--json").succeeded())
    assert [status[state] for state in ("done", "started", "failed", "waiting")] == [0, 1, 0, 3]
    first.kill_all()
    assert "0 started" in cli("status", "s.zarr").succeeded()
    assert "Ran 4 tasks" in cli(*run).succeeded()


def test_of_writers_that_start_together_none_spoils_the_store(start):
    run = (*FRONTSWEEP, "run", own_job_file("slow", 10, [1, 2]), "-o", "s.zarr", "--workers=1")
    ends = [running.finish() for running in [start(*run) for _ in range(4)]]
    assert all(end.code == 0 or end.refused("being written") for end in ends)
    assert sum("Ran 20 tasks" in end.text for end in ends) == 1
    assert sweep.open("s.zarr").value.notnull().all()


@pytest.mark.parametrize(
    ("owner", "step"),
    [(root, "root_attributes"), (reader, "read_manifest"), (reader, "chunk_files")],
)
@pytest.mark.parametrize("finished", [True, False])
def test_a_reader_that_an_extension_overtakes_reads_again(owner, step, finished, monkeypatch):
    run_own("s.zarr", x=[2])
    run_own("larger.zarr", x=[1, 2])
    original = getattr(owner, step)

    def overtaken(*arguments):
        monkeypatch.setattr(owner, step, original)
        shutil.copytree(
            "larger.zarr", "s.zarr/_frontsweep/next", ignore=shutil.ignore_patterns("_frontsweep")
        )
        Path("s.zarr/zarr.json").unlink()
        if finished:
            swap.finish(Path("s.zarr"))
        return original(*arguments)

    monkeypatch.setattr(owner, step, overtaken)
    assert count("s.zarr", "done") == 4


@pytest.fixture
def writer_elsewhere(monkeypatch):
    """A lock that seems to be held on another machine."""
    run_own("s.zarr", x=[1])
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)
    with monkeypatch.context() as patch:
        patch.setattr(lock, "_machine", lambda: "another")
        held = lock.Lock(Path("s.zarr/_frontsweep"), silent)
    yield held
    held.release()


def test_a_writer_on_another_machine_is_known_by_its_heartbeat(writer_elsewhere):
    with pytest.raises(sweep.FrontsweepError, match="being written"):
        run_own("s.zarr", x=[2])


def test_a_silent_writer_is_replaced_and_writes_no_more(writer_elsewhere, monkeypatch):
    writer_elsewhere._releasing.set()
    writer_elsewhere._heart.join()
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.5)
    assert run_own("s.zarr", x=[2]).value.notnull().all()
    with pytest.raises(sweep.FrontsweepError, match="taken over"):
        writer_elsewhere.check()
