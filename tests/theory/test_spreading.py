import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import theory
from theory import master

KINDS = ["mean_field", "shared_direction", "master"]


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("mean_field", [2.1084, 2.0310, 2.0166]),
        ("shared_direction", [2.0715, 1.9848, 1.9694]),
        ("master", [2.0429, 2.0182, 2.0104]),
    ],
)
def test_spreading_speeds_match_the_reference_values(kind, expected):
    speed = theory.spreading_speed([0.1, 0.5, 1], 0.667, 21, "triangular", kind)
    assert_allclose(speed, expected, atol=5e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("lattice", "g"), [("triangular", 1.5), ("square", 1), ("chain", 1)])
def test_spreading_speeds_tend_to_the_continuum_limit(kind, lattice, g):
    speed = theory.spreading_speed(100, 1, 1000, lattice, kind)
    assert speed == pytest.approx(2 * np.sqrt(g), rel=2e-3)


@pytest.mark.parametrize(("N", "D", "substeps"), [(2, 0.2, 3), (21, 0.01, 16)])
def test_the_master_speed_matches_a_dense_eigenproblem(N, D, substeps):
    identity = np.eye(N + 1)
    substep = identity + master.reaction_matrix(D, 0.9, N, 2) / (2 * substeps)

    def speed(decay):
        diffuse = identity + master.diffusion_matrix(0, N)
        diffuse[1] += (1 + np.cosh(decay)) / 2 * np.arange(N + 1) / N
        step = (diffuse @ np.linalg.matrix_power(substep, substeps))[1:, 1:]
        return np.log(np.abs(np.linalg.eigvals(step)).max()) / decay * 4 * N * np.sqrt(D)

    actual = theory.spreading_speed(D, 0.9, N, "square", "master", substeps=substeps)
    assert actual == pytest.approx(minimize_scalar(speed, bounds=(0.1, 20)).fun)


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_spreads_without_growth(kind):
    assert np.isnan(theory.spreading_speed(0.5, [0, np.nan], 21, kind=kind)).all()


def test_the_master_equation_spreads_only_above_its_threshold():
    below, above = theory.spreading_speed(0.03, [0.12, 0.16], 21, kind="master")
    assert np.isnan(below)
    assert above > 0


def test_fast_reaction_advances_a_chain_whenever_the_direction_is_forward():
    D, N = 0.001, 2
    spacings_a_step = theory.spreading_speed(D, 1, N, "chain") * np.sqrt(D) / (2 * N * D)
    assert spacings_a_step == pytest.approx(0.5)
    assert np.isnan(theory.brunet_derrida_speed(D, 1, N, "chain", 1))


def test_substeps_are_needed_once_a_reaction_probability_passes_1():
    auto = theory.spreading_speed([0.0760, 0.0758], 0.667, 21)
    assert_allclose(auto, theory.spreading_speed([0.0760, 0.0758], 0.667, 21, substeps=[1, 2]))
    with pytest.raises(ValueError, match="use 2 or more"):
        theory.spreading_speed(0.0758, 0.667, 21, substeps=1)


def test_brunet_derrida_tends_to_its_continuum_form():
    beta, N, width = 0.25, 1000, np.array([4, 4000])
    slowed = theory.brunet_derrida_speed(100, beta, N, "square", width)
    slowing = theory.spreading_speed(100, beta, N, "square") - slowed
    assert_allclose(slowing, np.pi**2 * np.sqrt(beta) / np.log(beta * N * width) ** 2, rtol=3e-3)


def test_brunet_derrida_is_nan_for_too_few_particles():
    assert np.isnan(theory.brunet_derrida_speed(1, [0, 0.25, 0.5, 1], 2, "chain", 1)).all()
