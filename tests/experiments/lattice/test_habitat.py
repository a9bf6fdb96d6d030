"""Ground that varies in space and time, against what is known exactly."""

import tempfile

import numpy as np
import pytest
from scipy import stats
from support.stats import difference_score, mean_score

import sweep
from lga.models.habitat import Habitat, Landscape
from sweep import analysis

TOLERANCE = 3.5  # standard errors
DECAY = {
    "experiment": "bulk",
    "species": {"A": {"start": 1, "D": 0}, "B": {}},
    "reactions": {"A -> 0": "loss * A"},
    "parameters": {"D": 1, "N": 10, "lattice": "chain", "length": 2000},
    "run": {"transient": 0, "duration": 3, "samples": 3, "seeds": 1},
}
GROWTH = {
    "species": {"A": {"start": 1}},
    "reactions": {"A -> 2 A": "A * (1 - u)", "A -> 0": "loss * A"},
    "parameters": {"D": 0.5, "N": 10},
    "run": {"transient": 0, "duration": 200, "samples": 4, "seeds": 1},
}

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")


def load(job, loss, *changes):
    return sweep.load_job(job | {"habitat": job.get("habitat", {}) | {"loss": loss}}, changes)


def run(*given):
    store = f"{tempfile.mkdtemp(dir='.')}/s.zarr"
    return sweep.run(load(*given), store, progress=False, workers=1).squeeze().load()


def started(job, task=0):
    return job.experiment.start(job.grid.task(task), job.settings)


def finished(task):
    while task.advance() < 1:
        pass
    return task.simulation.domain


def test_the_decay_under_a_loss_that_varies_in_time_is_exact():
    ds = run(DECAY, "0.5 + 0.5 * sin(2 * pi * t / 4)", "seeds=40")
    middles = (np.arange(60) + 0.5) / 20
    exact = np.cumprod(1 - (0.5 + 0.5 * np.sin(np.pi * middles / 2)) / 20)[19::20]
    for time, found, right in zip((1, 2, 3), ds.density.values.T[1:], exact, strict=True):
        assert mean_score(found, right) < TOLERANCE
        assert mean_score(found, (1 - 0.5 / 20) ** (20 * time)) > TOLERANCE  # the mean loss


@pytest.mark.parametrize("lattice", ["chain", "square", "triangular"])
@pytest.mark.parametrize(
    "lethal",
    [
        "(x % 3 == 0.5) + (floor(y) % 4 == 1) + (x % 5 == 0) > 0",
        "random > 0.5",
        "random(floor(x / 3), floor(y / 2), floor(t / 1000)) > 0.5",  # worked out in the kernel
        "(abs(x - 20 - t / 1e9) < 6.2) * (random(7) < 2)",
    ],
)
def test_the_kernel_meets_the_ground_that_the_formula_gives(lattice, lethal):
    width = 1 if lattice == "chain" else 6
    changes = f"lattice={lattice}", f"width={width}", "length=50", "duration=20"
    domain = finished(started(load(DECAY, lethal, *changes)))
    rows, columns = np.indices((width, 50))
    x, y = (
        (columns + rows % 2 / 2, rows * 3**0.5 / 2) if lattice == "triangular" else (columns, rows)
    )
    is_lethal = domain.landscape.at(1.0 * x, 1.0 * y)["loss"]
    assert 0.1 < is_lethal.mean() < 0.9
    np.testing.assert_array_equal(domain.snapshot().rows, 10 * (1 - is_lethal))


