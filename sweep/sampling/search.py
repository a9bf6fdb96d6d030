"""Where a search looks next: it scans its range, halves it, then adds seeds round the crossing."""

import math
from collections.abc import Mapping

import numpy as np

from sweep.analysis.statistics import crossing
from sweep.analysis.statistics.crossing import Crossing, Response, find_crossing
from sweep.job.adaptive import SCAN, Search
from sweep.sampling.decision import Counts, Decision

_SHARP = 2  # a window's reach, in errors wanted
_SLOPE_SHARE = 0.15  # of the seeds so far, for each wing


class SearchSampler:
    def __init__(self, search: Search) -> None:
        self._search, self.columns = search, [search.column]
        self._x = np.array(search.values, float)
        self._spacing = float(np.diff(self._x).min())

    def first(self) -> Counts:
        counts = np.zeros(len(self._x), np.int64)
        counts[np.linspace(0, len(counts) - 1, SCAN).round().astype(int)] = self._search.least
        return counts

    def decide(self, counts: Counts, seen: Mapping[str, Response]) -> Decision:
        search, response = self._search, seen[self._search.column]
        response = response._replace(x=self._x[counts > 0], y=response.y - search.level)
        found = find_crossing(response, search.error, self._spacing)
        if found.verdict == crossing.FOUND and found.error <= search.error and found.is_firm:
            return Decision()
        wanted = counts
        if found.verdict == crossing.FOUND:
            wanted = self._closer(counts, found)
        elif found.verdict == crossing.UNCLEAR:
            wanted = self._firmer(counts, response.usable())
        if counts.sum() < wanted.sum() <= search.budget:
            return Decision(wanted)
        if found.verdict == crossing.FOUND and found.error <= search.error:
            return Decision(trouble=f"the slope is poorly known, so {search.parameter}_err is too")
        if found.verdict == crossing.FOUND:
            return Decision(trouble=f"the error of {search.parameter} stays above its target")
        span = f"for {search.parameter} from {search.values[0]} to {search.values[-1]}"
        return Decision(trouble=f"{search.column} = {search.level:g} {span}: {found.verdict}")

    def _firmer(self, counts: Counts, response: Response) -> Counts:
        """Double the seeds at the ends that are not plainly on one side, or else everywhere."""
        ends = [end for end in (0, -1) if not response.sides[end]]
        places = np.searchsorted(self._x, response.x[ends] if ends else response.x)
        wanted = counts.copy()
        wanted[places] = np.minimum(2 * counts[places], self._search.most)
        return wanted

    def _closer(self, counts: Counts, found: Crossing) -> Counts:
        x, search, wanted = self._x, self._search, counts.copy()
        tried = np.flatnonzero(counts)
        after = int(np.clip(np.searchsorted(x[tried], found.value), 1, len(tried) - 1))
        low, high = tried[after - 1 : after + 1]
        if not found.is_fitted and high - low > 1 and x[high] - x[low] > 1.5 * found.reach:
            wanted[(low + high) // 2] = search.least
            return wanted
        if found.reach <= _SHARP * search.error:  # then a tight bracket is cheaper than a fit
            inside = tried[(x[tried] >= found.bracket[0]) & (x[tried] <= found.bracket[1])]
            if (gaps := np.diff(inside)).max() > 1:
                wanted[inside[gaps.argmax()] + gaps.max() // 2] = search.least
                return wanted
        near = counts[abs(x - found.value) <= 1.5 * found.reach].sum()
        lacking = (found.error / search.error) ** 2 - 1
        # By reaches from the crossing: the middle fixes the level, and the wings the slope.
        wing = 0 if found.is_firm else _SLOPE_SHARE
        middle = min(1.0, max(0.15, 0.7 * lacking)) if lacking > 0 else 0
        shares = {-1: wing, -0.5: 0, 0: middle, 0.5: 0, 1: wing}
        for offset, share in shares.items():
            place = found.value + offset * found.reach
            distance = abs(x - place)
            # A value that was tried will do for a wing. Full ones pass the seeds to a neighbour.
            distance[(counts > 0) & (distance < 0.25 * abs(offset) * found.reach)] = 0
            distance[wanted >= search.most] = np.inf
            if distance[best := int(distance.argmin())] <= found.reach:
                total = wanted[best] + math.ceil(share * near)
                wanted[best] = min(search.most, max(search.least, total))
        if wanted.sum() == counts.sum() or not near:
            # Between values that gave no estimate, or beside a step: look at each in turn.
            untried = np.flatnonzero((counts == 0) & (x > found.low) & (x < found.high))
            wanted[untried[len(untried) // 2 :][:1]] = search.least
        return wanted
