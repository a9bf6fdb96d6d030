import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import theory
from theory import master


def concentration(distribution):
    return distribution @ np.linspace(0, 1, distribution.shape[-1])


def test_the_matrices_at_N_2_match_those_worked_by_hand():
    # h = 1/8
    reaction = np.array([[0, 0.25, 0], [0, -1.25, 0.5], [0, 1, -0.5]]) / 8
    assert_allclose(master.reaction_matrix(2, 0.75, 2, 2), reaction)
    assert_allclose(
        master.diffusion_matrix(0.2, 2), [[-0.2, 0.4, 0], [0.2, -0.5, 0.8], [0, 0.1, -0.8]]
    )


@pytest.mark.parametrize("N", [2, 21, 1000])
@pytest.mark.parametrize("c", [0, 0.3, 1])
def test_diffusion_keeps_the_binomial(N, c):
    binomial = master.binomial(c, N)
    assert binomial.sum() == pytest.approx(1)
    assert concentration(binomial) == pytest.approx(c)
    assert_allclose(master.diffusion_matrix(c, N) @ binomial, 0, atol=1e-14)


@pytest.mark.parametrize("N", [2, 7, 21, 200])
@pytest.mark.parametrize(("c", "beta"), [(0.1, 0), (0.4, 0.667), (0.8, 1)])
def test_the_correction_follows_from_the_two_matrices(N, c, beta):
    D, m = 0.3, 6
    a, h = np.arange(N + 1), 1 / (m * N * D)
    reaction, binomial = master.reaction_matrix(D, beta, N, m), master.binomial(c, N)
    by_mean = binomial * (a - N * c) / (N * c * (1 - c))
    source = reaction @ binomial - (a @ reaction @ binomial) * by_mean
    # W^D is singular; adding this projector picks the solution that sums to 0.
    first = -np.linalg.solve(master.diffusion_matrix(c, N) + binomial[:, None], source)

    assert_allclose(master.first_correction(c, D, beta, N, m), first, atol=1e-12)
    paper_term = N * h**2 / (N - 1) * N * c * (1 - c) ** 2
    assert -a @ reaction @ first == pytest.approx(paper_term, rel=1e-9, abs=0)
    rate = a @ reaction @ (binomial + first) / (N * h)
    assert rate == pytest.approx(theory.rate(c, D, beta, theory.alpha(N, m)), rel=1e-9)


@pytest.mark.parametrize("N", [2, 21, 1000])
def test_the_first_correction_leaves_an_error_of_second_order(N):
    D, beta = np.array([2, 4, 8]), 0.667
    exact = master.stationary(D, beta, N, 6)
    c = theory.plateau(D, beta, theory.alpha(N, 6))
    binomial = master.binomial(c, N)
    corrected = binomial + master.first_correction(c, D, beta, N, 6)
    for approximation, order in [(binomial, 1), (corrected, 2)]:
        error = np.abs(approximation - exact).sum(axis=-1)
        assert_allclose(-np.diff(np.log2(error)), order, atol=0.06)


def test_reference_plateaus_and_thresholds():
    plateaus = concentration(master.stationary([0.1, 0.5, 1], 0.667, 21, 6))
    assert_allclose(plateaus, [0.662359, 0.665469, 0.666163], atol=5e-7)
    assert_allclose(master.extinction_threshold([0.03, 0.1], 21, 6), [0.1489, 0.0674], atol=5e-5)


@pytest.mark.parametrize(
    ("D", "beta", "N"), [(0.5, 0.5, 2), (0.005, 0.667, 21), (0.03, 0.15, 21), (0.01, 0.9, 1000)]
)
def test_the_stationary_state_is_a_self_consistent_null_vector(D, beta, N):
    state = master.stationary(D, beta, N, 6)
    c = concentration(state)
    generator = master.reaction_matrix(D, beta, N, 6) + master.diffusion_matrix(c, N)
    assert c > 1e-4
    assert state.sum() == pytest.approx(1)
    assert_allclose(generator @ state, 0, atol=1e-12)


@pytest.mark.parametrize("N", [2, 21, 1000])
def test_the_stationary_state_fills_continuously_from_the_threshold(N):
    threshold = master.extinction_threshold(0.03, N, 6)
    beta = [0, threshold * (1 - 1e-6), threshold * (1 + 1e-6), 1]
    none, below, above, full = concentration(master.stationary(0.03, beta, N, 6))
    assert none == below == 0 < above < 1e-5
    assert full == 1


@pytest.mark.parametrize("N", [2, 21])
def test_the_threshold_is_where_an_eigenvalue_crosses_zero(N):
    def leading_eigenvalue(beta):
        linear = (master.reaction_matrix(0.02, beta, N, 4) + master.diffusion_matrix(0, N))[1:, 1:]
        linear[0] += np.arange(1, N + 1) / N
        return np.linalg.eigvals(linear).real.max()

    assert master.extinction_threshold(0.02, N, 4) == pytest.approx(
        brentq(leading_eigenvalue, 0, 1)
    )


@pytest.mark.parametrize("N", [2, 1000])
def test_the_threshold_tends_to_the_papers_line(N):
    ratio = master.extinction_threshold(1000, N, 6) / (theory.alpha(N, 6) / 1000)
    assert ratio == pytest.approx(1, abs=1e-3)
