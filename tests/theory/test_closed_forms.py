import numpy as np
import pytest
from numpy.testing import assert_allclose

import theory

ALPHA, BETA = 1 / 120, 0.667


def test_closed_forms_at_the_papers_parameters():
    assert theory.alpha(21, 6) == pytest.approx(ALPHA)
    assert theory.critical_diffusion(BETA, ALPHA) == pytest.approx(0.0125, abs=5e-5)
    D = [0.1, 0.5, 1.0]
    assert_allclose(theory.v_min(D, BETA, ALPHA), [1.528, 1.613, 1.623], atol=5e-4)
    assert_allclose(theory.plateau(D, BETA, ALPHA), [0.657208, 0.665131, 0.666071], atol=5e-7)
    assert theory.v_min(1.0, BETA, theory.alpha(21, 4)) == pytest.approx(1.618, abs=5e-4)
    assert theory.v_min(0.5, BETA, theory.alpha(21, 2)) == pytest.approx(1.571, abs=5e-4)


@pytest.mark.parametrize("alpha", [0, 1e-15])
def test_a_vanishing_correction_leaves_mean_field(alpha):
    beta = np.array([0.01, 0.5, 1])
    assert_allclose(theory.plateau(1, beta, alpha), beta, rtol=1e-12)
    assert_allclose(theory.front_speed(1, beta, alpha), theory.v_mean_field(beta), rtol=1e-12)
    assert theory.v_mean_field(0.25) == 1


def test_fixed_points_and_zones_match_the_roots_of_the_rate():
    rng = np.random.default_rng(0)
    samples = np.linspace(-1, 1, 4)
    seen = set()
    for D, beta in zip(ALPHA * rng.uniform(0.1, 6, 600), rng.uniform(size=600), strict=True):
        cubic = np.polyfit(samples, theory.rate(samples, D, beta, ALPHA), 3)
        roots = np.sort(np.roots(cubic[:3]))[::-1]
        if np.iscomplexobj(roots):
            roots, zone = [np.nan, np.nan], 1
        else:
            zone = {2: 2, 0: 3, 1: 4}[np.sum(roots > 0)]
        assert_allclose(theory.fixed_points(D, beta, ALPHA), roots, atol=1e-9)
        assert theory.zone(D, beta, ALPHA) == zone
        assert np.isnan(theory.plateau(D, beta, ALPHA)) == (zone in (1, 3))
        seen.add(zone)
    assert seen == {1, 2, 3, 4}


@pytest.mark.parametrize("N", [2, 21, 1000])
def test_points_on_the_boundaries_survive_rounding(N):
    alpha, beta = theory.alpha(N, 6), np.linspace(0.01, 0.99, 50)
    critical, fold = theory.critical_diffusion(beta, alpha), 4 * alpha * (1 - beta)
    assert np.all(theory.v_min(critical, beta, alpha) == 0)
    assert_allclose(*theory.fixed_points(fold, beta, alpha), atol=1e-12)
    for D in (critical, fold):
        assert np.array_equal(theory.zone(D, beta, alpha), np.where(beta > 0.5, 2, 3))


def test_what_does_not_exist_is_nan():
    assert np.isnan(theory.critical_diffusion(0, ALPHA))
    assert np.isnan(theory.v_min(0.012, BETA, ALPHA))
    assert np.isnan(theory.fixed_points(1, BETA, 0)[1])
    assert np.isnan(theory.front_speed([1e-3, 1, 1], 0, [ALPHA, ALPHA, 0])).all()


@pytest.mark.parametrize("v", [0.3, 2.5])
def test_eigenvalues_are_those_of_the_travelling_wave_system(v):
    parameters = (0.012, BETA, ALPHA)
    for a in (0, *theory.fixed_points(*parameters)):
        slope = np.diff(theory.rate([a - 1e-6, a + 1e-6], *parameters))[0] / 2e-6
        expected = np.sort_complex(np.linalg.eigvals([[0, 1], [-slope, -v]]))[::-1]
        assert_allclose(theory.eigenvalues(a, v, *parameters), expected, atol=1e-8)


def test_the_leading_edge_oscillates_only_below_v_min():
    v = theory.v_min(0.1, BETA, ALPHA) * np.array([0.999, 1, 1.001])
    first, _ = theory.eigenvalues(0, v, 0.1, BETA, ALPHA)
    assert (first.imag != 0).tolist() == [True, False, False]


def test_front_regimes_at_the_papers_beta():
    D = [0.011, 0.0112, 0.012, 0.013, 0.014377, 0.014379]
    regimes = ["none", "bistable", "bistable", "pushed", "pushed", "pulled"]
    assert theory.front_regime(D, BETA, ALPHA).tolist() == regimes
    assert_allclose(theory.front_speed([0.012, 0.013], BETA, ALPHA), [0.1836, 0.3818], atol=2e-4)
    assert theory.v_min(0.013, BETA, ALPHA) == pytest.approx(0.3223, abs=5e-5)


def test_fronts_are_only_pulled_up_to_beta_one_half():
    D = np.geomspace(1e-3, 10, 2000)[:, None]
    assert set(theory.front_regime(D, np.linspace(0, 0.5, 21), ALPHA).flat) == {"none", "pulled"}
    assert {"pushed", "bistable"} < set(theory.front_regime(D, 0.55, ALPHA).flat)


@pytest.mark.parametrize("beta", [0.55, BETA, 1])
def test_the_speed_is_continuous_and_never_below_v_min(beta):
    D = ALPHA / beta * np.linspace(0.995, 4, 20_001)
    speed = theory.front_speed(D, beta, ALPHA)
    assert np.all((np.diff(speed) > 0) & (np.diff(speed) < 2e-3))
    assert not np.any(speed < theory.v_min(D, beta, ALPHA))


@pytest.mark.parametrize(("D", "beta"), [(0.0112, BETA), (0.012, BETA), (0.004, 1), (0.005, 1)])
def test_a_bistable_front_follows_the_equal_area_rule(D, beta):
    a = np.linspace(0, theory.plateau(D, beta, ALPHA), 1000)
    area = np.trapezoid(theory.rate(a, D, beta, ALPHA), a)
    assert np.sign(theory.front_speed(D, beta, ALPHA)) == np.sign(area)
