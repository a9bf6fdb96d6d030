import numpy as np
import pytest
from numpy.testing import assert_allclose

import theory

ALPHA, BETA = 1 / 120, 0.667


def speeds(front):
    return np.diff(front.position) / np.diff(front.time)


def ablowitz_zeppetella(x, t):
    return (1 + np.exp((x - 5 / np.sqrt(6) * t) / np.sqrt(6))) ** -2


def test_solve_front_converges_on_the_ablowitz_zeppetella_wave():
    errors = []
    for spacing in (0.2, 0.1):
        x = np.arange(-50, 70, spacing)
        front = theory.solve_front([0, 10], x, 1, 1, 0, initial=ablowitz_zeppetella(x, 0))
        errors.append(np.abs(front.profile[-1] - ablowitz_zeppetella(x, 10)).max().item())
    assert errors[1] < 1e-3
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.02)
    assert speeds(front) == pytest.approx([5 / np.sqrt(6)], rel=3e-4)


def test_a_steep_front_relaxes_as_one_over_t():
    t = np.array([50, 100, 200])
    times = np.ravel([t - 1, t + 1], order="F")
    coarse, fine = (
        speeds(theory.solve_front(times, np.arange(-20, 480, spacing), 1, 1, 0))[::2]
        for spacing in (0.4, 0.2)
    )
    speed = (4 * fine - coarse) / 3  # Richardson: the grid's error rivals the terms under test
    residual = speed - (2 - 1.5 / t * (1 - np.sqrt(np.pi / t)))
    assert abs(residual[-1]) < 0.1 * 1.5 / t[-1]
    # What is left is of order 1/t², up to a logarithm. A wrong term would fall more slowly.
    assert_allclose(np.log2(residual[:-1] / residual[1:]), 2, atol=0.25)


@pytest.mark.parametrize("D", [0.013, 0.1])
def test_solve_front_agrees_with_py_pde(D):
    pde = pytest.importorskip("pde")
    grid = pde.CartesianGrid([(-15, 35)], 250)
    x = grid.axes_coords[0]
    start = 0.8 / (1 + np.exp(3 * x))

    class Corrected(pde.PDEBase):
        def evolution_rate(self, a, t=0):
            curvature = a.laplace({"derivative": 0}, backend="scipy")
            return curvature + a * (BETA - a) - ALPHA / D * a * (1 - a) ** 2

    expected = Corrected().solve(
        pde.ScalarField(grid, start),
        t_range=10,
        dt=0.01,
        solver="runge-kutta",
        adaptive=False,
        backend="numpy",
        tracker=None,
    )
    front = theory.solve_front(10, x, D, BETA, ALPHA, initial=start)
    assert_allclose(front.profile[-1], expected.data, atol=1e-6)


@pytest.mark.parametrize(("D", "beta"), [(0.0112, BETA), (0.012, BETA), (0.013, BETA), (0.003, 1)])
def test_a_step_reaches_the_pushed_or_bistable_wave(D, beta):
    x = np.arange(-150, 200, 0.2)
    front = theory.solve_front([200, 300], x, D, beta, ALPHA)
    assert speeds(front) == pytest.approx([theory.front_speed(D, beta, ALPHA)], abs=5e-4)
    wave = theory.wave_profile(x - front.position[-1].item(), D, beta, ALPHA)
    assert_allclose(front.profile[-1], wave, atol=2e-3)


def test_a_step_reaches_the_pulled_speed_below_beta_one_half():
    D, beta = 0.03, 0.4
    front = theory.solve_front([900, 1100], np.arange(-50, 950, 0.5), D, beta, ALPHA)
    speed = theory.front_speed(D, beta, ALPHA)
    bramson_lag = 3 / (speed * 1000)
    assert speeds(front) == pytest.approx([speed - bramson_lag], abs=2e-3)


def test_without_a_plateau_the_step_dies():
    front = theory.solve_front([0, 200], np.linspace(-50, 50, 201), 0.01, BETA, ALPHA)
    assert front.profile[0].max() == BETA
    assert front.profile[1].max() < 1e-6


def test_position_starts_at_zero_and_is_nan_once_the_front_meets_the_end():
    front = theory.solve_front([0, 20], np.linspace(-10, 10, 90), 1, 1, 0)
    assert_allclose(front.position, [0, np.nan], atol=1e-12)
