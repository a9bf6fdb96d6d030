"""The two promises, against real installs of the releases, which are built from git's history.

Set FRONTSWEEP_RELEASES to a folder to keep the installs and their stores for the next run.
"""

import csv
import hashlib
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from support import released
from support.processes import ROOT
from support.released import EXTENDED, FIRST, READY, RESUMED, SECOND, run

import sweep

pytestmark = [pytest.mark.releases, pytest.mark.xdist_group("releases")]


def install(commit, folder):
    """Into an environment that sees this one's packages, so that pip adds only what it lacks."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "shared.pth").write_text(sysconfig.get_path("purelib"))
    archive = folder / "frontsweep.tar"
    subprocess.run(["git", "-C", ROOT, "archive", "-o", archive, commit], check=True)
    python_of(folder, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", archive)


def python_of(folder, *words):
    (stores := folder / "stores").mkdir(exist_ok=True)
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run([folder / "bin/python", "-P", *words], cwd=stores, env=env, check=True)


@pytest.fixture(scope="module")
def made_by(tmp_path_factory):
    """Gives the folder of all that a release wrote. Tests must copy a store to change it."""
    kept = os.environ.get("FRONTSWEEP_RELEASES")
    base = ROOT / kept if kept else tmp_path_factory.mktemp("releases")
    program = Path(released.__file__)
    digest = hashlib.sha256(program.read_bytes() + sys.prefix.encode()).hexdigest()[:8]

    @cache
    def make(commit):
        folder = base / f"{commit}-{digest}"
        if not (folder / "complete").exists():
            shutil.rmtree(folder, ignore_errors=True)
            install(commit, folder)
            python_of(folder, program, commit)
            (folder / "complete").touch()
        return folder / "stores"

    return make


@pytest.fixture
def command(cli):
    return lambda *words: cli(*words).succeeded()


def each_of(jobs):
    return [(commit, name) for commit in jobs for name in jobs[commit]]


def assert_same_bytes(found, expected):
    """Every variable and coordinate of `expected`, with its dimensions and labels."""
    for name, wanted in expected.variables.items():
        given = found.variables[name]
        assert (given.dims, given.dtype, given.attrs) == (wanted.dims, wanted.dtype, wanted.attrs)
        np.testing.assert_array_equal(given.values, wanted.values, err_msg=name)
        if wanted.dtype.kind not in "OT":  # these hold pointers to their text
            assert given.values.tobytes() == wanted.values.tobytes(), name


# The release read formulas between whole counts, which is wrong by order 1/N or more.
KINETICS_THEORY = (
    "v_linear",
    "v_selected",
    "front_class",
    "front_diffusion_pushed",
    "plateau_mean_field",
)


def assert_same_columns(found, expected, corrected=()):
    """The text of every column that the release wrote. More columns may stand among them."""

    def columns(file):
        rows = csv.reader(file.read_text("utf-8").splitlines())
        return {name: cells for name, *cells in zip(*rows, strict=True)}

    given, wanted = columns(found), columns(expected)
    assert [name for name in given if name in wanted] == list(wanted)
    for name, cells in wanted.items():
        if name.startswith(("velocity", "front_diffusion")):  # it gave them to a dying plateau too
            dying = ["the plateau is dying out" in text for text in given["warnings"]]
            cells = ["" if is_dying else cell for cell, is_dying in zip(cells, dying, strict=True)]
        assert name in corrected or given[name] == cells, f"{name} of {found.name}"


def test_every_ready_job_of_the_second_release_is_compared(made_by):
    jobs = made_by(SECOND).parent.glob("lib/*/site-packages/sweep/bundled/jobs/*.toml")
    assert {job.stem for job in jobs} == set(READY)


@pytest.mark.parametrize("name", READY)
def test_a_ready_job_gives_the_bytes_and_tables_of_the_second_release(name, made_by, command):
    theirs = made_by(SECOND)
    released.run_ready_job(name, command)
    expected = sweep.open(theirs / f"{name}.zarr")
    assert np.isin(expected.status, [1, 3]).all(), "each task must be done or spare"
    assert_same_bytes(sweep.open(f"{name}.zarr"), expected)
    for table in ["summary.csv", *(["thresholds.csv"] if name == "extinction-line" else [])]:
        corrected = KINETICS_THEORY if "kinetics" in expected.attrs["job"] else ()
        assert_same_columns(Path(name, table), theirs / name / table, corrected)


@pytest.mark.parametrize(("commit", "name"), each_of(EXTENDED))
def test_a_released_store_extends_to_the_bytes_of_a_fresh_run(commit, name, made_by, monkeypatch):
    job, changes = EXTENDED[commit][name]
    larger = job | {k: job[k] | v if isinstance(v, dict) else v for k, v in changes.items()}
    Path("walks.py").write_text(released.MODEL)
    monkeypatch.delitem(sys.modules, "walks", raising=False)
    shutil.copytree(made_by(commit) / f"small-{name}.zarr", "old.zarr")
    before = sweep.open("old.zarr").load()

    extended, fresh = run(larger, "old.zarr"), run(larger, "fresh.zarr").load()
    assert 0 < (before.status == 1).sum() < (extended.status == 1).sum()
    if (commit, name) == (FIRST, "own-globals"):
        # That release left the global generators unseeded, so its draws can only be kept.
        fresh.shared.loc[{"drift": before.drift, "seed": before.seed}] = before.shared
    assert_same_bytes(extended, fresh)


@pytest.mark.parametrize(("commit", "name"), each_of(RESUMED))
def test_a_released_checkpoint_resumes_to_the_bytes_of_a_fresh_run(commit, name, made_by):
    job = RESUMED[commit][name]
    for copy in ("stopped.zarr", "altered.zarr"):
        shutil.copytree(made_by(commit) / f"stopped-{name}.zarr", copy)
    fresh = run(job, "fresh.zarr")
    assert_same_bytes(run(job, "stopped.zarr"), fresh)

    # A task that just began again would pass so far. It would not notice another random stream.
    (file,) = released.checkpoints("altered.zarr")
    with np.load(file) as saved:
        state = dict(saved)
    np.savez(file, **state | {"stream": ~state["stream"]})
    altered = run(job, "altered.zarr")
    series = {"front": "position", "bulk": "density", "spread": "particles"}[job["experiment"]]
    assert altered[series].notnull().all()
    assert not altered[series].equals(fresh[series])


@pytest.mark.parametrize("commit", [FIRST, SECOND])
def test_every_released_name_argument_and_flag_still_exists(commit, made_by, command):
    old = json.loads((made_by(commit) / "interface.json").read_text())
    new = released.public_interface(command)
    assert {"sweep.run", "lga.Automaton.advance", "frontsweep run --shard"} <= old.keys()
    assert not old.keys() - new.keys()
    for name, arguments in old.items():
        now = {argument: (place, *rest) for place, (argument, *rest) in enumerate(new[name])}
        for place, (argument, kind, default) in enumerate(arguments):
            assert argument in now, f"{name} has lost {argument}"
            new_place, new_kind, new_default = now.pop(argument)
            if kind == "VAR_KEYWORD":  # which has no place that a caller could rely on
                assert new_kind == kind, f"{name} takes no more keywords"
            elif kind != "KEYWORD_ONLY":
                assert (new_place, new_kind) == (place, kind), f"{argument} of {name} has moved"
            assert default in (None, new_default), f"{argument} of {name} has another default"
        for argument, (_, kind, default) in now.items():
            assert default or kind.startswith("VAR_"), f"{name} now requires {argument}"
