"""No name is read as another in silence, and a key that is not taken is refused with the reason."""

from pathlib import Path

import pytest

import sweep

KINETICS = {"birth": "a * (1 - u) * (1 + Km * u)"}


def hill(**more):
    return {"kinetics": KINETICS, "parameters": {"D": 1, "Km": 1}} | more


def any_names(rng, N=100, Rate=1, **others):
    return N


def misread(job):
    return [warning for warning in job.warnings if "is read as" in warning]


@pytest.mark.parametrize(
    ("job", "changes", "told"),
    [
        (hill(parameters={"D": 1, "Km": 1, "n": 2}), [], "n is read as N"),
        (hill(parameters={"d": 1, "Km": 1}), [], "d is read as D"),
        (hill(parameters={"D": 1, "km": 1}), [], "km is read as Km"),
        (hill(), ["n=2"], "n is read as N"),
        (hill(), ["parameters.d=2"], "d is read as D"),
        (hill(points=[{"n": 2}, {"n": 3}]), [], "n is read as N"),
        (
            hill(
                search={"parameter": "n", "between": [2, 9], "where": {"velocity": 1}, "error": 1}
            ),
            [],
            "n is read as N",
        ),
        ({"parameters": {"D": 1, "beta": 1, "n": 2}}, [], "n is read as N"),
        ({"experiment": any_names, "parameters": {"n": 2}}, [], "n is read as N"),
        ({"experiment": any_names, "parameters": {"rate": 2}}, [], "rate is read as Rate"),
        ({"experiment": any_names, "parameters": {"K": 2}}, ["k=3"], "k is read as K"),
    ],
)
def test_a_name_that_is_read_in_another_case_is_told(job, changes, told):
    (warning,) = misread(sweep.load_job(job, changes))
    assert told in warning


@pytest.mark.parametrize(
    "job",
    [
        {"parameters": {"D": 1, "β": 1, "Lattice": "square"}},
        {
            "kinetics": {"birth": "θ * a * (1 - u)^n"},
            "parameters": {"D": 1, "θ": 1, "n": 2, "N": 9},
        },
        {"experiment": any_names, "parameters": {"n": 2, "N": 3}},
    ],
)
def test_a_name_that_can_mean_only_one_thing_is_not_told(job):
    assert not misread(sweep.load_job(job))


def test_a_leftover_exponent_still_runs_as_it_did_but_is_told(cli):
    Path("job.toml").write_text(
        "kinetics.birth = 'a * (1 - u)'\nparameters = { D = 0.5, n = 2 }\n"
        "run = { seeds = 1, transient = 0, duration = 5, samples = 2 }"
    )
    for words in (["plan"], ["run", "-o", "s.zarr", "--workers=1"]):
        assert "Warning: n is read as N" in cli(*words, "job.toml").succeeded()
    assert sweep.open("s.zarr").N == 2


def test_an_override_goes_to_the_parameter_of_its_exact_name():
    job = sweep.load_job({}, "Transient=3", experiment=lambda rng, Transient=1: 0)
    assert job.grid.axes["Transient"] == (3,) and not job.settings


@pytest.mark.parametrize(
    ("experiment", "has_kinetics", "key", "reason"),
    [
        ("spread", True, "initial_density", "always starts from one full node"),
        ("spread", False, "initial_density", "always starts from one full node"),
        ("spread", True, "width", "grows with its cluster"),
        ("bulk", True, "frame", "only a front"),
        ("front", False, "initial_density", "starts from its plateau"),
        ("front", True, "u", "u is a/N"),
    ],
)
def test_a_key_that_is_not_taken_is_refused_with_the_reason(experiment, has_kinetics, key, reason):
    job = (hill() if has_kinetics else {"parameters": {"D": 1, "beta": 1}}) | {
        "experiment": experiment
    }
    for source, changes in [
        (job | {"parameters": job["parameters"] | {key: 1}}, []),
        (job | {"points": [{key: 1}]}, []),
        (job, [f"{key}=1"]),
    ]:
        with pytest.raises(sweep.FrontsweepError, match=reason):
            sweep.load_job(source, changes)


def test_a_formula_that_uses_a_key_of_the_lattice_is_told():
    job = {"kinetics": {"birth": "a * (1 - u) * exp(-u / width)"}, "parameters": {"D": 1}}
    assert "width, which is also the strip width" in " ".join(sweep.load_job(job).warnings)
