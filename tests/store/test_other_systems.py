"""The store with other file systems, other pipelines of Zarr, and NumPy's own types."""

import errno
import fcntl
import os
from pathlib import Path

import numpy as np
import pytest
import zarr
from matplotlib import pyplot
from support.stores import contents, own_job, run_own

import sweep
from sweep.store import durable
from sweep.store.saver import Saver
from sweep.store.writer import open_for_writing
from sweep.tasks.experiment import Failure

PIPELINES = [
    f"zarr.core.codec_pipeline.{name}"
    for name in ("BatchedCodecPipeline", "FusedCodecPipeline")
    if hasattr(zarr.core.codec_pipeline, name)
]


@pytest.mark.parametrize("pipeline", PIPELINES)
def test_each_pipeline_syncs_its_chunks_and_guards_a_reader(pipeline, monkeypatch):
    synced, sync = set(), os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: synced.add(os.fstat(file).st_ino) or sync(file))
    with zarr.config.set({"codec_pipeline.path": pipeline}):
        old = run_own("s.zarr", x=[2, 3])
        assert {file.stat().st_ino for file in Path("s.zarr").glob("*/c.*")} <= synced
        run_own("s.zarr", x=[1])
        with pytest.raises(sweep.FrontsweepError, match="open it again"):
            old.value.load()


@pytest.fixture
def case_is_ignored(monkeypatch):
    exists = Path.exists
    monkeypatch.setattr(Path, "exists", lambda p: exists(p) or exists(p.with_name(p.name.lower())))


def test_names_that_differ_in_case_work_where_case_counts():
    ds = run_own("s.zarr", N=[1, 2], n=[3])
    assert ds.N.values.tolist() == [1, 2] and ds.n.values.tolist() == [3]


def test_parameters_that_differ_in_case_are_refused_where_case_is_ignored(case_is_ignored):
    with pytest.raises(sweep.FrontsweepError, match="'N' and 'n' differ only in case"):
        sweep.run(
            {"parameters": {"N": 1, "n": 2}},
            "s.zarr",
            experiment=lambda rng, N, n: Path("called").touch(),
        )
    assert not Path("called").exists()


def test_outputs_that_differ_in_case_end_the_run_where_case_is_ignored(case_is_ignored):
    with pytest.raises(sweep.FrontsweepError, match="'Value' and 'value' differ only in case"):
        run_own("s.zarr", Value=[1])


def test_nothing_is_written_after_a_write_has_failed(monkeypatch):
    run_own("s.zarr", x=[1])
    with open_for_writing(Path("s.zarr").absolute(), print) as writer:
        writer.lay_out(writer.existing.manifest)
        saver, writes = Saver(writer, 60), []
        monkeypatch.setattr(writer, "save", lambda changes: (writes.append(changes), 1 / 0))
        saver.add_failure(0, Failure({}, "the first"))
        saver.tick()
        saver.add_failure(0, Failure({}, "the second"))
        with pytest.raises(ZeroDivisionError):
            while True:
                saver.tick()
        saver.close()
    assert len(writes) == 1


def test_numpys_numbers_serve_as_options():
    numbers = {"time_limit": np.int32(99), "checkpoint_every": np.int8(9)}
    numbers |= {"workers": np.int64(1), "task_timeout": np.float32(99)}
    ds = sweep.run(own_job("draw", np.int64(2), x=np.arange(2)), "s.zarr", **numbers)
    assert ds.attrs["runs"][0]["workers"] == 1 and ds.value.notnull().all()


def test_xarray_plots_over_a_text_parameter():
    (line,) = run_own("s.zarr", word=["p", "q"]).value.mean("seed").plot()
    assert list(line.get_xdata()) == ["p", "q"]
    pyplot.close("all")


def test_a_stale_handle_on_the_lock_is_tried_again(monkeypatch):
    run_own("s.zarr", x=[1])
    faults, read = [OSError(errno.ESTALE, "Stale file handle")] * 2, Path.read_bytes

    def as_on_nfs(path):
        if path.stem == "lock" and faults:
            raise faults.pop()
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", as_on_nfs)
    assert run_own("s.zarr", x=[2]).value.notnull().all() and not faults and contents("s.zarr")


@pytest.mark.parametrize("works", [True, False])
def test_a_full_sync_is_used_where_there_is_one(works, monkeypatch):
    calls = []

    def full(descriptor, command):
        calls.append(command)
        if not works:
            raise OSError(errno.ENOTSUP, "not on this file system")

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", full)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
    durable.write_file(Path("file"), b"data")
    assert calls == ([51, 51] if works else [51, "fsync"] * 2)
