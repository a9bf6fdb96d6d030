import io
import json
import os
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support.processes import ROOT
from support.stores import SMALL, contents, files, run_paper, sets

import sweep
from sweep.store import arrays

# Stopped part-way: D = 0.1 is done, and one task of D = 0.5 has a checkpoint. Never remake it.
VERSION_1 = ROOT / "tests" / "data" / "version-1.zarr"
ITS_JOB = ("D=[0.1, 0.5]", "seeds=2", "transient=1000", "duration=9000", "samples=10", "z_max=4")


def test_plain_xarray_reads_a_store_with_no_warning():
    run_paper("s.zarr", *SMALL, "D={start=0.1, stop=0.5, step=0.1}")
    with warnings.catch_warnings(action="error"):
        ds = xr.open_zarr("s.zarr").load()
    xr.testing.assert_identical(ds, sweep.open("s.zarr"))
    assert ds.position.sel(D=0.3).dims == ("beta", "seed", "time")
    assert ds.time.values.tolist() == list(range(0, 61, 5))
    assert all({"long_name", "units"} <= set(v.attrs) for v in ds.variables.values())
    assert ds.status.flag_meanings == "waiting done failed"
    assert {"started", "ended", "ranks", "versions"} <= set(ds.attrs["runs"][0])


def test_other_warnings_are_not_silenced_while_metadata_is_written(monkeypatch):
    consolidate = arrays.zarr.consolidate_metadata

    def while_another_thread_warns(store):
        warnings.warn("a target was missed", RuntimeWarning, stacklevel=1)
        return consolidate(store)

    monkeypatch.setattr(arrays.zarr, "consolidate_metadata", while_another_thread_warns)
    with pytest.warns(RuntimeWarning, match="a target was missed") as caught:
        run_paper("s.zarr", *SMALL)
    assert not any("Consolidated" in str(each.message) for each in caught)


def test_the_job_in_a_stores_attributes_makes_the_same_store():
    ds = run_paper("s.zarr", *SMALL)
    sweep.run(ds.attrs["job"], "again.zarr", progress=False)
    assert contents("again.zarr") == contents("s.zarr")


@pytest.mark.filterwarnings("ignore")
def test_a_store_outlasts_xarray_adding_a_variable(cli):
    ds = run_paper("s.zarr", *SMALL).load()
    xr.Dataset({"mine": ds.plateau.mean("seed")}).to_zarr("s.zarr", mode="a")
    xr.testing.assert_identical(sweep.open("s.zarr").drop_vars("mine"), ds)
    text = cli("run", "paper", "-o", "s.zarr", *sets(*SMALL, "seeds=4")).succeeded()
    assert "9 reused" in text and len(xr.open_zarr("s.zarr").attrs["runs"]) == 2


@pytest.mark.filterwarnings("ignore")
def test_a_saved_selection_can_be_analysed_and_is_not_taken_for_the_whole(cli):
    run_paper("s.zarr", *SMALL).sel(D=[0.3, 0.5]).to_zarr("part.zarr")
    assert sweep.analysis.survival(sweep.open("part.zarr")).survival.size == 2
    for words in [("status",), ("merge", "-o", "out"), ("run", "paper", *sets(*SMALL), "-o")]:
        assert cli(*words, "part.zarr").refused("other values of D")
    assert not Path("out").exists()


def test_a_store_of_version_1_opens_whole():
    ds = sweep.open(VERSION_1).squeeze("beta")
    assert ds.attrs["format_version"] == 1
    assert ds.status.values.tolist() == [[1, 1], [0, 0]]
    assert ds.position.sel(D=0.1, time=10_000).values.tolist() == [
        4819.814862073321,
        4805.48557955493,
    ]
    for name in ("position", "front_width", "profile", "plateau", "survived", "reached_end"):
        assert (ds[name].notnull() == ds.status).all()


def test_a_store_of_version_1_resumes_from_its_checkpoint(cli):
    shutil.copytree(VERSION_1, "old.zarr")
    text = cli("run", "paper", "-o", "old.zarr", *sets(*ITS_JOB)).succeeded()
    assert "2 reused, 2 to run (1 from a checkpoint)" in text
    xr.testing.assert_equal(sweep.open("old.zarr"), run_paper("new.zarr", *ITS_JOB))


def test_checkpoints_hold_no_pickles():
    (file,) = VERSION_1.rglob("*.npz")
    with np.load(file, allow_pickle=False) as saved:
        assert not any(saved[name].dtype.hasobject for name in saved.files)


COMMANDS = [("status",), ("analyze", "-o", "out"), ("merge", "-o", "out"), ("run", "paper", "-o")]


@pytest.mark.parametrize("words", COMMANDS)
def test_a_newer_version_is_refused(words, cli):
    shutil.copytree(VERSION_1, "s.zarr")
    root = json.loads(Path("s.zarr/zarr.json").read_text())
    root["attributes"]["format_version"] = 99
    Path("s.zarr/zarr.json").write_text(json.dumps(root))
    before = files(".")
    assert cli(*words, "s.zarr").refused("version 99", "upgrade frontsweep")
    assert files(".") == before


