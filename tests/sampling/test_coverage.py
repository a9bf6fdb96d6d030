"""The samplers' own rules, on responses whose answers are known."""

import numpy as np
import pytest
from scipy.special import expit, stdtrit

from sweep.analysis.statistics import crossing
from sweep.analysis.statistics.crossing import Response, find_crossing
from sweep.job.adaptive import Search, Until
from sweep.sampling import until
from sweep.sampling.search import SearchSampler

TRIALS = 2000  # so 93 to 97% is 95% within 4 standard errors


def seen_in(samples, is_share=False):
    n = np.array([len(one) for one in samples], float)
    mean = np.array([one.mean() for one in samples])
    error = np.array([one.std(ddof=1) for one in samples]) / np.sqrt(n)
    if is_share:
        error = np.sqrt(n * mean * (1 - mean) + 0.25) / (n + 1)
    return {"y": Response(0 * n, mean, error, n)}


def until_trials(draw, needed, least):
    """The coverage of the 95% interval, and the mean seeds over those needed."""
    sampler = until.UntilSampler(Until({"y": needed**-0.5}, least, 10 * needed + 100))
    rng, covered, used = np.random.default_rng(needed + least), 0, 0
    for _ in range(TRIALS):
        values, counts = draw(rng, 10 * needed + 100), sampler.first()
        while counts is not None:
            seen = seen_in([values[: counts[0]]])
            counts = sampler.decide(counts, seen).counts
        _, mean, error, n = (array.item() for array in seen["y"])
        covered, used = covered + (abs(mean) < stdtrit(n - 1, 0.975) * error), used + n
    print(result := (covered / TRIALS, used / TRIALS / needed))
    return result


def normal(rng, size):
    return rng.standard_normal(size)


@pytest.mark.parametrize(("needed", "least"), [(5, 2), (30, 2), (30, 20), (100, 10), (1000, 20)])
def test_the_errors_of_until_cover_the_truth_and_it_wastes_few_seeds(needed, least):
    coverage, cost = until_trials(normal, needed, least)
    assert 0.93 < coverage < 0.97 and (needed < 100 or cost < 1.3)


def test_stopping_at_the_first_small_error_is_rejected(monkeypatch):
    monkeypatch.setattr(until, "_safety_factor", lambda used: 1)
    monkeypatch.setattr(until, "_next_count", lambda seeds, *_: seeds + 1)
    assert until_trials(normal, 30, 2)[0] < 0.9


@pytest.mark.parametrize(("needed", "low", "high"), [(30, 0.8, 0.9), (300, 0.91, 0.96)])
def test_until_on_skewed_data_is_as_the_manual_says(needed, low, high):
    def squares(rng, size):
        return (rng.standard_normal(size) ** 2 - 1) / np.sqrt(2)

    assert low < until_trials(squares, needed, 20)[0] < high


def search_once(mean, noise, rng, level=0.5, error=0.003):
    x = np.linspace(0.02, 0.6, 257)
    sampler = SearchSampler(Search("x", tuple(x), "y", level, error, 10, 1000))
    samples, counts = [np.empty(0)] * len(x), sampler.first()
    while counts is not None:
        for i in (tried := np.flatnonzero(counts)):
            size = counts[i] - len(samples[i])
            new = rng.normal(mean(x[i]), noise, size) if noise else rng.random(size) < mean(x[i])
            samples[i] = np.append(samples[i], new)
        seen, total = seen_in([samples[i] for i in tried], not noise), counts.sum()
        counts, trouble = sampler.decide(counts, seen)
    response = seen["y"]._replace(x=x[tried], y=seen["y"].y - level)
    return find_crossing(response, error, x[1] - x[0]), total, trouble


def gompertz(z):
    return np.exp(-np.log(2) * np.exp(-np.clip(z, -50, 50)))


# As functions of the distance from the crossing; and their noise, if they are not shares.
RESPONSES = {
    "symmetric": (lambda d: expit(d / 0.02), 0),
    "lopsided": (lambda d: gompertz(d / 0.03), 0),
    "sharp and lopsided": (lambda d: 1 - gompertz(d / 0.012), 0),
    "curved mean": (lambda d: 0.5 * np.exp(6 * d), 0.1),
    "kinked mean": (lambda d: 0.5 + d * (1 if d < 0 else 3), 0.05),
}
SLOW = pytest.mark.validation


@pytest.mark.parametrize(
    "shape", [pytest.param(shape, marks=[] if shape == "lopsided" else SLOW) for shape in RESPONSES]
)
@pytest.mark.slow
def test_the_errors_of_a_search_cover_the_true_crossing(shape):
    (mean, noise), rng, found = RESPONSES[shape], np.random.default_rng(0), []
    for truth in rng.uniform(0.2, 0.4, 3000):
        answer, tasks, trouble = search_once(lambda x, truth=truth: mean(x - truth), noise, rng)
        assert trouble or answer.error <= 0.003
        hits = [answer.low <= place <= answer.high for place in (truth, truth + 0.006)]
        found.append([*hits, tasks, bool(trouble)])
    print(shape, result := np.mean(found, axis=0))
    coverage, of_a_wrong_place, _, troubles = result
    least = 0.93 if shape != "kinked mean" else 0.75  # no parabola fits a kink
    assert least < coverage < 0.97 and of_a_wrong_place < 0.7 and troubles < 0.005


@pytest.mark.parametrize(
    ("mean", "noise", "verdict"),
    [
        (lambda x: 0.1 * x, 0.01, crossing.NO_CROSSING),
        (lambda x: 1.0, 0, crossing.NO_CROSSING),
        (lambda x: 0.5, 0, crossing.UNCLEAR),
        (lambda x: 0.2 < x < 0.4, 0, crossing.NOT_MONOTONIC),
        (lambda x: np.sin(15 * x), 0.05, crossing.NOT_MONOTONIC),
        (lambda x: np.nan, 1, crossing.NO_ESTIMATE),
    ],
)
def test_a_search_finds_no_crossing_where_there_is_none(mean, noise, verdict):
    answer, _, trouble = search_once(mean, noise, np.random.default_rng(0))
    assert verdict == answer.verdict and verdict in trouble and np.isnan(answer.value)


@pytest.mark.parametrize(
    ("mean", "noise"), [(lambda x: x > 0.3333, 0), (lambda x: 0.5 * (x / 0.3333) ** 9, 1e-300)]
)
def test_a_step_or_a_noiseless_response_is_bracketed(mean, noise):
    answer, tasks, trouble = search_once(mean, noise, np.random.default_rng(0))
    assert answer.low < 0.3333 < answer.high and tasks < 250 and not trouble
