"""The two kinds of observer: any, and one that stores what it sees at each sample time."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from lga.domains.domain import Domain
from lga.observers.variables import AXES, Variable


class Schedule(NamedTuple):
    steps: NDArray[np.int64]  # of the samples
    transient: int  # the steps that averages leave out


class Observer:
    """It declares the `variables` that it stores. Only `act` may change the domain.

    `values` are the task's parameters and settings. Whatever is in `arrays` goes into checkpoints,
    and is filled again in place.
    """

    variables: Mapping[str, Variable] = {}
    domains: ClassVar[tuple[type[Domain], ...]] = (Domain,)  # that it can watch
    takes_samples: ClassVar[bool] = False  # if none does, the domain need not stop for them

    def __init__(self, domain: Any, schedule: Schedule, values: Mapping[str, Any]) -> None:
        self.domain, self.schedule, self.values = domain, schedule, values
        self.arrays: dict[str, NDArray] = self.new_arrays()

    def new_arrays(self) -> dict[str, NDArray]:
        return {}

    @property
    def due(self) -> float:
        """The next step at which it must `act`."""
        return math.inf

    def act(self) -> None:
        """The domain has reached the step that was due. Any sample there comes after this."""

    def observe(self, sample: int) -> None:
        """Look at the domain, which has reached the step of this sample."""

    def result(self) -> Mapping[str, Any]:
        """The value of each variable, once the run has ended."""
        return self.arrays


class ObserverMaker(Protocol):
    """It stands where a class of observer does, and makes one for a job's own formulas."""

    @property
    def variables(self) -> Mapping[str, Variable]: ...

    def __call__(self, domain: Any, schedule: Schedule, values: Mapping[str, Any]) -> Observer: ...


ObserverKind = type[Observer] | ObserverMaker


class Series(Observer):
    """Its variables lie along `time` first. A subclass need only say how to `measure` them."""

    takes_samples = True

    def measure(self) -> Mapping[str, Any]:
        """The value of each variable now."""
        raise NotImplementedError

    def new_arrays(self) -> dict[str, NDArray]:
        arrays = {}
        for name, variable in self.variables.items():
            axes = [AXES[dim] for dim in variable.dims[1:]]
            shape = [len(axis.ticks(self.values[axis.key])) for axis in axes]
            arrays[name] = np.full(
                [len(self.schedule.steps), *shape], variable.after_the_end, float
            )
        return arrays

    def observe(self, sample: int) -> None:
        for name, value in self.measure().items():
            self.arrays[name][sample] = value
