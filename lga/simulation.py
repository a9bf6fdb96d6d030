"""A model on a domain, advanced by a stepper, and watched by observers."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from lga.domains.domain import Domain, State
from lga.observers.observer import Observer, Schedule


class Simulation:
    """The domain holds the stepper, and the stepper the model."""

    def __init__(self, domain: Domain, schedule: Schedule, observers: Iterable[Observer]) -> None:
        self.domain, self.schedule, self.observers = domain, schedule, list(observers)
        self._sample = 0  # the next that is due

    def advance(self) -> float:
        """Work on briefly. Returns the fraction done, which is exactly 1 at the end."""
        domain, steps = self.domain, self.schedule.steps
        watching = [observer for observer in self.observers if observer.takes_samples]
        if not watching:
            self._sample = len(steps) - 1
        due = int(steps[self._sample])
        domain.advance_briefly(int(min([due, *(observer.due for observer in self.observers)])))
        for observer in self.observers:
            if observer.due == domain.step and domain.running:
                observer.act()
        if not domain.running:
            return 1
        if domain.step == due:
            for observer in watching:
                observer.observe(self._sample)
            self._sample += 1
        return 1 if self._sample == len(steps) else domain.step / (int(steps[-1]) + 1)

    def state(self) -> State:
        arrays = {name: array for each in self.observers for name, array in each.arrays.items()}
        return {**self.domain.state(), **arrays, "sample": np.array(self._sample)}

    def restore(self, state: State) -> None:
        state = _upgraded(state)
        self.domain.restore(state)
        self._sample = state["sample"].item()
        for observer in self.observers:
            for name, array in observer.arrays.items():
                array[:] = state[name]

    def result(self) -> dict[str, Any]:
        return {name: value for each in self.observers for name, value in each.result().items()}


def _upgraded(state: State) -> State:
    """A checkpoint of version 0.1.0 under today's names."""
    state = {"sample": np.array(0), **state}  # a front had none, unless something was recorded
    if "histogram" in state and "progress" in state:  # the bulk
        state["step"], state["sample"] = state["progress"]
    if "series" in state:  # a spread
        state["particles"], state["radius_squared"], state["shift"] = state["series"]
    return state
