"""The theory for any f(u), against exact results."""

import numpy as np
import pytest

import theory
from theory import Kinetics, master


def allee(B):
    return Kinetics(lambda u: u * (1 - u) * (1 + B * u))


def bistable(theta, r=4, **start):
    return Kinetics(lambda u: r * u * u * (1 - u), lambda u: r * theta * u * (1 - u), **start)


@pytest.mark.parametrize(
    ("B", "kind"),
    [
        *((B, "pulled") for B in (-0.9, 0, 1, 2)),
        *((B, "semi-pushed") for B in (2.05, 3, 4)),
        *((B, "pushed") for B in (4.05, 10, 1000)),
    ],
)
def test_allee_fronts_have_hadeler_and_rothes_speeds_and_birzus_classes(B, kind):
    exact = 2 if B <= 2 else np.sqrt(B / 2) * (1 + 2 / B)
    assert allee(B).selected_speed == pytest.approx(exact, rel=2e-5)
    assert allee(B).linear_speed == pytest.approx(2, abs=1e-8) and allee(B).front_class == kind


@pytest.mark.parametrize("theta", [0, 0.01, 0.25, 0.5, 0.7, 0.99])
@pytest.mark.parametrize("r", [1e-3, 4])
def test_a_bistable_front_has_nagumos_speed_and_profile(theta, r):
    kinetics, z = bistable(theta, r), np.linspace(-12, 12, 49) / np.sqrt(r)
    exact = np.sqrt(r / 2) * (1 - 2 * theta)
    assert kinetics.selected_speed == pytest.approx(exact, abs=2e-5 * np.sqrt(r))
    assert kinetics.front_class == "pushed" and not kinetics.linear_speed > 0
    logistic = 1 / (1 + np.exp(np.sqrt(r / 2) * z))
    np.testing.assert_allclose(kinetics.wave_profile(z), logistic, rtol=1e-3)
    np.testing.assert_allclose(kinetics.fixed_points, sorted({0, theta, 1}), atol=1e-12)


@pytest.mark.parametrize("D", [0.0112, 0.012, 0.013, 0.1])
def test_kinetics_agrees_with_the_closed_forms_of_the_papers_equation(D):
    given, z = (D, 0.667, 1 / 120), np.linspace(-20, 20, 41)
    kinetics = Kinetics(lambda u: theory.rate(u, *given))
    assert kinetics.plateau == pytest.approx(theory.plateau(*given), abs=1e-12)
    assert kinetics.selected_speed == pytest.approx(theory.front_speed(*given), abs=1e-5)
    np.testing.assert_allclose(kinetics.wave_profile(z), theory.wave_profile(z, *given), atol=1e-4)


@pytest.mark.parametrize(
    "kinetics",
    [
        Kinetics(np.zeros_like),
        Kinetics(lambda u: u * (1 - u), lambda u: 2 * u),
        Kinetics(lambda u: np.sqrt(u) * (1 - u)),  # infinitely fast
        Kinetics(lambda u: 1 - u),
        bistable(0.3, start=0.2),
    ],
)
def test_kinetics_without_a_front_has_no_speed(kinetics):
    values = kinetics.selected_speed, kinetics.wave_profile(0), kinetics.front_diffusion(1, 9)
    assert np.isnan(values).all() and kinetics.front_class == "none"


def test_a_terrace_is_led_by_its_lower_plateau():
    terrace = Kinetics(lambda u: 10 * u * (0.4 - u) * (0.8 - u) * (1 - u))
    assert terrace.stable_points == pytest.approx([0.4, 1])
    assert terrace.plateau == pytest.approx(0.4) and terrace.front_class == "pulled"


@pytest.mark.parametrize("B", [4.5, 10, 40])
def test_the_diffusion_of_a_pushed_front_equals_its_beta_functions(B):
    """The wave is logistic, so each term of the integrals is one."""
    from scipy.special import beta

    k = np.sqrt(B / 2)
    s = (k + 1 / k) / k  # exp(vz) = ((1 − u)/u)^s

    def integral(power, weights):
        """Of u^power u²(1 − u)² exp(weights v z) dz, times 1 − u if `weights` is 2."""
        return beta(2 + power - weights * s, 2 + weights * s + (weights == 2)) / k

    terms = k**2 * (integral(1, 2) + B * integral(2, 2))
    terms += 2 * (integral(1, 2) + 2 * B * integral(2, 2) + B**2 * integral(3, 2))
    exact = 2 * terms / (2 * 100 * (k**2 * integral(0, 1)) ** 2) + 4 / 100
    assert allee(B).front_diffusion(4, 100) == pytest.approx(exact, rel=2e-3)
    assert np.isnan(allee(3).front_diffusion(4, 100))


def test_the_master_equation_takes_the_papers_rule_as_any_other():
    N, m, D = 21, 6, 0.1
    typed = Kinetics(lambda u: u * (1 - u) * N / (N - 1), lambda u: 0.333 * u)
    for function in (master.reaction_matrix, master.stationary):
        np.testing.assert_allclose(function(D, typed, N, m), function(D, 0.667, N, m), atol=1e-12)
    fronts = [master.planar_front([5, 9], (-9, 30), D, given, N) for given in (typed, 0.667)]
    assert np.diff(fronts[0].position) == pytest.approx(np.diff(fronts[1].position), rel=5e-3)


def test_the_stationary_state_of_a_bistable_reaction_is_the_fullest():
    schlogl = Kinetics(lambda u: 4 * u * u * (1 - u), lambda u: 0.5 * u)
    P = master.stationary(1.0, schlogl, 50, 4)
    c = P @ np.linspace(0, 1, 51)
    change = master.reaction_matrix(1.0, schlogl, 50, 4) + master.diffusion_matrix(c, 50)
    assert abs(change @ P).max() < 1e-14 and c == pytest.approx(schlogl.plateau, abs=0.02)
    assert master.stationary(1.0, bistable(0.7), 50, 4)[-1] == 1
    with pytest.raises(ValueError, match="not negative"):
        master.reaction_matrix(1.0, Kinetics(lambda u: u), 50, 4)


def test_the_stationary_state_of_any_kinetics_is_nan_where_D_is_missing():
    P = master.stationary([np.nan, 1.0], bistable(0.3), 5, 4)
    assert np.isnan(P[0]).all() and P[1].sum() == pytest.approx(1)
