"""The mean of rates over the binomial, against exact results."""

import numpy as np
import pytest
from scipy.stats import binom

import theory


def counts(N):
    return np.arange(N + 1), np.arange(N + 1) / N


@pytest.mark.parametrize("N", [2, 21, 500, 10_000])
def test_a_rate_is_its_mean_over_the_binomial(N):
    birth, death = np.random.default_rng(N).random((2, N + 1))
    birth[N] = death[0] = 0
    u = np.array([0, 1e-7, 0.01, 0.3, 0.5, 0.999, 1])
    exact = binom.pmf(np.arange(N + 1), N, u[:, None]) @ (birth - death) / N
    np.testing.assert_allclose(theory.mean_field(birth, death).rate(u), exact, atol=1e-12)


@pytest.mark.parametrize("k", [0, 0.1, 1, 30])
@pytest.mark.parametrize("N", [2, 21, 400])
def test_deaths_of_pairs_lower_the_plateau_but_not_the_speed(N, k):
    a, u = counts(N)
    pairs = theory.mean_field(a * (1 - u), k * a * (a - 1) / 2)
    assert pairs.plateau == pytest.approx(1 / (1 + k * N / 2))
    assert pairs.selected_speed == pairs.linear_speed == pytest.approx(2 * np.sqrt(1 - 1 / N))


def test_gompertz_growth_has_the_finite_speed_of_a_lone_particle():
    a, u = counts(40)
    gompertz = theory.mean_field(-a * np.log(u.clip(1e-9)), 0.5 * a)
    assert gompertz.selected_speed == pytest.approx(2 * np.sqrt(np.log(40) - 0.5))
    assert gompertz.front_class == "pulled"


def test_immigration_has_a_uniform_state_and_no_front():
    """For N = 3, 2 (1 − u) = 2 u²."""
    a, _ = counts(3)
    refilled = theory.mean_field(2 * (3 - a), a * (a - 1))
    assert refilled.uniform_state == pytest.approx((np.sqrt(5) - 1) / 2)
    assert refilled.front_class == "none"
    assert np.isnan([refilled.linear_speed, refilled.selected_speed]).all()


@pytest.mark.parametrize("theta", [0.1, 0.3, 0.5, 0.7, 0.9])
@pytest.mark.parametrize("N", [21, 1000])
def test_a_bistable_front_has_nagumos_speed_in_either_direction(N, theta):
    """The mean is Nagumo's cubic again, with another rate and threshold."""
    a, u = counts(N)
    front = theory.mean_field(4 * a * u * (1 - u), 4 * theta * a * (1 - u))
    rate, threshold = 4 * (N - 1) * (N - 2) / N**2, (N * theta - 1) / (N - 2)
    exact = np.sqrt(rate / 2) * (1 - 2 * threshold)
    assert front.selected_speed == pytest.approx(exact, rel=3e-5, abs=0)  # 0 at the Maxwell point
    assert front.front_class == "pushed" and front.plateau == 1 and np.isnan(front.linear_speed)


@pytest.mark.parametrize(("B", "kind"), [(0, "pulled"), (3, "semi-pushed"), (10, "pushed")])
def test_a_retreating_front_is_the_mirror_image_of_an_advancing_one(B, kind):
    """The mean is Hadeler and Rothe's cubic again, with another rate and B."""
    N, z = 100, np.linspace(-5, 5, 11)
    a, u = counts(N)
    rates = a * (1 - u) * (1 + B * u)
    ahead, back = theory.mean_field(rates, 0 * a), theory.mean_field(0 * a, rates[::-1])
    rate, push = (1 - 1 / N) * (1 + B / N), max(2, B * (N - 2) / (N + B))
    exact = np.sqrt(rate * push / 2) * (1 + 2 / push)
    assert (ahead.selected_speed, back.selected_speed) == pytest.approx((exact, -exact), rel=2e-5)
    assert back.linear_speed == -ahead.linear_speed == pytest.approx(-2 * np.sqrt(rate))
    assert back.front_class == ahead.front_class == kind and back.plateau == 1
    np.testing.assert_allclose(back.wave_profile(z), 1 - ahead.wave_profile(-z), atol=1e-9)
    np.testing.assert_allclose(back.front_diffusion(4, N), ahead.front_diffusion(4, N))


@pytest.mark.parametrize("near", [-50, 0, 2.68, 2.6833, 2.69, 50])
def test_a_guess_at_the_speed_does_not_change_it(near):
    def allee():
        return theory.Kinetics(lambda u: u * (1 - u) * (1 + 10 * u))

    assert allee().solve(near).selected_speed == allee().selected_speed


@pytest.mark.parametrize(
    ("birth", "death", "start", "message"),
    [
        ([0, 1, 0], [0, 1], 1, r"N \+ 1 rates"),
        ([0, 1, 1], [0, 0, 0], 1, r"birth\[N\] = death\[0\] = 0"),
        ([0, -1, 0], [0, 0, 0], 1, "not negative"),
        ([0, 1, 0], [0, 0, 0], 21, "between 0 and 1"),
    ],
)
def test_invalid_rates_are_refused(birth, death, start, message):
    with pytest.raises(ValueError, match=message):
        theory.mean_field(birth, death, start)


def test_rounding_does_not_tip_a_start_at_an_unstable_zero():
    a = np.arange(101)
    rates = a * a * (100 - a) / 1e4, a * (100 - a) ** 2 / 1e4
    found = [theory.mean_field(*rates, start).uniform_state for start in (0.499, 0.5, 0.501)]
    assert found == [0, 0.5, 1]
