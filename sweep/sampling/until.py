"""How many seeds a point needs for its target errors."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from sweep.analysis.statistics.crossing import Response
from sweep.job.adaptive import Until
from sweep.sampling.decision import Counts, Decision

_ENOUGH = 20  # seeds, for their scatter to be taken at its word
_LEAST_GROWTH, _MOST_GROWTH = 1.06, 8


def _safety_factor(used: int) -> float:
    """Return a safety factor for an error, as stopping would select those too small by chance."""
    if used < _ENOUGH:
        return math.sqrt((used - 1) / chdtri(used - 1, 0.999))
    return float(stdtrit(used - 1, 0.975) / ndtri(0.975))


class UntilSampler:
    def __init__(self, until: Until) -> None:
        self._until, self.columns = until, list(until.targets)

    def first(self) -> Counts:
        return np.array([self._until.least])

    def decide(self, counts: Counts, seen: Mapping[str, Response]) -> Decision:
        seeds, most = int(counts[0]), self._until.most
        wanted, short = seeds, []
        for name, target in self._until.targets.items():
            error, used = float(seen[name].error[0]), int(seen[name].seeds[0])
            if not used and seeds >= min(_ENOUGH, most):
                return Decision(trouble=f"no run lived to give a {name}")
            if used > 1 and not math.isfinite(error):
                return Decision(trouble=f"{name} is not finite")
            if used < 2 or error * _safety_factor(used) > target:
                short += [name] * (used < 2 or error > target)
                wanted = max(wanted, _next_count(seeds, used, error / target))
        if min(wanted, most) > seeds:
            return Decision(np.array([min(wanted, most)]))
        missed = " and ".join(f"{name}_err" for name in short)
        return Decision(
            trouble=missed and f"{missed} is above its target after most_seeds = {most}"
        )


def _next_count(seeds: int, used: int, excess: float) -> int:
    """Return as many seeds as are surely needed, so that the last round overshoots by little."""
    if used < _ENOUGH:
        return math.ceil(seeds * min(2, _ENOUGH / max(used, 1)))
    surely = min(excess, 1e3) ** 2 * (1 - 2 * math.sqrt(2 / used))
    return math.ceil(seeds * min(_MOST_GROWTH, max(_LEAST_GROWTH, surely)))
