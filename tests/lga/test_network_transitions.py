"""One step of a network, against probabilities that are worked out here from the rule alone."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from support.lattices import network_stepper
from support.stats import frequency_scores, mean_score

import lga
from lga.steppers.network import reference

TOLERANCE = 4.5  # standard errors, for the worst of some hundred outcomes
NAMES, N, D = "ABC", 4, 0.1
FACTORS = {
    "1": lambda n: 1,
    "(1 + B) / (2 + C)": lambda n: (1 + n[1]) / (2 + n[2]),
    "exp(-A / 3)": lambda n: math.exp(-n[0] / 3),
    "where(C > 1, 2, 0.5)": lambda n: 2 if n[2] > 1 else 0.5,
}


class RandomNetwork:
    """C shares a layer with A and B, or has one that moves as often, or never."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.own_D = [{}, {"C": D}, {"C": 0}][seed % 3]
        self.layers = [(0, 1), (2,)] if self.own_D else [(0, 1, 2)]
        self.lattice = ["chain", "square", "triangular"][seed // 2 % 3]
        self.state = (2, 1, 3) if self.own_D else (1, 1, 1)
        self.typed, self.reactions = {}, []
        while len(self.reactions) < 5:
            left, right = rng.choice(3, size=(2, 3), p=[0.5, 0.35, 0.15])
            sides = ("+".join(np.repeat(list(NAMES), side)) or "0" for side in (left, right))
            if (equation := " -> ".join(sides)) in self.typed or (left == right).all():
                continue
            k, factor = round(rng.uniform(0.1, 0.4) / 2 ** left.sum(), 3), rng.choice(list(FACTORS))
            falling = [
                f"({name} - {i})" for name, n in zip(NAMES, left, strict=True) for i in range(n)
            ]
            self.typed[equation] = " * ".join([str(k), factor, *falling])
            self.reactions.append((k, FACTORS[factor], left, right - left))

    def automaton(self, shape, seed):
        counts = {name: np.full(shape, n) for name, n in zip(NAMES, self.state, strict=True)}
        given = {"D": D, "N": N, "own_D": self.own_D, "lattice": self.lattice, "seed": seed}
        return lga.NetworkAutomaton(counts, self.typed, **given)

    def exact(self, time, substeps, capacity=N, places=N):
        """The chance of each state of a node, one step after every node was in `state`."""
        chances = {self.state: 1.0}
        for _ in range(substeps):
            before, chances = chances, Counter()
            for n, chance in before.items():
                chances[n] += chance
                for k, factor, left, change in self.reactions:
                    p = (
                        chance
                        * time
                        / substeps
                        * k
                        * factor(n)
                        * math.prod(map(math.perm, n, left))
                    )
                    after = tuple(n + change)
                    if p and all(sum(after[s] for s in one) <= capacity for one in self.layers):
                        chances[after] += p
                        chances[n] -= p
        kept, sent = Counter(), Counter()
        moving = self.layers[: 1 if self.own_D == {"C": 0} else None]
        for n, chance in chances.items():
            holds = [
                [*np.repeat(one, [n[s] for s in one]), *[-1] * places][:places] for one in moving
            ]
            for picked in itertools.product(*holds):
                leaving = np.isin(range(3), picked)
                kept[tuple(n - leaving)] += chance / places ** len(moving)
                sent[tuple(leaving)] += chance / places ** len(moving)
        found = np.zeros((N + 4,) * 3)
        for (stays, p), (arrives, q) in itertools.product(kept.items(), sent.items()):
            found[tuple(np.add(stays, arrives, dtype=int))] += p * q
        return found.ravel().clip(0)


def outcomes(counts):
    """Of nodes so far apart that they share no neighbour, and are thus independent."""
    apart = np.reshape([each[::3, ::4] for each in counts], (3, -1))
    return np.bincount(np.ravel_multi_index(apart, (N + 4,) * 3), minlength=(N + 4) ** 3)


@pytest.mark.parametrize("seed", range(9))
def test_a_step_of_a_random_network_has_its_exact_distribution(seed):
    network = RandomNetwork(seed)
    gas = network.automaton((1, 400_000) if network.lattice == "chain" else (96, 12_000), seed)
    gas.advance(1)
    found, h, k = outcomes(gas.counts.values()), gas.time_step, gas.substeps
    assert frequency_scores(found, network.exact(h, k)).max() < TOLERANCE
    for wrong in (network.exact(1.5 * h, 2 * k), network.exact(h, k, places=N + 1)):
        assert frequency_scores(found, wrong).max() > TOLERANCE
    if seed in (0, 1):  # these often have no room for an event
        assert frequency_scores(found, network.exact(h, k, capacity=N + 1)).max() > TOLERANCE


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_the_rule_in_numpy_has_the_same_distribution(seed):
    network = RandomNetwork(seed)
    species = {name: {"D": network.own_D[name]} if name in network.own_D else {} for name in NAMES}
    stepper = network_stepper(species, network.typed, network.lattice, D=D, N=N)
    counts = np.multiply.outer(network.state, np.ones((12, 4000), int))
    found = outcomes(reference.step(counts, stepper, 0, np.random.default_rng(seed)))
    exact = network.exact(stepper.time_step, stepper.substeps)
    assert frequency_scores(found, exact).max() < TOLERANCE
    wrong = network.exact(stepper.time_step, stepper.substeps, places=N + 1)
    assert frequency_scores(found, wrong).max() > TOLERANCE


@pytest.mark.parametrize(
    ("chance", "expected"),
    [
        (1e-5, 1000),
        pytest.param(1e-8, 40, marks=pytest.mark.slow),
        pytest.param(1e-8, 1000, marks=pytest.mark.validation),
    ],
)
def test_a_rare_event_beside_a_common_one_comes_at_its_true_rate(chance, expected):
    # The common reaction is always blocked, so nothing changes its rate. The kernel orders the
    # reactions by name, which puts one rare event before it, and one after.
    counts = {"A": np.zeros((1, 4096)), "B": np.full((1, 4096), 50), "C": np.zeros((1, 4096))}
    rates = {"0 -> A": "100 * rare", "0 -> B": "30", "0 -> C": "100 * rare"}
    given = {"own_D": {"B": 0}, "N": 50, "lattice": "chain", "parameters": {"rare": chance}}
    gas = lga.NetworkAutomaton(counts, rates, D=1, seed=1, **given)
    assert (gas.time_step, gas.substeps) == (0.01, 1)
    gas.advance(round(expected / chance / 4096))
    found = np.array([gas.counts[name].sum() for name in "AC"])
    assert (abs(found - expected) < 4 * math.sqrt(expected)).all()
    # A draw of 24 bits would make it 0, or a multiple of 6e-8; one of 15 bits, of 3e-5.
    assert all((abs(found - wrong * expected) > 4 * math.sqrt(expected)).all() for wrong in (0, 3))


@pytest.mark.parametrize(("lattice", "g"), [("chain", 1), ("square", 1), ("triangular", 1.5)])
def test_each_layer_spreads_with_its_own_diffusion_coefficient(lattice, g):
    own_D, counts = {"B": 2, "C": 0.3, "E": 0}, np.zeros((1 if lattice == "chain" else 4, 128))
    counts[:, 64] = 20
    x = np.arange(-64, 64) + (np.arange(len(counts))[:, None] % 2 / 2 if g > 1 else 0)
    variances = []
    for seed in range(100):
        given = {"own_D": own_D, "lattice": lattice, "N": 20, "seed": seed}
        gas = lga.NetworkAutomaton(dict.fromkeys("ABCE", counts), {}, D=1, **given)
        gas.advance(round(20 / gas.time_step))
        assert all(each.sum() == counts.sum() for each in gas.counts.values())
        variances.append(
            [((each - counts) * x * x).sum() / each.sum() for each in gas.counts.values()]
        )
    *moving, still = np.transpose(variances)
    assert not still.any()
    for found, D in zip(moving, (1, 2, 0.3), strict=True):
        assert mean_score(found, 2 * g * D * 20) < 4 < mean_score(found, 2 * g * D * 20 * 1.3)
