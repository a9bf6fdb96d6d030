"""An adaptive job does not take too little for enough, and `run` and `analyze` say the same."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import analysis


def run(job, function=None):
    return sweep.run(job, "s.zarr", experiment=function, workers=1, progress=False)


@pytest.mark.parametrize(("usual", "rare"), [(0, 1000), (1, 50), (100, 0), (0.1, 0.3)])
def test_seeds_that_all_agree_so_far_have_not_met_a_target(usual, rare):
    def function(*, seed):
        return {"y": rare if seed % 16 == 15 else usual}

    found = analysis.summary(run({"until": {"y_err": abs(rare - usual) / 50}}, function))
    assert abs(found.y - (15 * usual + rare) / 16) < found.y_err and found.warnings == ""


def test_what_until_cannot_vouch_for_is_told_by_run_and_analyze_and_in_the_rows(cli):
    def function(*, rng, seed, x):
        return {"y": [rng.normal(), 7.0, 1.0 + 30 * (seed == 3), 50 * rng.normal()][x]}

    job = {"parameters": {"x": [0, 1, 2, 3]}, "until": {"y_err": 0.5, "most_seeds": 100}}
    with pytest.warns(RuntimeWarning) as caught:
        run(job, function)
    printed = cli("analyze", "s.zarr", "-o", "out").succeeded()
    rows = pd.read_csv("out/summary.csv").warnings.fillna("")
    assert rows[0] == ""
    for x, phrase in enumerate(["gave the same y", "outweigh the rest", "above its target"], 1):
        assert phrase in printed and phrase in rows[x]
        assert any(f"{rows[x]}: x = {x}." in str(each.message) for each in caught)


def test_a_fixed_job_warns_of_seeds_that_agree_only_if_they_differ_elsewhere():
    def function(*, rng, x):
        return {"y": 5 + x * rng.normal(), "constant": 3.0}

    told = analysis.summary(run({"parameters": {"x": [0, 1]}}, function)).warnings.values
    assert "gave the same y" in told[0] and "constant" not in told[0] and told[1] == ""


def test_a_speed_is_given_up_where_there_is_no_front_while_other_targets_go_on():
    job = {
        "kinetics": {"birth": "a * (1 - u)", "death": "a"},
        "parameters": {"D": 1, "N": 100},
        "run": {"transient": 2, "duration": 8, "samples": 10},
        "until": {"speed_err": 1e-4, "survival_err": 0.01},
    }
    with pytest.warns(RuntimeWarning) as caught:
        found = analysis.summary(run(job))
    assert any("speed is not finite or is withheld" in str(each.message) for each in caught)
    assert found.speed.isnull() and found.survival_err <= 0.01 and found.seeds < 100
    assert "cannot be met" in found.warnings.item()


def test_until_reaches_the_error_of_an_exponent():
    job = {
        "experiment": "spread",
        "parameters": {"D": 0.05, "beta": 0.3, "lattice": "chain"},
        "run": {"transient": 0, "duration": 60, "samples": 12, "spacing": "log"},
        "until": {"theta_err": 0.04},
    }
    found = analysis.summary(run(job))
    assert 0.03 < found.theta_err <= 0.04 and 20 < found.seeds < 1000


def test_a_search_tells_what_it_could_not_search(cli):
    def function(*, rng, x, centre):
        return {"y": rng.normal(x - centre, 0.01) if x > 0.1 else np.nan}

    search = {"parameter": "x", "between": [0, 1], "where": {"y": 0}, "error": 0.02}
    with pytest.warns(RuntimeWarning, match=r"x from 0 to 0.109375 is not searched.*centre = 0.05"):
        ds = run({"parameters": {"centre": [0.05, 0.2]}, "search": search}, function)
    found = analysis.thresholds(ds)
    assert found.not_searched.values.tolist() == ["0 to 0.109375", ""]
    assert abs(found.x[1] - 0.2) < 4 * found.x_err[1] <= 0.08
    assert "is not searched" in cli("analyze", "s.zarr", "-o", "out").succeeded()
    rows = pd.read_csv("out/summary.csv").fillna({"warnings": ""})
    assert (rows.warnings.str.contains("is not searched") == (rows.centre == 0.05)).all()