@pytest.mark.parametrize("changes", [["species.W.start=0"], ["experiment=spread", "duration=25"]])
def test_a_domain_slides_over_the_ground_and_a_checkpoint_keeps_it(changes):
    # The population leaves a mark, which does not move, wherever the ground allows it.
    job = GROWTH | {
        "species": {"A": {"start": 1}, "W": {"D": 0}},
        "habitat": {"soft": "random(floor(x / 2), floor(y)) > 0.4"},
        "reactions": GROWTH["reactions"] | {"A -> A + W": "soft * A * (1 - W / N)"},
    }
    job = load(job, "0.1 * random", "follow=A", *changes)
    task = started(job)
    while task.advance() < 0.5:
        pass
    (again := started(job)).restore({name: np.array(a) for name, a in task.state().items()})
    domain = finished(task)
    np.testing.assert_equal(finished(again).state(), domain.state())
    _, x, y, (population, marks) = domain.snapshot()
    rows, columns = np.indices(marks.shape)
    soft = domain.landscape.at(*domain.stepper.lattice.distances(columns + x, rows + y))["soft"]
    assert abs(x) > 30 and not marks[soft == 0].any() and marks[(soft * population) > 7].mean() > 7


def test_random_ground_is_uniform_and_independent():
    table = {"one": "random", "other": "random", "patch": "random(floor(x / 8), floor(y / 8))"}
    x, y = np.meshgrid(np.arange(-160.0, 160), np.arange(-160.0, 160))
    fields, later = (Landscape(Habitat.typed(table), {}, seed).at(x, y) for seed in (1, 2))
    one = fields["one"]
    assert stats.kstest(one.ravel(), "uniform").pvalue > 0.001
    assert stats.kstest(one.ravel() ** 1.05, "uniform").pvalue < 0.001
    shifted = [np.roll(one, shift, (0, 1)) for shift in [(0, 1), (1, 0), (1, 1), (0, 64), (1, -1)]]
    for partner in [*shifted, one.T, one[::-1], one[:, ::-1], fields["other"], later["one"]]:
        assert mean_score(((one - 0.5) * (partner - 0.5)).ravel(), 0) < TOLERANCE
    assert len(np.unique(fields["patch"])) == 40 * 40 and np.ptp(fields["patch"][:8, :8]) == 0


def test_seeds_share_their_ground_only_with_a_landscape():
    def grounds(*changes):
        job, x = (
            load(GROWTH, "random * harm", "seeds=2", "D=[1, 2]", "harm=1", *changes),
            np.ones(1),
        )
        tasks = (started(job, k).simulation.domain for k in range(job.grid.size))
        return {domain.landscape.at(x, x)["loss"].item() for domain in tasks}

    assert [len(grounds(*given)) for given in ([], ["landscape=3"], ["landscape=[3, 4]"])] == [
        4,
        1,
        2,
    ]


def test_a_constant_drawn_at_random_differs_from_seed_to_seed():
    final = run(DECAY, "random(1)", "seeds=6").density[:, -1]
    assert final.std() > 0.1


@pytest.mark.parametrize("drift", [0.5, -0.5])
def test_a_population_rides_a_patch_that_moves_either_way(drift):
    job = GROWTH | {"species": {"A": {"start": "1 - loss / 2"}}}
    ds = run(job, "2 * (abs(x + 10 - c * t) > 10)", f"c={drift}", "duration=2000")
    assert ds.survived and np.diff(ds.position[1:]) / 500 == pytest.approx(drift, abs=0.02)


def test_kinetics_in_a_habitat_that_does_not_vary_are_those_kinetics():
    job = {
        "parameters": GROWTH["parameters"],
        "run": GROWTH["run"] | {"seeds": 20, "transient": 50},
    }

    def speed(death, **more):
        given = job | more | {"kinetics": {"birth": "a * (1 - u)", "death": death}}
        ds = sweep.run(given, f"{tempfile.mkdtemp(dir='.')}/s.zarr", progress=False).squeeze()
        travelled = (ds.position[:, -1] - ds.position[:, 1]).values
        return travelled.mean(), stats.sem(travelled)

    found = speed("loss * a", habitat={"loss": "0.3 + 0 * x"})
    assert difference_score(*found, *speed("0.3 * a")) < TOLERANCE
    assert difference_score(*found, *speed("0.4 * a")) > TOLERANCE


