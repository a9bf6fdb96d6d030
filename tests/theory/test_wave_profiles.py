import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import theory

ALPHA = 1 / 120


@pytest.mark.parametrize(
    "parameters",
    [
        (1, 1, 0),
        (0.1, 0.2, ALPHA),
        (0.1, 0.667, ALPHA),
        (0.014379, 0.667, ALPHA),
        (0.013, 0.667, ALPHA),
        (0.0112, 0.667, ALPHA),
        (0.003, 1, ALPHA),
    ],
)
def test_the_wave_solves_its_equation(parameters):
    z, dz = np.linspace(-120, 120, 24_001, retstep=True)
    a, height = theory.wave_profile(z, *parameters), theory.plateau(*parameters)
    residual = (
        np.diff(a, n=2) / dz**2
        + theory.front_speed(*parameters) * (a[2:] - a[:-2]) / (2 * dz)
        + theory.rate(a[1:-1], *parameters)
    )
    assert np.abs(residual).max() < 1e-5
    assert np.all(np.diff(a) <= 0)
    assert_allclose(a[[0, z.size // 2, -1]], [height, height / 2, 0], atol=1e-6)


def test_a_pulled_tail_is_z_times_an_exponential():
    z = np.array([100, 200, 300])
    prefactor = theory.wave_profile(z, 1, 1, 0) * np.exp(z)
    assert prefactor[2] - prefactor[1] == pytest.approx(prefactor[1] - prefactor[0], rel=1e-5)
    assert prefactor[1] > 1.9 * prefactor[0]


def test_profiles_reach_their_limits_far_away():
    z = [-np.inf, -1e6, 1e6, np.inf, np.nan]
    assert_allclose(theory.wave_profile(z, 1, 1, 0), [1, 1, 0, 0, np.nan])
    assert_allclose(theory.app_profile(z, 2), [1, 1, 0, 0, np.nan])


def test_no_front_has_no_profile():
    assert np.isnan(theory.wave_profile(0, 0.01, 0.667, ALPHA))
    assert np.isnan(theory.app_profile(0, 1.9))


def fisher_wave(z, v):
    departure, deficit = (np.sqrt(v**2 + 4) - v) / 2, 1e-8
    solution = solve_ivp(
        lambda _, y: (y[1], -v * y[1] - y[0] * (1 - y[0])),
        (0, 40 * v),
        (1 - deficit, -departure * deficit),
        rtol=1e-10,
        atol=1e-14,
        dense_output=True,
        events=lambda _, y: y[0] - 0.5,
    )
    return solution.sol(z + solution.t_events[0][0])[0]


def test_the_approximate_profile_errs_at_fourth_order_in_one_over_v():
    scaled = np.linspace(-8, 8, 200)
    slow, fast = (
        np.abs(theory.app_profile(scaled * v, v) - fisher_wave(scaled * v, v)).max()
        for v in (6, 12)
    )
    assert np.log2(slow / fast) == pytest.approx(4, abs=0.2)
