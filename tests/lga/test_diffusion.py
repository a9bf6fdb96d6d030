import numpy as np
import pytest
from support.stats import mean_score

import lga

TOLERANCE = 4  # standard errors
# A step is then so short that a reaction comes once in a billion node updates.
DIFFUSION_ONLY = {"D": 1e9, "beta": 1}
STRIPS = [
    *(("triangular", width, length) for width, length in [(2, 1), (4, 96), (6, 33), (66, 7)]),
    *(("square", width, length) for width, length in [(1, 5), (3, 31), (33, 33)]),
    *(("chain", 1, length) for length in (1, 32, 101)),
]


@pytest.mark.parametrize(("lattice", "width", "length"), STRIPS)
def test_diffusion_conserves_mass(lattice, width, length):
    counts = np.random.default_rng(0).integers(0, 22, (width, length))
    gas = lga.Automaton(counts, lattice=lattice, **DIFFUSION_ONLY)
    gas.advance(1000)
    assert gas.counts.sum() == counts.sum()
    assert counts.size < 3 or (gas.counts != counts).any()


@pytest.mark.parametrize(("lattice", "width", "length"), STRIPS)
@pytest.mark.parametrize("N", [2, 21, 1000])
def test_no_node_leaves_0_to_N_and_a_full_lattice_stays_full(lattice, width, length, N):
    crowded = np.random.default_rng(0).choice([0, N - 1, N, N, N], (width, length))
    gas = lga.Automaton(crowded, D=0.1, beta=0.95, N=N, lattice=lattice)
    for _ in range(300):
        gas.advance(1)
        assert gas.counts.min() >= 0 and gas.counts.max() <= N
    full = lga.Automaton(np.full((width, length), N), D=0.1, beta=1, N=N, lattice=lattice)
    full.advance(100_000)
    assert (full.counts == N).all()


@pytest.mark.parametrize(
    ("lattice", "width", "g"), [("triangular", 4, 1.5), ("square", 3, 1), ("chain", 1, 1)]
)
def test_a_pulse_spreads_as_g_D(lattice, width, g):
    counts = np.zeros((width, 201), int)
    counts[::2, 100] = 15
    x = np.arange(-100, 101) + (lattice == "triangular") * (np.arange(width)[:, None] % 2) / 2
    rates = []
    for seed in range(1000):
        gas = lga.Automaton(counts, lattice=lattice, seed=seed, **DIFFUSION_ONLY)
        gas.advance(2000)
        variance = np.average(x**2, weights=gas.counts)
        rates.append(variance / (2 * 2000 * gas.time_step * DIFFUSION_ONLY["D"]))
    assert mean_score(rates, g) < TOLERANCE
    assert mean_score(rates, 1.1 * g) > TOLERANCE


def test_counts_is_a_copy_and_the_input_is_left_alone():
    counts = np.full((4, 8), 7)
    gas = lga.Automaton(counts, D=0.5, beta=0.667)
    gas.counts[:] = 0
    np.testing.assert_array_equal(gas.counts, counts)
    gas.advance(10)
    assert (counts == 7).all()
