"""The rule in plain NumPy: slow, readable, and what the tests hold the kernel to."""

import math

import numpy as np

from lga.models.node_states import Counts
from lga.steppers.network.stepper import NetworkStepper
from lga.steppers.table.reference import arrivals


def step(counts: Counts, stepper: NetworkStepper, number: int, rng: np.random.Generator) -> Counts:
    """`counts` are shaped (species, width, length), and periodic. Steps are numbered from 0."""
    for _ in range(stepper.substeps):
        counts = _react(counts, stepper, rng)
    direction = int(rng.integers(stepper.lattice.neighbours))
    for layer, pace in zip(stepper.model.network.layers, stepper.paces, strict=True):
        if math.floor((number + 1) * pace) > math.floor(number * pace):
            place = rng.integers(stepper.model.N, size=counts.shape[1:])
            for s in layer:
                sends = (place >= 0) & (place < counts[s])
                place -= counts[s]
                counts[s] += arrivals(sends, stepper.lattice, direction).astype(int) - sends
    return counts


def _react(counts: Counts, stepper: NetworkStepper, rng: np.random.Generator) -> Counts:
    model = stepper.model
    chances = model.rates(counts) * stepper.time_step / stepper.substeps
    chosen = (rng.random(counts.shape[1:]) >= chances.cumsum(axis=0)).sum(axis=0)
    changes = np.pad(model.network.changes, [(0, 1), (0, 0)])  # the last is no event
    after = counts + changes.T[:, chosen]
    return np.where(model.fits(after), after, counts)
