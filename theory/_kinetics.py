"""The corrected reaction rate and its fixed points. With alpha = 0 it is mean field."""

import numpy as np

from theory._broadcast import Values, broadcasting
from theory._checks import arrays

_ROUNDING = 4 * np.finfo(float).eps


@broadcasting()
def alpha(N: Values, m: Values) -> Values:
    """Strength of the correction, 1/(m (N − 1)), for N places a node and m neighbours."""
    N, m = arrays(N=N, m=m)
    return 1 / (m * (N - 1))


@broadcasting()
def critical_diffusion(beta: Values, alpha: Values) -> Values:
    """D_cr = α/β, above which a few particles multiply. NaN at β = 0, where they never do."""
    beta, alpha = arrays(beta=beta, alpha=alpha)
    return np.where(beta > 0, alpha / beta, np.nan)


@broadcasting()
def rate(a: Values, D: Values, beta: Values, alpha: Values) -> Values:
    """The corrected rate a (β − a) − (α/D) a (1 − a)² at concentration `a`."""
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    return unchecked_rate(np.asarray(a, dtype=float), beta, alpha / D)


@broadcasting(outputs=2)
def fixed_points(D: Values, beta: Values, alpha: Values) -> tuple[Values, Values]:
    """The rate's other two zeros, a1s ≥ a2s, of either sign. Mean field has no a2s."""
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    K = alpha / D
    root = np.sqrt(_difference(1.0, 4 * K * (1 - beta)))
    # Rationalised, so that a1s keeps its digits as K → 0.
    upper = 1 - 2 * (1 - beta) / (1 + root)
    lower = np.where(K > 0, 1 - (1 + root) / (2 * K), np.nan)
    return upper, lower


@broadcasting()
def zone(D: Values, beta: Values, alpha: Values) -> Values:
    """Zone of the fixed-point diagram, or 0 where a parameter is NaN.

    1: no a1s or a2s. 2: both positive. 3: both negative. 4: D > D_cr, and a2s < 0 < a1s.
    The boundary lines belong to zones 2 and 3.
    """
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    growth = dilute_growth(D, beta, alpha)
    upper, _ = fixed_points(D, beta, alpha)
    # The two lines touch at β = 1/2, which therefore parts zone 2 from zone 3.
    return np.select([np.isnan(growth), growth > 0, np.isnan(upper), beta > 0.5], [0, 4, 1, 2], 3)


@broadcasting()
def plateau(D: Values, beta: Values, alpha: Values) -> Values:
    """The concentration a1s behind a front. NaN unless it is positive (zones 2 and 4)."""
    upper, _ = fixed_points(D, beta, alpha)
    return np.where(np.isin(zone(D, beta, alpha), (2, 4)), upper, np.nan)


@broadcasting(outputs=2)
def eigenvalues(
    a: Values, v: Values, D: Values, beta: Values, alpha: Values
) -> tuple[Values, Values]:
    """Both complex μ for which exp(μz) departs from the fixed point `a` of a wave at speed `v`.

    The one with the larger real part comes first.
    """
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    a, v = np.asarray(a, dtype=float), np.asarray(v, dtype=float)
    slope = beta - 2 * a - alpha / D * (1 - a) * (1 - 3 * a)
    root = np.sqrt(_difference(v**2, 4 * slope).astype(complex))
    return (-v + root) / 2, (-v - root) / 2


def unchecked_rate(a: np.ndarray, beta: Values, K: Values) -> np.ndarray:
    return a * (beta - a - K * (1 - a) ** 2)


def dilute_growth(D: Values, beta: Values, alpha: Values) -> np.ndarray:
    """The rate's slope at a = 0."""
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    return _difference(beta, alpha / D)


def _difference(first: Values, second: Values) -> np.ndarray:
    # A point computed to lie on a boundary, such as D = D_cr, must not fall off it by rounding.
    difference = first - second
    return np.where(np.abs(difference) <= _ROUNDING * np.abs(first), 0.0, difference)