@pytest.mark.parametrize(
    ("loss", "changes", "substeps"),
    [
        ("where(x > 300, 30, 0)", [], 10),  # far ahead, but within reach
        ("where(x > 3000, 30, 0)", [], 1),
        ("where(x > 300, 30, 0)", ["length=400"], 1),
        ("where(x > 300, 30, 0)", ["substeps=1"], 1),  # a task may never get there
        ("30 * (t > 199)", [], 10),
        ("30 * (random < 1e-6)", [], 10),
    ],
)
def test_the_substeps_allow_for_all_the_ground_and_time_within_reach(loss, changes, substeps):
    assert started(load(GROWTH, loss, *changes)).simulation.domain.stepper.substeps == substeps


def test_a_rate_that_no_sample_could_bound_fails_the_task_with_the_fix():
    task = started(
        load(GROWTH, "where(x == 123, where(abs(t - 150) < 0.1, 30, 0), 0)", "duration=160")
    )
    with pytest.raises(ValueError, match=r"x = 123, y = \S+ and t = 149.9.*substeps to at least"):
        finished(task)


@pytest.mark.parametrize(
    ("loss", "changes", "phrase"),
    [
        ("0.01 * x", [], r"at x = -\d.*cannot be negative"),
        ("30 * (x > 10)", ["substeps=1"], "at least 10"),
        ("1 / x", [], "at x = "),
        ("A / N", [], "only on x, y, t, random and parameters"),
        ("loss + 1", [], "depends on itself"),
        ("harm", [], "unknown name 'harm'"),
        ("x > 0", ["landscape=1"], "no field of .habitat. is random"),
        ("random", ["landscape=0.5"], "landscape"),
        ("0", ["habitat.idle=x"], "idle is in no other formula"),
        ("0", ["habitat.A=x"], "both a species and a field"),
        ("0", ["habitat.t=x"], "cannot name a field"),
        ("0", ["loss=1"], "is a field"),
        ("0", ["reactions.A -> 0=loss * x * A"], "the fields of .habitat."),
        ("0", ["reactions.A -> 0=loss * random(1) * A"], "functions"),
        ("x > 0", ["species.B={D='loss'}"], "only on parameters"),
    ],
)
def test_bad_input_is_refused_with_its_fix(loss, changes, phrase):
    with pytest.raises(sweep.FrontsweepError, match=phrase):
        load(GROWTH, loss, *changes)


def test_starts_and_measures_read_the_fields():
    job = DECAY | {
        "habitat": {"lit": "(random > 0.5) * (t < 2)"},
        "species": {"A": {"start": "lit", "D": 0}, "B": {}},
        "measure": {"stray": "A * (1 - lit)", "missing": "(N - A) * lit"},
    }
    ds = run(job, "1e-9")
    assert not ds.missing.any() and (ds.stray == [0, 0, 1, 1] * ds.density * 10).all()


@pytest.mark.parametrize(
    ("loss", "is_warned_of"),
    [
        ("0.2 * (t % 1 < 0.02)", True),
        ("0.2 * (abs(t - 50) < 0.07)", True),
        ("1 + cos(2 * pi * t / 0.05)", True),  # the same at the middle of every step
        ("1 + cos(t)", False),
        ("t % 20 < 10", False),
        ("abs(x - t) > 4", False),
    ],
)
def test_a_field_that_changes_within_a_step_is_warned_of(loss, is_warned_of):
    warnings = " ".join(load(DECAY, loss, "duration=100").warnings)
    assert ("changes within a step" in warnings) == is_warned_of


@pytest.mark.slow
def test_what_a_moving_frame_cannot_know_of_its_habitat_is_warned_of():
    def warnings(loss, *changes):
        ds = run(GROWTH, loss, "seeds=3", "transient=100", "duration=500", "samples=30", *changes)
        return analysis.summary(ds).warnings.item()

    assert "lived on further back" in warnings("3 * (x > 50) * (t > 300)")
    assert "further back" not in warnings("3 * (t > 300)", "length=1500")
    assert "varies with the ground" in warnings("0.8 * (x % 100 < 50)")
    assert "varies with the ground" not in warnings("0.8 * (x % 4 < 2)")
