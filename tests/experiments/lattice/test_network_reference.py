"""Networks against values from an independent C program, and against what is known exactly."""

import csv
import tempfile
import tomllib

import numpy as np
import pytest
from scipy.stats import sem
from support.processes import ROOT
from support.stats import difference_score, mean_score

import sweep
from sweep import analysis
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.catalogue import estimate

TOLERANCE = 3.5  # combined standard errors
DATA = ROOT / "tests" / "data"
ROWS = list(csv.DictReader((DATA / "network-reference.csv").read_text().splitlines()))
JOBS = list(dict.fromkeys(row["job"] for row in ROWS))
MORE_SEEDS = {"drift": 6}  # times as many, as few of them carry its H

pytestmark = pytest.mark.filterwarnings("ignore::sweep.analysis.ShortTransientWarning")


def run(job, *changes):
    source = DATA / "networks" / f"{job}.toml" if isinstance(job, str) else job
    job, store = (
        sweep.load_job(source, ["samples=30", *changes]),
        f"{tempfile.mkdtemp(dir='.')}/s.zarr",
    )
    return sweep.run(job, store, progress=False, workers=1).squeeze().load()


def measured(ds):
    """Each quantity's mean and error. The speed is taken from end to end, as the reference's is."""
    ds = ds.isel(seed=ds.stalled.values == 0) if "stalled" in ds else ds  # as the analysis does
    position = ds.position.sel(time=slice(ds.transient, None))
    speed = (position[:, -1] - position[:, 0]) / np.ptp(position.time.values)
    by_seed = {
        f"plateau_{s}": ds.species_plateau.sel(species=s) for s in ds.indexes.get("species", ())
    }
    by_seed |= {"velocity": speed / np.sqrt(ds.D), "plateau": ds.plateau}
    by_seed["width"] = ds.front_width.sel(time=position.time).mean("time")
    found = {name: (np.mean(x.values), sem(x.values)) for name, x in by_seed.items()}
    if "H" in ds:
        found["decay_H"] = tuple(map(float, estimate(Ensemble(ds), "decay_H")[:2]))
    return found


def score(one, other, name):
    return difference_score(*one[name], *other[name])


def reference(job):
    return {r["quantity"]: (float(r["value"]), float(r["error"])) for r in ROWS if r["job"] == job}


@pytest.mark.parametrize(
    "seeds",
    [pytest.param(24, marks=pytest.mark.slow), pytest.param(400, marks=pytest.mark.validation)],
)
@pytest.mark.parametrize("job", JOBS)
def test_a_network_agrees_with_the_reference_and_with_a_doubled_frame(job, seeds, record_property):
    seeds *= MORE_SEEDS.get(job, 1)
    usual, doubled = (measured(run(job, f"seeds={seeds}", f"frame={k}")) for k in (1, 2))
    scores = [
        score(usual, other, name) for other in (reference(job), doubled) for name in reference(job)
    ]
    record_property("scores", scores)
    assert np.max(scores) < TOLERANCE


@pytest.mark.validation
def test_the_interval_of_a_real_decay_covers_the_pooled_value(record_property):
    repeats, seeds = 200, 150
    ds = run("drift", f"seeds={repeats * seeds}")[["status", "survived", "H"]]
    pooled, pooled_error = map(float, estimate(Ensemble(ds), "decay_H")[:2])
    parts = (ds.isel(seed=slice(k * seeds, (k + 1) * seeds)) for k in range(repeats))
    rates, errors = np.array([estimate(Ensemble(part), "decay_H")[:2] for part in parts]).T
    covered = np.mean(abs(rates - pooled) < 1.96 * errors)
    record_property("pooled, its error, and the share covered", (pooled, pooled_error, covered))
    assert covered >= 0.92 > np.mean(abs(rates - 1.3 * pooled) < 1.96 * errors)
    assert difference_score(pooled, pooled_error, *reference("drift")["decay_H"]) < TOLERANCE


def test_the_right_epidemic_is_accepted_and_a_wrong_one_rejected():
    right, wrong = (measured(run("epidemic", "seeds=12", f"contact={c}")) for c in (1, 1.1))
    for name in (expected := reference("epidemic")):
        assert score(right, expected, name) < TOLERANCE < score(wrong, expected, name)


def test_neutral_colours_have_the_front_of_one_species():
    job = tomllib.loads((DATA / "networks" / "labels.toml").read_text())
    alone = {table: job[table] for table in ("parameters", "run")}
    colours, one, other = (
        measured(run(given, "seeds=30", f"beta={beta}"))
        for given, beta in [(job, 0.667), (alone, 0.667), (alone, 0.55)]
    )
    for name in ("velocity", "plateau", "width"):
        assert score(colours, one, name) < TOLERANCE < score(colours, other, name)


def test_a_pulse_has_the_speed_of_the_total_that_it_leaves_behind():
    pulse = run("epidemic", "seeds=12", "follow=I")
    assert score(measured(pulse), reference("epidemic"), "velocity") < TOLERANCE
    assert abs(pulse.species_profile.sel(species="I").mean("seed").idxmax()) < 4
    assert pulse.front_width.isnull().all()


@pytest.mark.filterwarnings("ignore:mean field has no front")
def test_an_infection_that_has_ended_has_no_speed_although_the_recovered_remain():
    ds = run("epidemic", "seeds=4", "contact=0.3")
    assert ds.survived.all() and ds.stalled.all()
    assert np.isnan(analysis.velocities(ds).velocity)


def test_a_retreat_is_the_mirror_image_of_an_advance():
    job = {
        "reactions": {"A + B -> 2 A": "A * B / N", "A + B -> 2 B": "0.5 * A * B / N"},
        "parameters": {"D": 0.5, "N": 10},
        "run": {"transient": 100, "duration": 500, "seeds": 16},
    }
    (advance, error), retreat = (
        measured(run(job | {"species": {one: {"start": 1}, other: {"ahead": 1}}}))["velocity"]
        for one, other in ("AB", "BA")
    )
    assert difference_score(-advance, error, *retreat) < TOLERANCE
    assert difference_score(-0.92 * advance, error, *retreat) > TOLERANCE


def test_first_order_reactions_follow_the_linear_equations_step_by_step():
    job = {
        "experiment": "bulk",
        "species": {"A": {"start": 0.6}, "B": {}},
        "reactions": {"A -> B": "2 * A", "B -> 0": "B"},
        "parameters": {"D": 1, "N": 5, "lattice": "chain", "length": 4000},
        "run": {"transient": 0, "duration": 1},
    }
    ds = run(job, "seeds=20", "samples=10")
    assert ds.substeps_used.max() == 1 and not ds.blocked.any()
    exact = np.linalg.matrix_power([[0.8, 0], [0.2, 0.9]], 10) @ [0.6, 0]
    continuous = 0.6 * np.exp(-2), 1.2 * (np.exp(-1) - np.exp(-2))
    for found, right, wrong in zip(ds.species_density[:, -1].T, exact, continuous, strict=True):
        assert mean_score(found, right) < TOLERANCE < mean_score(found, wrong)
