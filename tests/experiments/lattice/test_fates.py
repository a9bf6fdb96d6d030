"""Extinction, and the end of a fixed strip."""

import csv
from pathlib import Path

import numpy as np
import pytest
from support.stats import mean_score
from support.stores import SMALL, run_paper, sets

import sweep
import theory
from sweep import analysis

BULK = ("experiment=bulk", "seeds=12", "transient=1000", "duration=500", "length=256")


@pytest.mark.parametrize(
    ("D", "beta", "density"),
    [(0.03, 0.25, "0.14"), (0.1, 0.1, None), (0.03, 0.3, "0.224"), (0.03, 0.15, None)],
)
@pytest.mark.slow
def test_extinction_does_not_follow_D_cr(D, beta, density):
    ds = run_paper("s.zarr", *BULK, f"D={D}", f"beta={beta}")
    assert (ds.survived.mean() > 0.5) == (density is not None)
    if density:
        found, rounding = analysis.plateaus(ds), 0.5 * 10.0 ** (2 - len(density))
        assert abs(found.plateau - float(density)) < rounding + 4 * found.plateau_err


def test_the_bulk_agrees_with_the_master_equation_and_not_with_mean_field():
    ds = run_paper("s.zarr", *BULK, "D=1", "transient=20", "duration=200", "width=32", "length=32")
    np.testing.assert_allclose(ds.occupancy.sum("a"), 1)
    np.testing.assert_allclose((ds.occupancy * ds.a).sum("a") / 21, ds.plateau)
    expected = theory.master.stationary(1, 0.667, 21, 6) @ np.arange(22) / 21
    assert mean_score(ds.plateau.values.ravel(), expected) < 4
    assert mean_score(ds.plateau.values.ravel(), 0.667) > 4


def test_the_bulk_starts_at_beta_or_at_a_given_density():
    short = (*BULK, "D=0.5", "transient=0", "duration=1")
    usual = run_paper("a.zarr", *short).density.sel(time=0).values.ravel()
    assert mean_score(usual, 0.667) < 4 < mean_score(usual, 0.68)
    given = run_paper("b.zarr", *short, "initial_density=[0, 1]")
    assert (given.density.sel(time=0) == given.initial_density).all()
    assert (given.survived == given.initial_density).all()


def test_a_front_that_dies_is_a_result_and_its_frame_does_not_keep_it_alive():
    ds = run_paper("s.zarr", "D=0.03", "beta=[0, 0.15, 0.3]", "seeds=6", "duration=3000")
    assert (ds.status == 1).all()
    assert ds.survived.mean(["D", "seed"]).values.tolist() == [0, 0, 1]
    assert (ds.position.isel(time=-1).notnull() == ds.survived).all()


@pytest.mark.slow
def test_a_chain_among_other_lattices_is_reported_with_its_own_width(cli):
    run_paper("s.zarr", *SMALL, "D=0.1", "lattice=[chain, square]")
    cli("analyze", "s.zarr", "-o", "out").succeeded()
    rows = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert {row["lattice"]: row["width"] for row in rows} == {"chain": "1", "square": "4"}


def test_the_end_of_a_fixed_strip_is_reported_and_never_measured_through(cli):
    changes = sets(*SMALL, "D=[0.1, 1]", "length=120")
    text = cli("run", "paper", "-o", "s.zarr", *changes).succeeded()
    assert "3 tasks reached the end of the strip" in text
    ds = sweep.open("s.zarr")
    assert ds.reached_end.mean(["beta", "seed"]).values.tolist() == [0, 1]
    assert (ds.position.isel(time=-1).isnull() == ds.reached_end).all()
    assert ds.position.max() < 60 and (ds.survived == 1).all()
    assert "reached the end" in cli("analyze", "s.zarr", "-o", "out").succeeded()
