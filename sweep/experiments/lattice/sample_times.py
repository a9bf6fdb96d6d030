"""When a task of the automaton is looked at."""

from decimal import Context, Decimal
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from lga.observers.observer import Schedule
from sweep.tasks.experiment import Settings


def sample_times(settings: Settings) -> NDArray[np.float64]:
    end = settings["transient"] + settings["duration"]
    return _times(end, settings["samples"], settings.get("spacing"))


def schedule(time_step: float, settings: Settings) -> Schedule:
    """The step nearest to each sample time, and to the end of the transient."""
    steps = np.rint(sample_times(settings) / time_step).astype(np.int64)
    return Schedule(steps, min(int(steps[-1]), round(settings["transient"] / time_step)))


@lru_cache(maxsize=4)
def _times(end: float, samples: int, spacing: str | None) -> NDArray[np.float64]:
    if spacing != "log":
        return np.arange(samples + 1) * end / samples
    # In decimal, to be the same on every CPU.
    last, context = Decimal(repr(end)), Context(prec=30)
    ratio = context.power(max(last, Decimal(100)), context.divide(-1, max(1, samples - 1)))
    times = [context.multiply(last, context.power(ratio, k)) for k in range(samples)]
    return np.array([0, *map(Context(prec=12).plus, times[:0:-1]), end], float)
