import numpy as np
import pytest
from numpy.testing import assert_allclose

import theory
from theory import master


@pytest.mark.parametrize(
    ("lattice", "D", "beta", "N"),
    [
        ("triangular", 0.1, 0.667, 21),
        ("triangular", 0.01, 0.667, 21),
        ("square", 0.5, 1, 2),
        ("chain", 0.2, 0.5, 7),
    ],
)
def test_the_front_approaches_the_spreading_speed(lattice, D, beta, N):
    expected = theory.spreading_speed(D, beta, N, lattice, "master") * np.sqrt(D)
    front = master.planar_front([80, 160, 320], (-10, 320 * expected + 30), D, beta, N, lattice)
    early, late = np.diff(front.position) / np.diff(front.time)
    assert early < late < expected
    # A pulled front lags by a term in 1/t, which this removes.
    assert 2 * late - early == pytest.approx(expected, rel=3e-3)
    assert front.occupancy.min() >= 0
    assert_allclose(front.occupancy.sum("a"), 1)


def test_a_step_is_reaction_in_substeps_then_diffusion():
    D, beta, N, substeps = 0.05, 0.667, 5, 6
    h = 1 / (2 * N * D)
    front = master.planar_front([0, h], (-2, 2), D, beta, N, "chain", substeps=substeps)
    substep = np.eye(N + 1) + master.reaction_matrix(D, beta, N, 2) / substeps
    reacted = np.linalg.matrix_power(substep, substeps) @ master.binomial(beta, N)
    c, empty = reacted @ np.arange(N + 1) / N, master.binomial(0, N)
    expected = [
        state + master.diffusion_matrix(around, N) @ state
        for state, around in [(reacted, c), (reacted, c / 2), (empty, c / 2), (empty, 0)]
    ]
    assert_allclose(front.occupancy[1], expected, atol=1e-15)
    assert front.position[0] == pytest.approx(0)


def test_ending_a_step_on_diffusion_shrinks_the_first_correction():
    D, beta, N = 2, 0.667, 7
    rear = master.planar_front(20, (-40, 10), D, beta, N).isel(time=-1, x=0)
    c = rear.profile.item()
    first = master.first_correction(c, D, beta, N, 6)
    excess = rear.occupancy - master.binomial(c, N)
    assert_allclose(excess, (1 - 2 / N) * first, atol=0.04 * np.abs(first).max())


@pytest.mark.parametrize("beta", [0, 0.1])
def test_the_front_dies_below_the_threshold(beta):
    assert master.planar_front(300, (-5, 5), 0.03, beta, 21).profile.max() < 1e-6


def test_a_front_at_large_N_follows_the_mean_field_equation():
    D, beta = 4.0, 0.5
    front = master.planar_front(0.1, (-4, 4), D, beta, 1000, "chain")
    # On a chain the two share a grid, so only terms in 1/N part them.
    continuum = theory.solve_front(0.1, front.x / np.sqrt(D), D, beta, 0)
    assert_allclose(front.profile, continuum.profile, atol=1e-4)
