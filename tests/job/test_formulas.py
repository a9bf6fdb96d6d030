"""Formulas as people type them, and those that are refused."""

from pathlib import Path

import numpy as np
import pytest

import sweep
from lga.models.formula import Formula


@pytest.mark.parametrize(
    ("typed", "text"),
    [
        ("a*(1-u)", "a * (1 - u)"),
        ("a × (1 − u)·u²", "a * (1 - u) * u ** 2"),
        ("-u^2 + 1.0 + .5 + 007 + 1E3", "-u ** 2 + 1 + 0.5 + 7 + 1000"),
        ("θ * λ * lambda * Γ * k₁ * µ", "theta * lambda * lambda * Gamma * k1 * mu"),
        ("ln(u) * (a ≥ 2)\n+ u⁻¹", "log(u) * (a >= 2) + u ** (-1)"),
    ],
)
def test_each_formula_has_one_spelling(typed, text):
    assert Formula(typed).text == Formula(text).text == text


@pytest.mark.parametrize("portable", [False, True])
def test_every_operation(portable):
    u = np.linspace(0, 1, 11)
    formula = Formula(
        "where(0.2 < u <= 0.6, exp(u), tanh(9*u - 1)) + max(u, 0.3, 0) * min(u, .5) / sqrt(2) "
        "+ abs(-u)^1.5 - log(1 + u)^2 + 0.9^(200 * u) + (u == 0) - (u != 0) + (1 + u)^-2"
    )
    expected = np.where((u > 0.2) & (u <= 0.6), np.exp(u), np.tanh(9 * u - 1))
    expected += np.maximum(u, 0.3) * np.minimum(u, 0.5) / np.sqrt(2) + u**1.5 - np.log1p(u) ** 2
    expected += 0.9 ** (200 * u) + np.where(u == 0, 1, -1) + (1 + u) ** -2
    np.testing.assert_allclose(formula({"u": u}, portable), expected, atol=1e-14)


def job_file(birth, rest="B = 1", death="0"):
    text = f"[kinetics]\nbirth = '{birth}'\ndeath = '{death}'\n[parameters]\nD = 1\n{rest}\n"
    Path("job.toml").write_text(text, encoding="utf-8")
    return "job.toml"


@pytest.mark.parametrize(
    ("birth", "phrases"),
    [
        ("B * a * (1 - u) * (u - 0.5)", ["(u - 0.5)", "a = 1,", "negative", "to death"]),
        ("B * a * (1 - u) / (a - 3)^2", ["a = 3,", "inf", "finite"]),
        ("B * a * log(u)^2 * (1 - u)", ["a = 0,", "nan"]),
        ("B * a", ['birth = "B * a"', "a = 21,", "full node", "(1 - u)"]),
        ("B * (1 - u)", ["a = 0,", "stay empty"]),
        ("B * a * (1 - U)", ["unknown name 'U'", "did you mean 'u'"]),
        ("a * (1 - u)", ["parameter B is in neither", "remove it"]),
        ("B * a * (1 - u) * 9^9^9", ["a = 0,", "too large", "±100"]),
        ("B * a^1000 * (1 - u)", ["too large"]),
        ("1e30 * B * a * (1 - u)", ["substeps", "lower the rates"]),
        ("2a * B", ["write 2 * a, not 2a"]),
        ("B * a(1 - u)", ["write a * ("]),
        ("B * tan(u)", ["functions exp, log"]),
        ("0,5 * B", ["as in 0.5"]),
        ("B * (1 - u", ["brackets"]),
        ("max(B)", ["2 or more"]),
        ("", ["cannot be read"]),
        ("B * time", ["'time'", "rename it"]),
        ('__import__("os").mkdir("ran")', ["write __import__ * (...), not"]),
        ("B.real", ["'.' has no meaning"]),
        ("(" * 300 + "B" + ")" * 300, ["cannot be read"]),
        ("B" + "+1.00000" * 150, ["shorten"]),
        ("B" + "+1" * 600, ["shorten"]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_an_invalid_formula_is_refused_at_once(birth, phrases, cli):
    assert cli("run", job_file(birth), "-o", "s.zarr").refused(*phrases)
    assert [path.name for path in Path().iterdir()] == ["job.toml"]


def test_the_point_at_fault_is_named(cli):
    job = job_file("a * (1 - u) * (1 + B * u)", "B = [0, -2]\nN = 10", death="0 * B")
    assert cli("plan", job).refused("a = 6, with N = 10, B = -2")
    assert cli("plan", job_file("0", "", death="1")).refused("a = 0", "nothing to lose")
    assert cli("plan", job_file("a * (1 - u)", "beta = 1")).refused("beta is in neither")


@pytest.mark.parametrize(("used", "given"), [("θ", "theta"), ("theta", "θ"), ("kθ", "kθ")])
def test_a_greek_name_is_its_spelling(used, given):
    job = sweep.load_job(job_file(f"{used} * a * (1 - a * (1 / N))", f"{given} = [2, 3]\nN = 49"))
    assert job.grid.shape == (1, 2, 10) and job.grid.dims[1].endswith("theta")


def test_kinetics_are_not_for_an_own_function():
    with pytest.raises(sweep.FrontsweepError, match="for the automaton"):
        sweep.load_job({"kinetics": {"birth": "0"}}, experiment=lambda rng: {})


LONG = {
    "spaces added": "a*(1-u)" + "+0*a" * 150,
    "letters spelt": "a*(1-u)*max(1" + ",ε" * 490 + ")",
    "exponents written out": "a*(1-u)*min(1" + ",1e15" * 190 + ")",
    "deepest sum": "a*(1-u)" + "+0" * 248,
    "deepest calls": "abs(" * 190 + "a*(1-u)" + ")" * 190,
}


@pytest.mark.parametrize("name", LONG)
def test_a_long_formula_runs_and_is_read_again_from_its_store(name):
    job = {
        "kinetics": {"birth": LONG[name], "death": "ε * a"},
        "parameters": {"D": 1, "ε": 0},
        "run": {"seeds": 1, "transient": 0, "duration": 2, "samples": 2},
    }
    ds = sweep.run(job, "s.zarr", workers=1, progress=False)
    again = sweep.load_job(ds.attrs["job"])
    assert again.tables["kinetics"] == ds.attrs["job"]["kinetics"]
    rates = Formula(ds.attrs["job"]["kinetics"]["birth"])({"a": 6, "u": 0.5, "epsilon": 0})
    assert rates == 3 and sweep.analysis.plateaus(ds).seeds.item() == 1


@pytest.mark.parametrize(
    "birth",
    ["B" + "+0" * 499, "-" * 999 + "B", "B" + "^1" * 499, "B" + "^-1" * 333, "B" + "*u²" * 333],
    ids=lambda birth: birth[:7],
)
def test_a_formula_that_is_too_deep_is_refused_with_that_cause(birth, cli):
    assert cli("plan", job_file(birth)).refused("within one another", "in brackets")
