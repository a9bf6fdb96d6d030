"""Shapes of travelling waves."""

import functools
from collections.abc import Callable

import numpy as np
import scipy

from theory._broadcast import Values, broadcasting
from theory._checks import arrays
from theory._kinetics import dilute_growth, plateau
from theory._speeds import front_regime

_START_DEFICIT = 1e-7  # the linear departure from the plateau errs by the square of this
_UNDERFLOW = 800.0  # decay lengths, beyond which a double holds 0


@broadcasting()
def app_profile(z: Values, v: Values) -> Values:
    """The large-v approximation to the wave of ∂c/∂t = ∂²c/∂x² + c (1 − c).

    Mean field in paper units is ``beta * app_profile(z * sqrt(beta), 2)``.

    Parameters
    ----------
    z, v : array_like
        Distance ahead of the front, and speed, in that equation's units. A v below 2 gives NaN.

    Examples
    --------
    >>> print(theory.app_profile([-4, 0, 4], v=2).round(3))
    [0.858 0.5   0.096]
    """
    z, v = np.asarray(z, dtype=float), np.asarray(v, dtype=float)
    leading = scipy.special.expit(-z / v)
    bump = leading * scipy.special.expit(z / v)
    profile = leading + scipy.special.xlogy(bump, 4 * bump) / v**2
    return np.where((v >= 2) | np.isclose(v, 2), profile, np.nan)


@broadcasting()
def wave_profile(z: Values, D: Values, beta: Values, alpha: Values) -> Values:
    """The concentration in the wave that travels at `front_speed`.

    Parameters
    ----------
    z : array_like
        Distance ahead of where it is half the plateau (paper units).
    D, beta, alpha : array_like
        Diffusion coefficient (k1 spacings²), net growth rate (k1), and `alpha(N, m)`.

    Examples
    --------
    >>> print(theory.wave_profile([-4, 0, 4], 0.1, 0.667, 1 / 120).round(3))
    [0.533 0.329 0.103]
    """
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    z, K, height, growth, pulled = np.broadcast_arrays(
        np.asarray(z, dtype=float),
        alpha / D,
        plateau(D, beta, alpha),
        dilute_growth(D, beta, alpha),
        front_regime(D, beta, alpha) == "pulled",
    )
    # Pushed and bistable waves of a cubic rate are exactly logistic.
    shape = np.array(scipy.special.expit(-height * np.sqrt(K / 2) * z))
    cubicity = K * height**2 / growth
    for value in np.unique(cubicity[pulled]):
        here = pulled & (cubicity == value) & ~np.isnan(z)
        if here.any():
            shape[here] = _pulled_wave(value)(z[here] * np.sqrt(growth[here]))
    return height * shape


@functools.lru_cache(maxsize=128)
def _pulled_wave(cubicity: float) -> Callable[[np.ndarray], np.ndarray]:
    """Solve u'' + 2u' + u (1 − u)(1 + cubicity u) = 0, to which every pulled wave rescales."""

    # Following ln u keeps the far tail's relative accuracy.
    def derivatives(_: float, state: np.ndarray) -> tuple[float, float]:
        log_u, slope = state
        return slope, -slope * (slope + 2) + np.expm1(log_u) * (1 + cubicity * np.exp(log_u))

    departure = np.sqrt(2 + cubicity) - 1
    solution = scipy.integrate.solve_ivp(
        derivatives,
        (0, _UNDERFLOW),
        (-_START_DEFICIT, -departure * _START_DEFICIT),
        method="DOP853",
        rtol=1e-11,
        atol=1e-18,
        dense_output=True,
        events=lambda _, state: state[0] + np.log(2),
    )
    centre = solution.t_events[0][0]

    def wave(z: np.ndarray) -> np.ndarray:
        distance = z + centre
        behind = -_START_DEFICIT * np.exp(departure * distance)
        ahead = solution.sol(np.clip(distance, 0, _UNDERFLOW))[0]
        return np.exp(np.where(distance < 0, behind, ahead))

    return wave
