"""A front that a habitat stops is neither dead nor slow."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sweep
from sweep import analysis
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.catalogue import estimate, summarize
from sweep.analysis.estimates.stops import STOPPED, has_stopped

T = np.linspace(0, 600, 121)
SEASON = 10 * np.sin(2 * np.pi * T / 47)
STOPS = {
    "at a wall": np.minimum(T, 60),
    "late": np.minimum(T, 350),
    "at once": 0 * T,
    "in seasons": np.minimum(T, 60) + SEASON,
    "after short pauses": np.minimum(T // 40 * 30, 150),
    "with a spike": np.minimum(T, 20) + 6 * (T == 500),
    "after a retreat": np.maximum(-T, -100),
    "diffusing into barren ground": np.minimum(T, 60) + np.sqrt((T - 60).clip(0)),
}
GOES_ON = {
    "steadily": T,
    "slowly": 0.03 * T,
    "slowly in seasons": 0.1 * T + SEASON,
    "though thrown back each winter": 0.2 * T - 100 * (T % 80 > 60),
    "on poorer ground": np.minimum(T, 270 + 0.1 * T),
    "with pauses as long": np.interp(T, [0, 50, 300, 350], [0, 50, 50, 100]),
    "until lately": np.minimum(T, 500),
    "backward": -0.1 * T,
    "back over its own ground": np.minimum(T, 360 - 0.2 * T),
    "off the strip": np.where(T < 300, np.minimum(T, 60), np.nan),
}


@pytest.mark.parametrize("name", STOPS | GOES_ON)
def test_a_stop_is_told_from_pauses_seasons_and_retreats(name):
    jitter = 0.5 * np.random.default_rng(0).normal(size=(100, T.size))
    found = [has_stopped(T, x, 1) for x in (STOPS | GOES_ON)[name] + jitter]
    assert np.mean(found) == pytest.approx(float(name in STOPS), abs=0.03)


def store(*positions, dead=0, rate="fertile * A * (1 - u)"):
    values = {"D": 1.0, "N": 20, "lattice": "chain"}
    ds = xr.Dataset(coords=values | {"seed": np.arange(len(positions)), "time": T})
    ds = ds.assign(position=(("seed", "time"), np.array(positions)), survived=1 * (ds.seed >= dead))
    job = {
        "species": {"A": {"start": "1"}},
        "reactions": {"A -> 2 A": rate},
        "habitat": {"fertile": "random > 0.5"},
    }
    ds = ds.assign(status=xr.ones_like(ds.seed, "int8"))
    return ds.assign_attrs(experiment="front", parameters=[*values], transient=100, job=job)


def test_stopped_fronts_survive_and_are_left_out_of_the_speed():
    ensemble = Ensemble(store(0 * T, STOPS["late"], STOPS["at a wall"], T, 2 * T, dead=1))
    columns = summarize(ensemble).columns
    expected = {"survival": 0.8, "stopped": 0.4, "moving": 0.4, "seeds_stopped": 2, "speed": 1.5}
    assert_allclose([columns[name] for name in expected], list(expected.values()))
    assert f"2 tasks: {STOPPED}" in columns["warnings"].item()
    assert "under two positions" not in columns["warnings"].item()
    assert_allclose(estimate(ensemble, "moving")[:3], [0.4, columns["moving_err"], 5])


def test_a_habitat_that_the_front_does_not_feel_stops_nothing():
    ds = store(0 * T, 0 * T, rate="A * (1 - u)")
    assert {"stopped", "seeds_stopped"}.isdisjoint(analysis.velocities(ds))


@pytest.mark.slow
def test_a_real_wall_stops_every_front(tmp_path):
    job = tmp_path / "wall.toml"
    job.write_text("""
        [species]
        A = { start = 1 }
        [habitat]
        loss = "where(x > 60, harm, 0)"
        [reactions]
        "A -> 2 A" = "A * (1 - u)"
        "A -> 0" = "loss * A"
        [parameters]
        D = 1
        N = 20
        lattice = "chain"
        harm = [0, 3]
        [run]
        seeds = 4
        transient = 20
        duration = 130
    """)
    ds = sweep.run(job, tmp_path / "wall.zarr", workers=1)
    with pytest.warns(RuntimeWarning, match="4 tasks at 1 point: stopped"):
        found = analysis.velocities(ds).squeeze()
    assert found.stopped.values.tolist() == [0, 1]
    assert found.seeds_dead.values.tolist() == [0, 0]
    assert found.speed.isnull().values.tolist() == [False, True]
