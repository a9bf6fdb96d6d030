"""One step of the kernel and of the readable rule, against probabilities written out here."""

import numpy as np
import pytest
from support.lattices import paper_stepper
from support.stats import frequency_scores

import lga
from lga.steppers.table import reference

TOLERANCE = 4.5  # standard errors, for the largest of some hundreds
NEIGHBOURS = {"triangular": 6, "square": 4, "chain": 2}


def compiled_step(counts, seed, **parameters):
    gas = lga.Automaton(counts, seed=seed, **parameters)
    gas.advance(1)
    return gas.counts


def readable_step(counts, seed, **parameters):
    return reference.step(counts, paper_stepper(**parameters), np.random.default_rng(seed))


def exact(D, beta, N, lattice, substeps, pairs=None, places=None):
    """[a, (a after reacting, whether one is sent)]. The last two arguments make wrong models."""
    a, h = np.arange(N + 1), 1 / (NEIGHBOURS[lattice] * N * D) / substeps
    birth, death = h * a * (N - a) / (pairs or N - 1), h * (1 - beta) * a
    react = np.diag(1 - birth - death) + np.diag(birth[:-1], 1) + np.diag(death[1:], -1)
    send = a / (places or N)
    joint = np.linalg.matrix_power(react, substeps)[..., None] * np.stack([1 - send, send], axis=-1)
    return joint.reshape(N + 1, -1)


@pytest.mark.parametrize("step", [compiled_step, readable_step])
@pytest.mark.parametrize(
    ("lattice", "N", "D", "beta", "substeps"),
    [
        ("triangular", 21, 0.1, 0.667, 1),
        ("triangular", 7, 0.03, 0.2, 5),
        ("square", 2, 0.5, 0.5, 1),
        ("chain", 12, 0.2, 1, 1),
    ],
)
def test_one_step_has_the_exact_frequencies(step, lattice, N, D, beta, substeps):
    parameters = {"D": D, "beta": beta, "N": N, "lattice": lattice, "substeps": substeps}
    # Each occupied node has three columns to itself, so what it sends can be told apart.
    counts = np.zeros((1 if lattice == "chain" else 2, 3 * 20_000 * (N + 1)), int)
    counts[0, 1::3] = before = np.arange(counts.shape[1] // 3) % (N + 1)
    seen = np.zeros((N + 1, N + 1, 2), int)
    for seed in range(4):
        after = step(counts, seed, **parameters)
        reacted = after.reshape(len(after), -1, 3).sum(axis=(0, 2))
        np.add.at(seen, (before, reacted, reacted - after[0, 1::3]), 1)
    seen = seen.reshape(N + 1, -1)

    assert frequency_scores(seen, exact(**parameters)).max() < TOLERANCE
    assert frequency_scores(seen, exact(**parameters, pairs=N)).max() > TOLERANCE
    assert frequency_scores(seen, exact(**parameters, places=N + 1)).max() > TOLERANCE


@pytest.mark.parametrize("step", [compiled_step, readable_step])
@pytest.mark.parametrize("lattice", NEIGHBOURS)
def test_all_nodes_send_one_way_and_each_way_is_as_likely(step, lattice):
    rows = [0] if lattice == "chain" else [2, 5]
    counts = np.zeros((1 if lattice == "chain" else 8, 5), int)
    counts[rows, 2] = 2
    ways = [[(dx, 0) for _ in rows] for dx in (1, -1)]
    for dy in (1, -1):
        if lattice == "square":
            ways.append([(0, dy) for _ in rows])
        elif lattice == "triangular":
            ways += [[(y % 2 - back, dy) for y in rows] for back in (0, 1)]
    outcomes = np.stack([counts // 2] * len(ways))
    for outcome, way in zip(outcomes, ways, strict=True):
        for y, (dx, dy) in zip(rows, way, strict=True):
            outcome[y + dy, 2 + dx] = 1

    trials = 3000
    after = [step(counts, seed, D=1, beta=1, N=2, lattice=lattice) for seed in range(trials)]
    seen = (np.array(after)[:, None] == outcomes).all(axis=(2, 3)).sum(axis=0)
    assert seen.sum() == trials
    even = np.ones(len(ways))
    assert frequency_scores(seen, even / even.sum()).max() < TOLERANCE
    even[0] = 1.5
    assert frequency_scores(seen, even / even.sum()).max() > TOLERANCE
