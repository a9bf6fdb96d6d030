import warnings

import numpy as np
import pytest
from analysis.synthetic import walks

import sweep
from sweep.analysis import ShortTransientWarning, plateaus, velocities
from sweep.analysis.estimates.transient import unsettled


def scores(ds):
    with warnings.catch_warnings(action="ignore", category=ShortTransientWarning):
        return velocities(ds).transient_score


@pytest.mark.parametrize(("points", "seeds"), [(1, 1), (1, 10), (10, 3), (100, 1)])
@pytest.mark.slow
def test_false_alarms_are_rare(points, seeds):
    # At most 0.6% by design: 2.4 ± 1.5 of 400 sweeps, and the bound is 4 standard errors above.
    score = scores(walks(400 * points, seeds, jitter=0.5))
    sweeps = (score[start : start + points] for start in range(0, score.size, points))
    assert sum(unsettled(each).any() for each in sweeps) <= 8


def test_very_many_skewed_walks_raise_no_alarm():
    assert not unsettled(scores(walks(30_000, 1, skewed=True))).any()


def test_a_lag_too_small_to_see_at_one_point_shows_over_many():
    with pytest.warns(ShortTransientWarning, match="^the transient looks"):
        velocities(walks(2000, 1, lag=7))


def test_one_unsettled_point_among_ten_is_found():
    ds = walks(10, 10)
    ds["position"][3] = walks(1, 10, lag=12, seed=1).position[0].values
    with pytest.warns(ShortTransientWarning, match="at 1 point of 10"):
        assert np.argmin(velocities(ds).transient_score.values) == 3


def test_a_real_front_warns_until_its_transient_is_left_out(tmp_path):
    job = {
        "parameters": {"D": 0.5, "beta": 0.667, "width": 16},
        "run": {"seeds": 20, "transient": 0, "duration": 200, "samples": 100},
    }
    ds = sweep.run(job, tmp_path / "front.zarr")
    with pytest.warns(ShortTransientWarning, match="velocity"):
        assert velocities(ds).transient_score < 0  # a front starts slow
    with warnings.catch_warnings(action="error"):
        velocities(ds, transient=60)


def test_a_real_bulk_warns_while_it_fills(tmp_path):
    job = {
        "experiment": "bulk",
        "parameters": {"D": 0.5, "beta": 0.667, "initial_density": 0.01},
        "run": {"seeds": 1, "transient": 0, "duration": 100, "samples": 100},
    }
    with pytest.warns(ShortTransientWarning, match="density"):
        plateaus(sweep.run(job, tmp_path / "bulk.zarr"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_the_mean_of_a_decay_in_log_time_does_not_pass_for_a_plateau():
    job = {
        "experiment": "bulk",
        "kinetics": {"birth": "r * a * (1 - u)", "death": "0.1 * a"},
        "parameters": {"D": 0.5, "r": [0.1, 1], "length": 32},
        "run": {"seeds": 4, "transient": 0, "duration": 200, "spacing": "log"},
    }
    with pytest.warns(RuntimeWarning, match="at 1 point of 2, the density ends far from"):
        plateaus(sweep.run(job, "decay.zarr", workers=1))


def test_a_steady_drift_shows_in_a_lone_seed_whose_first_tenth_does_not_stand_out():
    ds = walks(1, 1)
    with warnings.catch_warnings(action="error"):
        velocities(ds)
    with pytest.warns(ShortTransientWarning, match="velocity drifts"):
        assert abs(velocities(ds + 1e-3 * ds.time**2).transient_score) < 2


def test_the_mean_of_a_decay_does_not_pass_for_a_plateau(tmp_path):
    job = {
        "experiment": "bulk",
        "kinetics": {"death": "0.02 * a"},
        "parameters": {"D": 1, "lattice": "chain"},
        "run": {"seeds": 1, "transient": 10, "duration": 100},
    }
    with pytest.warns(ShortTransientWarning, match="density drifts"):
        plateaus(sweep.run(job, tmp_path / "bulk.zarr", workers=1))
