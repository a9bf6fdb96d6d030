"""The travelling wave of ∂u/∂t = ∂²u/∂x² + f(u) from a plateau down to 0, for any f.

With p = −du/dz, a wave at speed v obeys p dp/du = v p − f. That is stepped by the trapezoidal
rule, which is exact where the wave leaves the plateau and in its tail.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

_REACH, _NODES = 18.0, 1801  # in the logit of u over the plateau


def _slopes(u: list[float], f: list[float], work: list[float], v: float, p: float) -> list[float]:
    """p at each u from the first, as far as it stays above 0. `work` is ∫f du over each step."""
    found = [p]
    for before, after, rate, done in zip(u, u[1:], f[1:], work, strict=False):
        drag = v * (after - before)
        rest = p * (p + drag) - 2 * done
        if rest <= 0 and rate > 0 and after < before:  # stiff, where f has a double zero
            drag, rest = 2 * drag, p * p - 2 * done
        if rest <= 0:
            break
        root = math.sqrt(drag * drag + 4 * rest)
        found.append(p := 2 * rest / (root - drag) if drag < 0 else (drag + root) / 2)
    return found


class Wave:
    """The wave that an initial step selects, from `plateau` down to 0. `growth` is f′(0)."""

    def __init__(self, f: Callable[[np.ndarray], np.ndarray], plateau: float, growth: float):
        logit = np.linspace(_REACH, -_REACH, _NODES)
        self.plateau, self._growth = plateau, growth
        self.u = plateau / (1 + np.exp(-logit))
        self.f = f(self.u)
        middle = f((self.u[:-1] + self.u[1:]) / 2)
        work = np.diff(self.u) * (self.f[:-1] + 4 * middle + self.f[1:]) / 6
        self._steps = self.u.tolist(), self.f.tolist(), work.tolist()
        self.speed, self.is_pulled = self._select()

    def decay(self, v: float) -> float:
        """The decay rate of the steeper of the two tails at this speed."""
        return (v + math.sqrt(max(0.0, v * v - 4 * self._growth))) / 2

    def _from_plateau(self, v: float) -> list[float]:
        dip = self.plateau - self.u[0]
        relaxation = max(self.f[0] / dip, 1e-300)
        root = math.sqrt(v * v + 4 * relaxation)
        return _slopes(
            *self._steps, v, dip * (2 * relaxation / (root + v) if v > 0 else (root - v) / 2)
        )

    def _is_too_slow(self, v: float) -> bool:
        p = self._from_plateau(v)
        return len(p) == _NODES and p[-1] > self.decay(v) * self.u[-1]

    def _select(self) -> tuple[float, bool]:
        """The least speed at which the wave does not plunge through 0."""
        if self._growth > 0:
            low = 2 * math.sqrt(self._growth)
            if not self._is_too_slow(low):
                return low, True
        else:  # no front retreats faster than the vacancies would pull it
            low = -2.01 * math.sqrt(max(0.0, (-self.f / (self.plateau - self.u)).max()))
        high = 2.01 * math.sqrt(max(0.0, (self.f / self.u).max()))
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if self._is_too_slow(middle) else (low, middle)
        return high, False

    @cached_property
    def steepness(self) -> np.ndarray:
        """p at each u."""
        p = self._from_plateau(self.speed)
        if not self.is_pulled:
            # An error grows toward the steep tail, so the lower half is stepped up from there.
            u, f, work = (part[::-1] for part in self._steps)
            start = self.decay(self.speed) * u[0]
            up = _slopes(u, f, [-done for done in work], self.speed, start)
            kept = min(len(p), max(_NODES // 2, _NODES - len(up)))
            p = p[:kept] + up[: _NODES - kept][::-1]
        return np.array(p) if len(p) == _NODES else np.full(_NODES, np.nan)

    @cached_property
    def z(self) -> np.ndarray:
        """The position of each u, measured from where u is half the plateau."""
        slowness = self.u * (1 - self.u / self.plateau) / self.steepness
        z = np.cumsum(np.append(0, slowness[:-1] + slowness[1:])) * _REACH / (_NODES - 1)
        return z - z[_NODES // 2]
