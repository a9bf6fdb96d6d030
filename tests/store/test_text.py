"""Text counts at its true size."""

import time
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import zarr
from support.stores import run_own

import sweep
from sweep.engine.worker import Batch, Timing, work
from sweep.experiments.own.returned import as_result
from sweep.store.saver import Saver
from sweep.store.writer import open_for_writing
from sweep.tasks import limits


def result_of(returned):
    return as_result(returned, frozenset())


def test_chunks_stay_near_a_megabyte_when_later_tasks_give_longer_text():
    def function(*, seed, length):
        return {"log": f"{seed:é<{length}}"}

    def run(lengths):
        job = {"parameters": {"length": lengths}, "run": {"seeds": 60}}
        return sweep.run(job, "s.zarr", experiment=function, workers=1, progress=False)

    early = run([10])
    assert zarr.open_array("s.zarr/log").chunks == (1, 60)
    ds = run([10, 25_000])
    assert zarr.open_array("s.zarr/log").chunks == (1, 20)  # of 50 kB each
    assert ds.log.values.tolist() == [
        [f"{seed:é<{length}}" for seed in range(60)] for length in (10, 25_000)
    ]
    with pytest.raises(sweep.FrontsweepError, match="open it again"):
        early.log.load()


@pytest.mark.parametrize(
    "returned", ["é" * 600, ["x" * 400] * 3, {"time": ["a" * 600, "b" * 600], "n": [1, 2]}]
)
def test_the_limit_on_a_result_counts_text(returned, monkeypatch):
    monkeypatch.setattr(limits, "RESULT_BYTES", 1000)
    result_of("x" * 900)
    with pytest.raises(sweep.FrontsweepError, match=r"the outputs take 1,2\d\d bytes"):
        result_of(returned)


def test_a_huge_result_is_refused_before_it_is_copied():
    with pytest.raises(sweep.FrontsweepError, match="take 8,000,000,000,000 bytes"):
        result_of(np.broadcast_to(0.0, 10**12))


def test_one_long_text_does_not_make_each_short_one_take_its_room():
    tracemalloc.start()
    result_of({"lines": ["x" * 100_000, *["short"] * 200], "some": ["x" * 100_000, *[None] * 200]})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_a_worker_reports_once_it_has_16_megabytes_of_text():
    simulation = SimpleNamespace(advance=lambda: 1, result=lambda: result_of("x" * 2**20))
    experiment, grid = SimpleNamespace(start=lambda *_: simulation), SimpleNamespace(task=int)
    events = work(
        (experiment, grid, {}, Timing(60)), Batch([*range(40)]), bool, time.monotonic() + 99
    )
    assert len(list(events)) == 16


def test_text_that_waits_to_be_written_is_bounded_and_so_is_the_store(monkeypatch):
    run_own("s.zarr", seeds=40, x=[1])
    with open_for_writing(Path("s.zarr").absolute(), print) as writer:
        writer.lay_out(writer.existing.manifest)
        saver, batches = Saver(writer, 60), []
        monkeypatch.setattr(
            saver, "_write", lambda changes, _: batches.append(len(changes.results))
        )
        monkeypatch.setattr(saver, "_due", float("inf"))
        for task in range(40):
            assert saver.add_result(task, result_of("x" * 2**20)) is None
            saver.tick()
        monkeypatch.setattr(limits, "STORE_BYTES", 10**7)
        assert "over the limit" in saver.add_result(0, result_of("x" * 2**20))
        saver.close()
    assert batches == [31, 9]
