"""A map lies the right way up, and goes wherever its store goes."""

import re
import shlex
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.processes import mpiexec
from support.stores import contents

import sweep
from sweep.analysis import summary
from sweep.cli.merge import merge

GROUND = np.array([[1, 1, 0, 0], [1, 0, 0, 0], [0, 1, 1, 1]], bool)
# Nothing changes `rock`, so it shows the ground.
JOB = """\
experiment = "bulk"
habitat.ground = { file = "ground.png" }
species = { rock = { start = "ground", D = 0 }, A = { start = 0.5 } }
reactions = { "A -> 0" = "0.1 * ground * A" }
parameters = { D = 1, N = 4, lattice = "square", length = 16, width = 6 }
run = { seeds = 2, transient = 0, duration = 1, samples = 2 }
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    (folder := tmp_path / "in").mkdir()
    (folder / "job.toml").write_text(JOB)
    Image.fromarray(GROUND).save(folder / "ground.png")
    np.save(folder / "ground.npy", GROUND)
    np.savetxt(folder / "ground.csv", GROUND, "%d", ",")


def run(store, *changes):
    job = sweep.load_job("in/job.toml", changes) if changes else "in/job.toml"
    return sweep.run(job, store, workers=1, progress=False)


def from_file(name):
    return f'habitat.ground={{file="{name}"}}'


def rock_in(store):
    lattices = sweep.replay(store, progress=False)
    return lattices.species_counts.sel(species="rock").isel(time=-1).values / 4


def edit_the_map():
    Image.fromarray(~GROUND).save("in/ground.png")


@pytest.mark.parametrize(
    ("lattice", "rows"),
    [("chain", [0]), ("square", [0, 1, 2, 0, 1, 2]), ("triangular", [0, 0, 1, 2, 0, 1])],
)
def test_rows_are_y_and_columns_are_x_in_each_kind_of_file(lattice, rows):
    changes = [f"lattice={lattice}", f"width={len(rows)}", "seeds=1"]
    for kind in ("npy", "csv"):
        changes += [f'habitat.{kind}={{file="ground.{kind}"}}']
        changes += [f'species.of_{kind}={{start="{kind}", D=0}}']
    run("s.zarr", *changes)
    last = sweep.replay("s.zarr", progress=False).species_counts.isel(time=-1)
    for species in ("rock", "of_npy", "of_csv"):
        np.testing.assert_array_equal(last.sel(species=species), 4 * np.tile(GROUND[rows], 4))


def test_an_edited_map_is_refused_and_the_same_values_extend():
    ds = run("s.zarr", "seeds=1")
    edit_the_map()
    with pytest.raises(sweep.FrontsweepError, match=r"habitat\.ground: .*the map has changed"):
        run("s.zarr")
    sweep.run(ds.attrs["job"], "s.zarr", workers=1, progress=False)
    extended = run("s.zarr", from_file("ground.csv"))
    assert [one["done"] for one in extended.attrs["runs"]] == [1, 0, 1]


def test_a_merged_store_replays_and_resumes_with_the_file_gone():
    run("0.zarr", "seeds=[0]")
    merge([Path("0.zarr")], Path("s.zarr"))
    shutil.rmtree("0.zarr")
    Path("in/ground.png").unlink()
    np.testing.assert_array_equal(rock_in("s.zarr"), np.tile(GROUND, (2, 4)))
    with pytest.warns(RuntimeWarning, match="ground.png is gone"):
        assert run("s.zarr").status.values.ravel().tolist() == [1, 1]
    Path("in/job.toml").write_text(JOB.replace("ground.png", "other.png"))
    with pytest.raises(sweep.FrontsweepError, match=r"there is no file .*other\.png"):
        run("s.zarr")


def test_a_store_with_a_map_is_summarized_with_no_theory():
    ds = run("s.zarr", "reactions.A -> 0=0.1 * ground * A")
    with warnings.catch_warnings(action="ignore"):
        table = summary(ds)
    assert table.final_rock.item() == GROUND.mean()
    assert "plateau_mean_field" not in table or table.plateau_mean_field.isnull().all()


def test_an_altered_copy_is_refused_until_a_run_mends_it():
    run("s.zarr", "seeds=1")
    (copy,) = Path("s.zarr/_frontsweep/maps").glob("*.npy")
    np.save(copy, 1.0 - GROUND)
    with pytest.raises(sweep.FrontsweepError, match="missing or damaged"):
        rock_in("s.zarr")
    run("s.zarr", "seeds=1")
    np.testing.assert_array_equal(np.load(copy), GROUND)


def test_a_lone_column_draws_a_warning_and_a_bare_file_name_is_refused():
    np.savetxt("in/profile.csv", [0.5, 0.25])
    assert "varies with y" in sweep.load_job("in/job.toml", [from_file("profile.csv")]).warnings[0]
    with pytest.raises(sweep.FrontsweepError, match=r'write ground = { file = "ground\.png" }'):
        sweep.load_job("in/job.toml", ["habitat.ground=ground.png"])


def assert_has_the_submitted_map(store):
    shutil.rmtree(f"{store}.maps")
    np.testing.assert_array_equal(rock_in(store), np.tile(GROUND, (2, 4)))


@pytest.mark.slow
def test_a_queued_array_runs_the_submitted_map_after_an_edit(cli):
    script = cli("slurm", "in/job.toml", "-o", "s.zarr", "--array=1").succeeded()
    edit_the_map()
    job, checked = (
        shlex.split(re.search(pattern, script, re.M)[1])
        for pattern in (r"^job=\((.*)\)$", "^checked=(.*)")
    )
    job += ["--as-checked", *checked]
    cli("run", *job, "-o", "0.zarr", "--skip-done-in=s.zarr", "--workers=1").succeeded()
    cli("merge", "--job", *job, "-o", "s.zarr", "0.zarr").succeeded()
    assert_has_the_submitted_map("s.zarr")


@pytest.mark.slow
def test_a_queued_mpi_job_runs_with_the_file_gone(cli, start):
    run("whole.zarr")
    launcher = " ".join(map(str, mpiexec(2)))
    script = cli("slurm", "in/job.toml", "-o", "s.zarr", "--launcher", launcher).succeeded()
    # The figures take longer than all the rest.
    Path("job.sh").write_text(script.replace('"${frontsweep[@]}" analyze', "true"))
    Path("in/ground.png").unlink()
    start("bash", "job.sh").finish().succeeded()
    assert contents("s.zarr") == contents("whole.zarr")
    assert_has_the_submitted_map("s.zarr")