@pytest.mark.parametrize("words", [("run", "paper"), ("merge", VERSION_1)])
@pytest.mark.parametrize("kind", ["file", "folder", "zarr"])
def test_what_is_not_our_store_is_left_alone(kind, words, cli):
    if kind == "zarr":
        xr.Dataset({"status": ("x", [1])}).to_zarr("theirs", consolidated=False)
    else:
        file = Path("theirs/thesis.tex" if kind == "folder" else "theirs")
        file.parent.mkdir(exist_ok=True)
        file.write_text("years of work")
    before = files(".")
    assert cli(*words, "-o", "theirs").refused("not a frontsweep store")
    assert files(".") == before


@pytest.mark.parametrize("file", ["zarr.json", "status/c.0.0.0", "position/c.0.0.0.0"])
def test_damage_is_named_and_never_read_as_data(file, cli):
    shutil.copytree(VERSION_1, "s.zarr")
    path = Path("s.zarr", file)
    path.write_bytes(path.read_bytes()[:-5] + b"xxxxx")
    assert cli("analyze", "s.zarr", "-o", "out").refused("damaged")


@pytest.mark.parametrize(
    "words", [("analyze", "s.zarr", "-o", "out"), ("merge", "s.zarr", "-o", "m.zarr")]
)
def test_deleting_the_damaged_file_that_is_named_repairs_a_store(words, cli):
    shutil.copytree(VERSION_1, "s.zarr")
    run, file = ("run", "paper", "-o", "s.zarr", *sets(*ITS_JOB)), Path("s.zarr/position/c.0.0.0.0")
    file.write_bytes(file.read_bytes()[:-5])
    assert cli(*words).refused(f"{file} is damaged", "delete it")
    file.unlink()
    cli(*run).succeeded()
    xr.testing.assert_equal(sweep.open("s.zarr"), run_paper("new.zarr", *ITS_JOB))


@pytest.mark.parametrize("harm", [lambda data: b"", lambda data: data[:-5], bytes.swapcase])
@pytest.mark.parametrize("stamps", ["kept", "absent"])
def test_a_run_notices_a_damaged_chunk_and_computes_it_again(harm, stamps, cli, monkeypatch):
    monkeypatch.setattr(arrays, "_CHUNK_TASKS", 3)
    run_paper("s.zarr", *SMALL)
    whole, file = contents("s.zarr"), Path("s.zarr/position/c.1.0.0.0")
    file.write_bytes(harm(file.read_bytes()))
    if stamps == "absent":
        Path("s.zarr/_frontsweep/stamps.json").unlink()
    text = cli("run", "paper", "-o", "s.zarr", *sets(*SMALL)).succeeded()
    assert "c.1.0.0.0 was damaged" in text and "6 reused" in text and contents("s.zarr") == whole


def test_a_run_asks_about_each_chunk_once_and_reads_none(cli, monkeypatch):
    run_paper("s.zarr", *SMALL)
    touched = []
    for module, name in [(os, "stat"), (io, "open")]:
        original = getattr(module, name)
        spy = lambda file, *a, call=original, **k: touched.append(str(file)) or call(file, *a, **k)  # noqa: E731
        monkeypatch.setattr(module, name, spy)
    assert " 0 to run" in cli("run", "paper", "-o", "s.zarr", *sets(*SMALL)).succeeded()
    assert sum("position/c." in file for file in touched) == 1


@pytest.mark.parametrize("length", [0, 5])
def test_the_advice_on_a_damaged_status_works(length, cli):
    run_paper("s.zarr", *SMALL)
    whole, run = contents("s.zarr"), ("run", "paper", "-o", "s.zarr", *sets(*SMALL))
    os.truncate(file := "s.zarr/status/c.0.0.0", length)
    assert cli(*run).refused(f"{file} is damaged", "delete it")
    Path(file).unlink()
    assert cli(*run).succeeded() and contents("s.zarr") == whole


@pytest.mark.parametrize("between", [(), ("D=0.3", "seeds=1"), ("D=0.3", "seeds=4")])
def test_tasks_whose_file_is_gone_are_waiting_and_run_again(between, cli, monkeypatch):
    monkeypatch.setattr(arrays, "_CHUNK_TASKS", 3)
    run_paper("s.zarr", *SMALL)
    Path("s.zarr/position/c.1.0.0.0").unlink()
    assert "6 done" in cli("status", "s.zarr").succeeded()
    assert sweep.open("s.zarr").status.sum(["beta", "seed"]).values.tolist() == [3, 0, 3]
    text = cli("run", "paper", "-o", "s.zarr", *sets(*SMALL, *between)).succeeded()
    assert "files are missing for 3 finished tasks" in text
    for store in ("s.zarr", "whole.zarr"):
        run_paper(store, *SMALL, "seeds=4")
    assert contents("s.zarr") == contents("whole.zarr")


def test_a_result_of_nan_alone_is_not_taken_for_a_lost_one(cli):
    dead = (*SMALL, "beta=0", "transient=500")
    for seeds in (2, 3):
        ds = run_paper("s.zarr", *dead, f"seeds={seeds}")
        assert ds.profile.isnull().all() and (ds.status == 1).all()
    assert " 0 to run" in cli("run", "paper", "-o", "s.zarr", *sets(*dead)).succeeded()


def test_an_unreadable_checkpoint_costs_only_time():
    shutil.copytree(VERSION_1, "s.zarr")
    next(Path("s.zarr").rglob("*.npz")).write_bytes(b"PK\x03\x04 torn")
    xr.testing.assert_equal(run_paper("s.zarr", *ITS_JOB), run_paper("new.zarr", *ITS_JOB))
