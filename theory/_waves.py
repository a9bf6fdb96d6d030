"""The travelling wave of ∂u/∂t = ∂²u/∂x² + f(u) from a plateau down to 0, for any f.

With p = −du/dz, a wave at speed v obeys p dp/du = v p − f. That is stepped by the trapezoidal
rule, which is exact where the wave leaves the plateau and in its tail. Errors shrink on the way
from either end toward the middle, so the two halves are stepped apart, and matched there.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

_REACH, _NODES = 18.0, 1801  # in the logit of u over the plateau
_MIDDLE = _NODES // 2


def _slopes(steps: list[list[float]], v: float, p: float) -> list[float]:
    """p at each u, as far as it stays above 0. A step is Δu, f at its end, and ∫f du over it."""
    found = [p]
    for change, rate, work in steps:
        drag = v * change
        rest = p * (p + drag) - 2 * work
        if rest <= 0:
            if rate * change > 0:
                break
            # Here f cannot stop the wave. The step is stiff, as at a double zero of f.
            drag, rest = 2 * drag, max(p * p - 2 * work, 1e-300)
        root = math.sqrt(drag * drag + 4 * rest)
        found.append(p := 2 * rest / (root - drag) if drag < 0 else (drag + root) / 2)
    return found


class Wave:
    """The waves from `plateau` down to 0. `growth` is f′(0)."""

    def __init__(self, f: Callable[[np.ndarray], np.ndarray], plateau: float, growth: float):
        self.plateau, self._growth = plateau, growth
        self.u = plateau / (1 + np.exp(-np.linspace(_REACH, -_REACH, _NODES)))
        self.f = f(self.u)
        change, middle = np.diff(self.u), f((self.u[:-1] + self.u[1:]) / 2)
        work = change * (self.f[:-1] + 4 * middle + self.f[1:]) / 6
        self._down = np.column_stack([change, self.f[1:], work]).tolist()
        self._up = np.column_stack([-change, self.f[:-1], -work])[::-1][:_MIDDLE].tolist()
        self._is_finite = bool(np.isfinite(work).all())

    def decay(self, v: float) -> float:
        """The decay rate of the steeper of the two tails at this speed."""
        return (v + math.sqrt(max(0.0, v * v - 4 * self._growth))) / 2

    def _halves(self, v: float, has_steep_tail: bool = True) -> tuple[list[float], list[float]]:
        """p from the plateau, and from the tail. They share a node, unless the first stalls."""
        up = _slopes(self._up if has_steep_tail else [], v, self.decay(v) * float(self.u[-1]))
        dip = float(self.plateau - self.u[0])
        relaxation = max(float(self.f[0]) / dip, 1e-300)
        root = math.sqrt(v * v + 4 * relaxation)
        first = dip * (2 * relaxation / (root + v) if v > 0 else (root - v) / 2)
        return _slopes(self._down[: _NODES - len(up)], v, first), up

    def _mismatch(self, v: float) -> float:
        """Above 0 if the wave plunges through u = 0, and so is too slow. It falls as v rises."""
        down, up = self._halves(v)
        if len(down) + len(up) <= _NODES:
            return -max(*up, *down)
        return down[_MIDDLE] - (up[_MIDDLE] if len(up) > _MIDDLE else 0)

    def select(self, near: float) -> float:
        """The speed that a step reaches. `near` is a guess or NaN, and only shortens the search."""
        if not self._is_finite:
            return math.nan
        mismatch = cache(self._mismatch)
        if self._growth > 0:
            low = 2 * math.sqrt(self._growth)
        else:  # no front retreats faster than the vacancies would pull it
            low = -2.01 * math.sqrt(max(0.0, (-self.f / (self.plateau - self.u)).max()))
        high = 2.01 * math.sqrt(max(0.0, (self.f / self.u).max()))
        scale = max(-low, high)
        for trial in (near + 0.005 * scale, near - 0.005 * scale):
            if low < trial < high:
                low, high = (trial, high) if mismatch(trial) > 0 else (low, trial)
        if mismatch(low) <= 0:
            return low
        if mismatch(high) > 0:
            return high
        speed = scipy.optimize.brentq(mismatch, low, high, xtol=1e-13 * scale, maxiter=500)
        # The last digits depend on the guess, and would give a standing front a direction.
        return round(speed, 10 - math.ceil(math.log10(scale))) + 0.0

    def shape(self, v: float, is_pulled: bool) -> tuple[np.ndarray, np.ndarray]:
        """At each u of the selected wave: p, and z measured from where u is half the plateau."""
        down, up = self._halves(v, has_steep_tail=not is_pulled)
        p = np.array(down + up[-2::-1] if len(down) + len(up) > _NODES else [np.nan] * _NODES)
        slowness = self.u * (1 - self.u / self.plateau) / p
        steps = (slowness[:-1] + slowness[1:]) * _REACH / (_NODES - 1)
        # Outward from the middle, as an end where f all but vanishes is immensely long.
        behind, ahead = np.cumsum(steps[:_MIDDLE][::-1])[::-1], np.cumsum(steps[_MIDDLE:])
        return p, np.concatenate([-behind, [0], ahead])
