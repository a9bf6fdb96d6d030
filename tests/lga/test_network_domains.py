"""The frame and the growing lattice of a network."""

import numpy as np
import pytest
from support.lattices import network_stepper

from lga.domains.network.frame import NetworkFrame
from lga.domains.network.growing import NetworkColony
from lga.domains.network.ring import NetworkRing
from lga.lattice import LATTICES

EATING = {"C": {"start": 0.4}, "F": {"ahead": 0.4, "D": 0.6}}, {"C + F -> 2 C": "C * F / N"}
LOSING = (
    {"A": {"start": 1}, "B": {"ahead": 1}},
    {"A + B -> 2 B": "A * B / N", "A + B -> 2 A": "0.3 * A * B / N"},
)
DOMAINS = {
    "front": lambda stepper: NetworkFrame(stepper, (0,), 3, width=4, last_step=9000),
    "strip": lambda stepper: NetworkFrame(stepper, (0,), 3, width=4, last_step=9000, length=60),
    "ring": lambda stepper: NetworkRing(stepper, (0,), 3, (4, 9)),
    "colony": lambda stepper: NetworkColony(
        stepper, (0,), 3, inoculum=2, last_step=9000, most_nodes=10**6
    ),
}


@pytest.mark.parametrize("kind", DOMAINS)
@pytest.mark.parametrize("network", [EATING, LOSING], ids=["eating", "losing"])
def test_a_history_depends_neither_on_pauses_nor_on_restoring(kind, network):
    stepper, steps = (
        network_stepper(*network, "triangular", D=0.3, N=8),
        700 if kind == "colony" else 6000,
    )
    (whole := DOMAINS[kind](stepper)).advance(steps)
    pieces, rng = DOMAINS[kind](stepper), np.random.default_rng(0)
    while pieces.running and pieces.step < whole.step:
        pieces.advance(min(whole.step - pieces.step, rng.integers(steps // 20)))
        if pieces.running:
            state = {name: np.array(array) for name, array in pieces.state().items()}
            (pieces := DOMAINS[kind](stepper)).restore(state)
    assert pieces.running == whole.running
    if whole.alive:  # a death is noticed at the next pause
        np.testing.assert_equal(pieces.state(), whole.state())


@pytest.mark.parametrize("lattice", LATTICES)
def test_a_colony_neither_loses_nor_copies_a_particle(lattice):
    species = {"A": {"start": 1}, "B": {"ahead": 0.5}}
    stepper = network_stepper(species, {}, lattice, D=1, N=2)
    colony = NetworkColony(stepper, (0,), 1, inoculum=2, last_step=4000, most_nodes=10**6)
    nodes = {"chain": 5, "square": 13, "triangular": 19}[lattice]  # within 2 spacings
    assert (colony.counts[0] == 2).sum() == nodes
    before = colony.nodes
    colony.advance(40_000 if lattice == "chain" else 1500)
    assert colony.counts[0].sum() == 2 * nodes and colony.nodes > before


@pytest.mark.parametrize("reactions", [{"A -> 2 A": "A * (1 - u)"}, {"A -> 0": "A * (1 - u)"}])
@pytest.mark.parametrize("lattice", LATTICES)
def test_ground_that_does_not_move_stays_where_its_formula_put_it(lattice, reactions):
    pattern = "(floor(x) + floor(y * 1.2)) % 3 == 0"
    species = {"A": {"start": 1}, "W": {"start": pattern, "ahead": pattern, "D": 0}}
    stepper = network_stepper(species, reactions, lattice, D=1, N=6)
    front = NetworkFrame(stepper, (0,), 1, width=1 if lattice == "chain" else 6, last_step=5000)
    front.advance(5000)
    _, first, _, (_, wall) = front.snapshot()
    rows, columns = np.indices(wall.shape)
    y = rows * (3**0.5 / 2 if lattice == "triangular" else 1)
    assert abs(front.position) > 150
    np.testing.assert_array_equal(wall, 6 * ((first + columns + np.floor(y * 1.2)) % 3 == 0))


def test_the_frame_follows_a_retreat_and_does_not_grow_with_it():
    stepper = network_stepper(*LOSING, "square", D=0.5, N=10)
    front = NetworkFrame(stepper, (0,), 1, width=4, last_step=30_000)
    front.advance(30_000)
    assert front.alive and front.position < -10 * front.extent.behind
    assert front.gas.nodes < 4 * 4 * front.extent.behind


def test_a_followed_species_that_is_yet_to_be_made_is_not_dead():
    species = {"S": {"ahead": 0.9}, "E": {"start": 0.3}, "I": {}, "R": {"start": 0.2}}
    reactions = {"S + I -> E + I": "S * I / N", "E -> I": "E", "I -> R": "2 * I"}
    stepper = network_stepper(species, reactions, D=0.5, N=10)
    front = NetworkFrame(stepper, (2,), 1, width=4, last_step=10**5)
    assert front.alive and not front.counts[2].any()
    front.advance(10**5)
    assert not front.alive and front.counts[3].any() and front.step < 10**4


def test_a_conserved_density_does_not_wander_behind_a_long_retreat():
    species = {"A": {"start": 0.5}, "B": {"ahead": 0.5}}
    stepper = network_stepper(species, {"A + B -> 2 B": "A * B / N"}, "chain", D=1, N=10)
    densities = []
    for seed in range(8):
        (front := NetworkFrame(stepper, (0,), seed, width=1, last_step=40_000)).advance(40_000)
        densities.append(front.counts[0, :40].mean() / 10)
    assert np.std(densities) < 0.05  # twice that of 400 independent places


def test_ground_that_noise_wears_away_is_as_old_as_the_run():
    species = {"A": {"start": 0.5}, "G": {"ahead": 0.5, "D": 0}}
    reactions = {
        "G -> 2 G": "G * (1 - G / N)",
        "G -> 0": "0.5 * G",
        "A + G -> 2 A": "3 * A * G / N",
    }
    stepper = network_stepper(species, reactions, "square", D=0.2, N=16)
    steps = round(200 / stepper.time_step)
    (front := NetworkFrame(stepper, (0,), 1, width=16, last_step=steps, z_max=32)).advance(steps)
    first = round(front.position) + 10 - front.first
    ahead = front.snapshot().species[1, :, first : first + 16]
    old, young = (
        NetworkRing(stepper, (0,), 2, (16, 16), np.multiply.outer([0, 8], np.ones((16, 16))))
        for _ in "ab"
    )
    old.advance(steps)
    young.advance(steps // 4)
    survivors = [(each > 0).mean() for each in (ahead, old.counts[1], young.counts[1])]
    error = (2 * 0.25 / 256) ** 0.5  # at most, of a difference of two shares of 256 nodes
    assert abs(survivors[0] - survivors[1]) < 3 * error < abs(survivors[0] - survivors[2])
