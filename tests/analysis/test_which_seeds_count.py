"""Seeds are left out only where that is right for the model, and never in silence."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from analysis.synthetic import fronts, own_model, walks
from matplotlib import pyplot

import sweep
from sweep import analysis
from sweep.analysis import plots
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.catalogue import summarize

IMMIGRATION = {
    "experiment": "bulk",
    "kinetics": {"birth": "where(a < N, s + a / 2, 0)", "death": "a"},
    "parameters": {"D": 0.1, "s": [0, 0.005], "N": 20, "lattice": "chain", "length": 32},
    "run": {"seeds": 100, "transient": 40, "duration": 100, "samples": 28},
}
RETREAT = {
    "kinetics": {"birth": "a * u * (1 - u)", "death": "0.7 * a * (1 - u)"},
    "parameters": {"D": 1, "N": 10, "lattice": "chain", "length": 120},
    "run": {"seeds": 150, "transient": 30, "duration": 270, "samples": 30},
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def run(job, name="s.zarr", **tables):
    return sweep.run(job | tables, name, workers=1)


def warnings_of(ds):
    return " ".join(map(str, summarize(Ensemble(ds)).caveats))


def test_an_empty_lattice_has_died_only_at_the_points_where_it_cannot_refill():
    ds = run(IMMIGRATION)
    found = analysis.summary(ds).squeeze()
    assert found.survival.values.tolist() == [0, 1]
    assert found.seeds_dead.values.tolist() == [100, 0]
    ds, found, exact = ds.sel(s=0.005), found.sel(s=0.005), 0.005 / (20 * 0.5)
    assert ds.survived.mean() < 0.5
    assert abs(found.plateau - exact) < 3 * found.plateau_err
    assert analysis.occupancies(ds).occupancy.values == pytest.approx(
        ds.occupancy.mean("seed").values
    )
    assert "died out" not in warnings_of(ds)


@pytest.mark.slow
def test_a_front_that_retreats_off_its_strip_moves_as_in_the_frame():
    ds = run(RETREAT)
    free = {name: value for name, value in RETREAT["parameters"].items() if name != "length"}
    strip, frame = map(analysis.summary, (ds, run(RETREAT, "frame.zarr", parameters=free)))
    assert strip.seeds_reached_end == (ds.survived == 0).sum() > 100
    assert (strip.survival, strip.seeds_dead) == (1, 0)
    for name in ("velocity", "front_diffusion", "intrinsic_width"):
        error = np.hypot(strip[f"{name}_err"], frame[f"{name}_err"])
        assert abs(strip[name] - frame[name]) < 3 * error
    assert "reached the end" in warnings_of(ds)
    assert "drop out" in plots.widths(ds).get_title()


def test_the_last_stretch_before_the_rear_edge_is_not_measured():
    ds = run(RETREAT, run=RETREAT["run"] | {"seeds": 10}).load()
    assert analysis.survival(ds).survival == 1 > ds.survived.mean()
    at_the_edge = ds.position < -55
    assert at_the_edge.any()
    moved = ds.assign(position=ds.position - at_the_edge * 0.5)
    assert analysis.velocities(moved).velocity == analysis.velocities(ds).velocity


@pytest.mark.parametrize(
    ("job", "parameters", "settings"),
    [(IMMIGRATION, {"s": 0.01}, {}), (RETREAT, {}, {"duration": 170})],
    ids=["refill", "retreat"],
)
def test_until_does_not_take_an_empty_lattice_for_a_dead_one(job, parameters, settings):
    ds = run(
        job,
        parameters=job["parameters"] | parameters,
        run=job["run"] | settings | {"seeds": 30},
        until={"survival_err": 0.04, "most_seeds": 60},
    )
    # If these had died, the scatter of survival would call for over 100 seeds.
    assert 0.2 < ds.survived.mean() < 0.8
    assert (ds.status == 1).sum() == 30


@pytest.mark.parametrize("birth", ["a * (1 - u)", *slow("4 * a * u * (1 - u)")])
def test_a_plateau_that_collapses_on_a_fixed_strip_has_died(birth):
    parameters = RETREAT["parameters"] | {"k": [1.05, 2]}
    kinetics, settings = {"birth": birth, "death": "k * a"}, RETREAT["run"] | {"seeds": 8}
    found = analysis.summary(run(RETREAT, kinetics=kinetics, parameters=parameters, run=settings))
    assert (found.seeds_dead == 8).all() and (found.seeds_reached_end == 0).all()


def deaths(*, rng, form):
    """Each of three lives on with probability 0.8, and the run ends with the last."""
    n = [3]
    while n[-1] and len(n) <= 20:
        n.append(rng.binomial(n[-1], 0.8))
    n, time = np.array(n), np.arange(len(n))
    uneven, changes = time * rng.uniform(1, 1 + 1e-6), np.diff(n, prepend=0) != 0
    age = np.where(n > 0, time, np.nan)
    return {
        "whole": {"time": time, "n": n},
        "round": {"time": time / 2, "n": n},
        "uneven": {"time": uneven, "n": n},
        "events": {"time": time[changes], "n": n[changes]},
        "padded": {"time": np.arange(21), "n": [*n, *[np.nan] * (21 - len(n))]},
        "columns": {"time": time, "n": np.column_stack([n, 3 - n])},
        "unlabelled": {"n": n},
        "late": {"time": uneven[changes][1:], "n": n[changes][1:]},
        "silent": {"time": time, "n": n if rng.random() < 0.8 else None},
        "age": {"time": time, "n": n, "age": age},
        "uneven age": {"time": uneven, "n": n, "age": age},
    }[form]


def stored(function, seeds=200, **parameters):
    job = {"parameters": parameters, "run": {"seeds": seeds}}
    return sweep.run(job, "s.zarr", experiment=function, workers=1)


@pytest.mark.parametrize("form", ["whole", "uneven", *slow("round", "events", "padded", "columns")])
def test_a_run_that_ends_keeps_its_last_value_on_any_time_axis(form):
    ds = stored(deaths, form=form)
    ax = plots.trajectory(ds, "n")
    t, mean = ax.lines[0].get_data()
    alive = 0.8**16
    error = np.sqrt(3 * alive * (1 - alive) / 200)  # the runs still going have 15 errors more
    at_16 = mean[t < (8.25 if form == "round" else 16.5)][-1]
    assert at_16 == pytest.approx(3 * alive, abs=3 * error)
    assert "keeps its last value" in ax.get_title() and "drop out" not in ax.get_title()
    assert not warnings_of(ds)


@pytest.mark.parametrize("form", ["unlabelled", *slow("late", "silent")])
@pytest.mark.filterwarnings("ignore:tasks gave time in several shapes")
def test_runs_that_drop_out_of_a_mean_curve_are_warned_of(form):
    ds = stored(deaths, 30, form=form)
    assert "drop out" in plots.trajectory(ds, "n").get_title()
    assert "lack some values of n" in warnings_of(ds)


@pytest.mark.parametrize("form", ["age", *slow("uneven age")])
def test_a_quantity_that_has_become_undefined_does_not_keep_its_last_value(form):
    ds = stored(deaths, 30, form=form)
    t, age = plots.trajectory(ds, "age").lines[0].get_data()
    assert age[t < 10.5][-1] == 10  # with the dead at their last age it would be near 6
    assert "values of age" in warnings_of(ds) and "values of n" not in warnings_of(ds)


def test_a_mean_curve_ends_with_the_longest_run_of_its_own_point():
    def count(*, rng, most):
        time = np.arange(rng.integers(most - 2, most) + 1)
        return {"time": time, "n": time}

    ds = stored(count, 10, most=[5, 9])
    assert [line.get_xdata()[-1] for line in plots.trajectory(ds, "n").lines] == [4, 8]
    assert not warnings_of(ds)


def test_a_mean_curve_is_drawn_over_the_labels_that_its_runs_share():
    ds = own_model({}, k=[1, 2])
    ds["n"] = xr.DataArray([[1, np.nan, 3], [1, 2, 3]], dims=("k", "time")) * ds.status
    lines = plots.trajectory(ds.assign_coords(time=[0, 0.5, 1]), "n").lines
    assert [line.get_xdata().tolist() for line in lines] == [[0, 1], [0, 0.5, 1]]

    ds = ds.rename(time="x_index").assign(x=lambda ds: -ds.n)  # labels that fall, as in a loop
    ds = ds.assign_coords(x_index=("x_index", [0, 1, 2], {"long_name": "x"}))
    assert plots.trajectory(ds, "n").get_xlabel() == "x_index"


def test_lengths_that_differ_only_between_points_are_not_warned_of():
    ds = own_model({}, k=[1, 2])
    ds["n"] = xr.DataArray([[1, np.nan], [1, 2]], dims=("k", "size")) * ds.status
    assert not warnings_of(ds)


def test_a_nan_is_neither_a_death_nor_a_zero():
    ds = own_model({"survived": [1, 0, 1, np.nan]}, seeds=4, k=[1, 2])
    assert analysis.survival(ds).survival.values == pytest.approx(2 / 3)
    assert analysis.summary(ds).survived.values == pytest.approx(2 / 3)
    assert "2 tasks at 2 points: gave NaN for survived" in warnings_of(ds)
    assert "where not NaN" in plots.output(ds, "survived", "k").get_ylabel()


@pytest.mark.filterwarnings("ignore:.*transient looks too short")
def test_walks_that_stop_at_a_wall_give_their_drift_and_a_warning():
    ds = walks(1, 400, drift=0.1, diffusion=1)
    assert "ended well before" not in warnings_of(ds)
    past = ds.position > 60
    ds["position"] = ds.position.where(past.cumsum("time") - past == 0)
    fit = analysis.velocities(ds)
    assert abs(fit.velocity - 0.1) < 3 * fit.velocity_err
    finished = ds.position.isel(time=-1)  # the wrong sample
    assert abs(finished.mean() / 1000 - 0.1) > 10 * fit.velocity_err
    early = int(ds.position.sel(time=900).isnull().sum())
    assert f"{early} tasks at 1 point: ended well before" in warnings_of(ds)


def test_runs_that_fail_because_they_grow_are_warned_of_until_they_are_run_again():
    def lineage(*, rng):
        if (lives := rng.random() < 0.5) and Path("no room").exists() and rng.random() < 0.8:
            raise MemoryError
        return {"lives": lives}

    Path("no room").touch()
    job = {"run": {"seeds": 200}}
    with pytest.warns(match="failed"):
        sweep.run(job, "s.zarr", experiment=lineage, workers=1)
    with pytest.warns(RuntimeWarning, match="failed or timed out, which biases the rest"):
        biased = analysis.summary(sweep.open("s.zarr"))
    assert biased.lives < 0.5 - 5 * biased.lives_err and "biases" in biased.warnings.item()
    Path("no room").unlink()
    whole = analysis.summary(sweep.run(job, "s.zarr", experiment=lineage, workers=1))
    assert abs(whole.lives - 0.5) < 3 * whole.lives_err and not whole.warnings.item()


@pytest.mark.parametrize(("status", "fate"), [(0, "not run"), (2, "failed")])
def test_estimates_and_figures_tell_of_tasks_with_no_result(status, fate):
    ds = fronts()
    ds["status"][0, 0, 0] = status
    with pytest.warns(RuntimeWarning, match=f"1 task at 1 point: {fate}"):
        analysis.survival(ds)
    assert f"runs left out: 1 {fate}" in plots.velocity(ds).get_title()
    assert "left out" not in plots.widths(ds.isel(D=1)).get_title()

    ds["status"][0] = status  # this point has no estimate, and the other is whole
    with warnings.catch_warnings(action="error"):
        analysis.survival(ds)
    assert "left out" not in plots.velocity(ds).get_title()


def test_a_figure_of_survivors_counts_the_dead():
    ds = fronts()
    ds["survived"][0, 0, :2] = 0
    for draw in (plots.velocity, plots.plateau, plots.profile, plots.widths):
        assert "runs left out: 2 died" in draw(ds).get_title()
