"""No statistics here: the kernel's decisions are replayed bit for bit, and counted exhaustively."""

import hashlib

import numpy as np
import pytest

import lga
from lga.front import Front
from lga.kernel import GOLDEN
from lga.reference import arrivals
from lga.rule import make_rule
from lga.streams import STREAM_VERSION, kernel_stream
from lga.thresholds import BIRTH, COARSE, EVENT, FINE, JUMP, thresholds


def coarse_change(table, a, u):
    filled, vacant = a * table.unit, (table.N - a) * table.unit
    birth = ((filled * vacant >> 16 << 2) % COARSE) * table.birth >> 16
    event = (birth + (filled * table.death >> 16)) % COARSE
    return np.where(u < birth, 1, np.where(u < event, -1, 0))


def coarse_jump(table, a, w):
    return (w * table.N >> 16) < a


class Generators:
    """NumPy's own SFC64, eight abreast."""

    def __init__(self, seed):
        self._each = [np.random.SFC64() for _ in range(8)]
        for generator, words in zip(self._each, kernel_stream(seed).reshape(4, 8).T, strict=True):
            generator.state = generator.state | {"state": {"state": words.copy()}}

    def shorts(self):
        return self._words().view("<u2").astype(np.int64)

    def fine(self):
        return int(self._words()[0]) % FINE

    def _words(self):
        return np.array([generator.random_raw() for generator in self._each], "<u8")


def replay_step(counts, rule, draws):
    table, (width, length) = thresholds(rule), counts.shape
    places = rule.lattice.index(np.arange(length), np.arange(width)[:, None], width)
    memory = np.zeros(-(-counts.size // 32) * 32, np.int64)
    memory[places] = counts
    sends = np.zeros(len(memory), bool)
    direction, offset = draws.fine() * rule.lattice.neighbours // FINE, draws.shorts()
    for a, sent in zip(memory.reshape(-1, 32), sends.reshape(-1, 32), strict=True):
        for _ in range(rule.substeps):
            u = draws.shorts()
            change = coarse_change(table, a, u)
            for k in np.flatnonzero(u >= table.set_aside):
                fine, lost = draws.fine(), table.remainders[a[k]]
                change[k] = 1 if fine < lost[BIRTH] else -1 if fine < lost[EVENT] else 0
            a += change
        w = (u * GOLDEN + offset) % COARSE
        sent[:] = coarse_jump(table, a, w)
        for k in np.flatnonzero(w == 0):
            sent[k] = draws.fine() < table.remainders[a[k], JUMP]
    return memory[places] - sends[places] + arrivals(sends[places], rule.lattice, direction)


@pytest.mark.parametrize(
    ("lattice", "shape", "N", "D"),
    [
        ("triangular", (4, 96), 21, 0.5),
        ("triangular", (2, 1), 2, 0.3),
        ("triangular", (6, 37), 1000, 0.02),
        ("triangular", (70, 5), 7, 0.1),
        ("square", (1, 33), 21, 0.5),
        ("square", (3, 101), 10_000, 0.2),
        ("square", (33, 2), 3, 0.05),
        ("chain", (1, 301), 21, 0.05),
    ],
)
def test_the_kernel_is_these_decisions_and_the_readable_jumps(lattice, shape, N, D):
    counts = np.random.default_rng(1).integers(0, N + 1, shape)
    gas = lga.Automaton(counts, D=D, beta=0.8, N=N, lattice=lattice, seed=5)
    rule, draws = make_rule(D, 0.8, N, lattice), Generators(5)
    for steps in (1, 2, 500):
        gas.advance(steps)
        for _ in range(steps):
            counts = replay_step(counts, rule, draws)
        np.testing.assert_array_equal(gas.counts, counts)


@pytest.mark.parametrize("N", [2, 3, 21, 100, 1000, 10_000])
@pytest.mark.parametrize("D", [0.003, 0.0759, 1, 1000])
@pytest.mark.parametrize("beta", [0, 0.667, 0.999, 1])
def test_these_decisions_have_the_exact_probabilities(N, D, beta):
    rule = make_rule(D, beta, N, "triangular")
    table, h = thresholds(rule), 1 / (6 * N * D) / rule.substeps
    assert ((table.remainders >= 0) & (table.remainders <= FINE)).all()
    for a in np.unique([1, 2, N - 1, *np.linspace(0, N, 9, dtype=int)]):
        change = coarse_change(table, a, np.arange(table.set_aside))
        births, events = (COARSE - table.set_aside) * table.remainders[a, [BIRTH, EVENT]].astype(
            float
        )
        jumps = coarse_jump(table, a, np.arange(1, COARSE)).sum() + table.remainders[a, JUMP] / FINE
        counted = [
            (change == 1).sum() + births / FINE,
            (change == -1).sum() + max(0, events - births) / FINE,
            jumps,
        ]
        exact = [h * a * (N - a) / (N - 1), h * (1 - beta) * a, a / N]
        np.testing.assert_allclose(np.array(counted) / COARSE, exact, rtol=1e-6, atol=0)
        assert a < N or jumps == COARSE


def test_a_seed_keeps_its_history_while_the_stream_version_stays():
    gas = lga.Automaton(np.full((4, 50), 14), D=0.05, beta=0.667, seed=1)
    gas.advance(2000)
    front = Front(D=0.3, beta=0.667, seed=1, sample_steps=range(0, 9000, 100), z_max=8)
    front.advance(9000)
    arrays = [gas.counts, *front.measurements().values()]
    digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
    assert (STREAM_VERSION, digest[:16]) == (1, "b4b5b7264dc4bed8")
