"""A stored task can be watched again, and is the same."""

import shutil

import numpy as np
import pytest
import zarr
from matplotlib.colors import to_rgb
from PIL import Image
from support.processes import ROOT
from support.stores import SMALL, run_own, run_paper

import sweep
from sweep.analysis.plots.lattices import SpeciesView
from sweep.analysis.plots.style import species_colour


@pytest.mark.parametrize("lattice", ["triangular", "square", "chain"])
def test_a_clusters_lattices_give_its_stored_moments(lattice):
    changes = (f"lattice={lattice}", "beta=[0.9, 1]", "seeds=2", "duration=80", "samples=8")
    task = sweep.run(sweep.load_job("percolation", changes), "s.zarr").sel(beta=1, seed=1).squeeze()
    ds = sweep.replay("s.zarr", beta=1, seed=1)
    squares = (ds.x + ds.offset) ** 2 + (ds.y * ds.row_spacing) ** 2
    np.testing.assert_equal(ds.counts.sum(["x", "y"]).values, task.particles.values)
    np.testing.assert_allclose(squares.weighted(ds.counts).mean(["x", "y"]), task.radius_squared)


@pytest.mark.parametrize("more", [(), ("length=200",)])
def test_a_fronts_lattices_give_its_stored_position(more):
    stored = run_paper("s.zarr", *SMALL, "beta=1", *more).position.sel(D=0.3, seed=2).squeeze()
    ds = sweep.replay("s.zarr", {"D": 0.3, "seed": 2})
    by_mass = ds.origin + ds.x[0] + ds.counts.sum(["x", "y"]) / (4 * 21)
    np.testing.assert_allclose(by_mass, stored, atol=0.1)


def test_the_command_draws_an_animation_and_a_sheet(cli):
    stored = run_paper("s.zarr", *SMALL, "experiment=bulk", "length=8")
    for file in ("a.gif", "a.png"):
        assert "reproduces" in cli("replay", "s.zarr", "--at", "d=0.5", "-o", file).succeeded()
    assert Image.open("a.gif").n_frames == 13 and Image.open("a.png").width > 500
    density = sweep.replay("s.zarr", D=0.5).counts.mean(["x", "y"]) / 21
    np.testing.assert_allclose(density, stored.density.sel(D=0.5, seed=0).squeeze())


def test_a_store_of_the_first_release_replays_and_an_altered_one_does_not(cli):
    shutil.copytree(ROOT / "tests" / "data" / "version-1.zarr", "s.zarr")
    assert sweep.replay("s.zarr", D=0.1).counts.any()
    zarr.open_array("s.zarr/plateau", mode="r+")[0, 0, 0] = 0.5
    with pytest.raises(sweep.FrontsweepError, match="another plateau"):
        sweep.replay("s.zarr", D=0.1)
    for words, phrase in [
        ((), "which one D"),
        (("--at=D=0.5",), "not done"),
        (("--at=D=0.2",), "choose from 0.1; 0.5"),
        (("--at=sead=1",), "did you mean 'seed'"),
    ]:
        assert cli("replay", "s.zarr", *words, "-o", "a.png").refused(phrase)
    assert cli("replay", "s.zarr", "-o", "a.mp4").refused(".gif")


@pytest.mark.slow
def test_a_colonys_species_give_their_stored_numbers_and_unheld_food_is_not_empty(cli):
    changes = ["seeds=1", "duration=150", "samples=5", "inoculum=3"]
    task = sweep.run(sweep.load_job("colony", changes), "s.zarr").squeeze()
    ds = sweep.replay("s.zarr")
    cells, food = ds.species_counts.sel(species=["A", "B"]), ds.species_counts.sel(species="F")
    np.testing.assert_equal(cells.sum(["x", "y"]).values, task.species_particles.values[:, :2])
    np.testing.assert_equal(cells.sum("species").values, ds.counts.values)
    assert food[0].isnull().any() and food[-1].notnull().all()
    # The corner is fresh ground, which the first picture must show as food.
    white, corner = np.ones(3), SpeciesView(ds)._pixels(0)[0, 0]
    green = white - to_rgb(species_colour(2))
    np.testing.assert_allclose((white - corner) / (white - corner).max(), green / green.max())
    cli("replay", "s.zarr", "-o", "a.gif").succeeded()
    assert Image.open("a.gif").n_frames == 6


def test_an_own_function_is_refused(cli):
    run_own("s.zarr", x=[1])
    assert cli("replay", "s.zarr", "-o", "a.gif").refused("never runs code")
