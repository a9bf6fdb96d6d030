"""Networks against values from an independent C program, and against what is known exactly."""

import csv
import tomllib

import numpy as np
import pytest
from support.processes import ROOT
from support.stats import difference_score, mean_score

import sweep
from sweep import analysis

TOLERANCE = 3.5  # combined standard errors
DATA = ROOT / "tests" / "data"
ROWS = list(csv.DictReader((DATA / "network-reference.csv").read_text().splitlines()))
JOBS = list(dict.fromkeys(row["job"] for row in ROWS))

pytestmark = pytest.mark.filterwarnings("ignore::sweep.analysis.ShortTransientWarning")


def run(job, *changes, store="s.zarr"):
    source = DATA / "networks" / f"{job}.toml" if isinstance(job, str) else job
    return sweep.run(sweep.load_job(source, changes), store, progress=False, workers=1).squeeze()


def score(one, other, name):
    return difference_score(
        *(float(each[n]) for each in (one, other) for n in (name, f"{name}_err"))
    )


def reference_scores(job, found):
    return [
        score(found, {name: row["value"], f"{name}_err": row["error"]}, name)
        for row in ROWS
        if row["job"] == job and (name := row["quantity"])
    ]


@pytest.mark.parametrize("seeds", [16, pytest.param(400, marks=pytest.mark.validation)])
@pytest.mark.parametrize("job", JOBS)
def test_a_network_agrees_with_the_reference_and_with_a_doubled_frame(job, seeds, record_property):
    usual, doubled = (
        analysis.summary(run(job, f"seeds={seeds}", "samples=50", f"frame={k}", store=f"{k}.zarr"))
        for k in (1, 2)
    )
    scores = reference_scores(job, usual)
    scores += [score(usual, doubled, row["quantity"]) for row in ROWS if row["job"] == job]
    record_property("scores", scores)
    assert max(scores) < TOLERANCE


def test_a_wrong_network_is_rejected():
    found = analysis.summary(run("epidemic", "seeds=16", "samples=50", "contact=1.1"))
    assert min(reference_scores("epidemic", found)) > TOLERANCE


def test_neutral_colours_have_the_front_of_one_species():
    job = tomllib.loads((DATA / "networks" / "labels.toml").read_text())
    alone = {table: job[table] for table in ("parameters", "run")}
    colours, one, other = (
        analysis.summary(run(given, "seeds=30", "samples=50", f"beta={beta}", store=f"{k}.zarr"))
        for k, (given, beta) in enumerate([(job, 0.667), (alone, 0.667), (alone, 0.55)])
    )
    for name in ("velocity", "plateau", "intrinsic_width"):
        assert score(colours, one, name) < TOLERANCE < score(colours, other, name)


def test_a_pulse_has_the_speed_of_the_total_that_it_leaves_behind():
    pulse = run("epidemic", "seeds=16", "samples=50", "follow=I")
    assert reference_scores("epidemic", analysis.summary(pulse))[0] < TOLERANCE
    assert abs(pulse.species_profile.sel(species="I").mean("seed").idxmax()) < 4


def test_an_infection_that_has_ended_has_no_speed_although_the_recovered_remain():
    ds = run("epidemic", "seeds=8", "samples=50", "contact=0.3")
    assert ds.survived.all() and ds.stalled.all()
    assert np.isnan(analysis.summary(ds).speed)


def test_a_retreat_is_the_mirror_image_of_an_advance():
    reactions = {"A + B -> 2 A": "A * B / N", "A + B -> 2 B": "0.5 * A * B / N"}
    values = {"parameters": {"D": 0.5, "N": 10}, "run": {"transient": 100, "duration": 500}}
    advance, retreat = (
        analysis.summary(
            run(
                {"species": {one: {"start": 1}, other: {"ahead": 1}}, "reactions": reactions}
                | values,
                "seeds=16",
                "samples=50",
                store=f"{one}.zarr",
            )
        )
        for one, other in ("AB", "BA")
    )
    retreat["speed"] *= -1
    assert score(advance, retreat, "speed") < TOLERANCE
    assert score(advance, retreat.assign(speed=0.92 * retreat.speed), "speed") > TOLERANCE


def test_first_order_reactions_follow_the_linear_equations_step_by_step():
    job = {
        "experiment": "bulk",
        "species": {"A": {"start": 0.6}, "B": {}},
        "reactions": {"A -> B": "2 * A", "B -> 0": "B"},
        "parameters": {"D": 1, "N": 5, "lattice": "chain", "length": 4000},
        "run": {"transient": 0, "duration": 1, "samples": 10},
    }
    ds = run(job, "seeds=20")
    assert ds.substeps_used.max() == 1 and not ds.blocked.any()
    exact = np.linalg.matrix_power([[0.8, 0], [0.2, 0.9]], 10) @ [0.6, 0]
    continuous = 0.6 * np.exp(-2), 1.2 * (np.exp(-1) - np.exp(-2))
    for found, right, wrong in zip(ds.species_density[:, -1].T, exact, continuous, strict=True):
        assert mean_score(found, right) < TOLERANCE < mean_score(found, wrong)
