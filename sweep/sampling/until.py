"""How many seeds a point needs for its target errors."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from sweep.analysis.statistics.crossing import Response
from sweep.analysis.statistics.trust import ENOUGH, ENOUGH_ALIKE, is_too_skewed, shortfall
from sweep.job.adaptive import Until
from sweep.sampling.decision import Counts, Decision

_LEAST_GROWTH, _MOST_GROWTH = 1.06, 8
# Few seeds from skewed data often lack the tail, and then only lean toward it.
_LEANING, _FEW = 0.5, range(10, 100)


def _safety_factor(used: int) -> float:
    """Return a safety factor for an error, as stopping would select those too small by chance."""
    if used < ENOUGH:
        return math.sqrt((used - 1) / chdtri(used - 1, 0.999))
    return float(stdtrit(used - 1, 0.975) / ndtri(0.975))


class UntilSampler:
    def __init__(self, until: Until) -> None:
        self._until, self.columns = until, list(until.targets)

    def first(self) -> Counts:
        return np.array([self._until.least])

    def decide(self, counts: Counts, seen: Mapping[str, Response]) -> Decision:
        seeds, most = int(counts[0]), self._until.most
        targets = self._until.targets
        open_targets = {k: v for k, v in targets.items() if not _is_out_of_reach(seeds, seen[k])}
        # Only errors that look small enough are asked whether they can be believed.
        for rule in (_to_reach, _to_believe):
            wanted = max((rule(seeds, seen[k], v) for k, v in open_targets.items()), default=seeds)
            if min(wanted, most) > seeds:
                return Decision(np.array([min(wanted, most)]))
        troubles = []
        for name, target in targets.items():
            _, _, error, used, skew = _numbers(seen[name])
            troubles.append(shortfall(name, target, most, error, used, skew))
        return Decision(trouble=", and ".join(filter(None, troubles)))


def _numbers(seen: Response) -> list[float]:
    return [array.item() for array in seen]


def _is_out_of_reach(seeds: int, seen: Response) -> bool:
    """Whether more seeds would give no estimate either. A few may lack one by chance."""
    _, value, error, used, _ = _numbers(seen)
    if not used:
        return seeds >= ENOUGH
    return math.isinf(value) or (used >= ENOUGH and not math.isfinite(error))


def _to_reach(seeds: int, seen: Response, target: float) -> int:
    _, _, error, used, _ = _numbers(seen)
    is_met = used > 1 and error * _safety_factor(int(used)) <= target
    return seeds if is_met else _next_count(seeds, int(used), error / target)


def _to_believe(seeds: int, seen: Response, target: float) -> int:
    _, _, error, used, skew = _numbers(seen)
    if not error:
        return max(seeds, min(2 * seeds, ENOUGH_ALIKE))
    may_lack_tail = int(used) in _FEW and abs(skew) > _LEANING and error > target / 10
    return 2 * seeds if may_lack_tail or is_too_skewed(used, skew) else seeds


def _next_count(seeds: int, used: int, excess: float) -> int:
    """Return as many seeds as are surely needed, so that the last round overshoots by little."""
    if used < ENOUGH:
        return math.ceil(seeds * min(2, ENOUGH / max(used, 1)))
    surely = min(excess, 1e3) ** 2 * (1 - 2 * math.sqrt(2 / used))
    return math.ceil(seeds * min(_MOST_GROWTH, max(_LEAST_GROWTH, surely)))
