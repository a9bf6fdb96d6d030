"""The corrected reaction rate and its fixed points. With alpha = 0 it is mean field."""

import numpy as np

from theory._broadcast import Values, broadcasting
from theory._checks import arrays

_ROUNDING = 4 * np.finfo(float).eps


@broadcasting()
def alpha(N: Values, m: Values) -> Values:
    """The strength of the correction, α = 1/(m (N − 1)).

    Parameters
    ----------
    N, m : array_like
        Most particles on a node, and its number of neighbours.

    Examples
    --------
    >>> print(1 / theory.alpha(N=21, m=6))
    120.0
    """
    N, m = arrays(N=N, m=m)
    return 1 / (m * (N - 1))


@broadcasting()
def critical_diffusion(beta: Values, alpha: Values) -> Values:
    """D_cr = α/β (k1 spacings²), above which a few particles multiply; NaN at β = 0.

    Parameters
    ----------
    beta, alpha : array_like
        Net growth rate (k1), and `alpha(N, m)`.

    Examples
    --------
    >>> print(theory.critical_diffusion(0.667, 1 / 120).round(5))
    0.01249
    """
    beta, alpha = arrays(beta=beta, alpha=alpha)
    return np.where(beta > 0, alpha / beta, np.nan)


@broadcasting()
def rate(a: Values, D: Values, beta: Values, alpha: Values) -> Values:
    """The corrected rate a (β − a) − (α/D) a (1 − a)², in k1.

    Parameters
    ----------
    a : array_like
        Concentration.
    D, beta, alpha : array_like
        Diffusion coefficient (k1 spacings²), net growth rate (k1), and `alpha(N, m)`.

    Examples
    --------
    >>> print(theory.rate(0.5, D=1, beta=1, alpha=0))
    0.25
    """
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    return unchecked_rate(np.asarray(a, dtype=float), beta, alpha / D)


@broadcasting(outputs=2)
def fixed_points(D: Values, beta: Values, alpha: Values) -> tuple[Values, Values]:
    """The zeros (a1s, a2s) of `rate` beside 0: a1s ≥ a2s, of either sign. Mean field has no a2s.

    Parameters
    ----------
    D, beta, alpha : array_like
        Diffusion coefficient (k1 spacings²), net growth rate (k1), and `alpha(N, m)`.

    Examples
    --------
    >>> print(np.round(theory.fixed_points(0.012, 0.667, 1 / 120), 3))
    [0.477 0.083]
    """
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    K = alpha / D
    root = np.sqrt(_difference(1.0, 4 * K * (1 - beta)))
    # Rationalised, so that a1s keeps its digits as K → 0.
    upper = 1 - 2 * (1 - beta) / (1 + root)
    lower = np.where(K > 0, 1 - (1 + root) / (2 * K), np.nan)
    return upper, lower


@broadcasting()
def zone(D: Values, beta: Values, alpha: Values) -> Values:
    """The zone of the fixed-point diagram, or 0 where a parameter is NaN.

    1: no a1s or a2s. 2: both positive. 3: both negative. 4: D > D_cr, and a2s < 0 < a1s.
    The boundary lines belong to zones 2 and 3.

    Parameters
    ----------
    D, beta, alpha : array_like
        Diffusion coefficient (k1 spacings²), net growth rate (k1), and `alpha(N, m)`.

    Examples
    --------
    >>> print(theory.zone([0.01, 0.012, 0.1], 0.667, 1 / 120))
    [1 2 4]
    """
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    growth = dilute_growth(D, beta, alpha)
    upper, _ = fixed_points(D, beta, alpha)
    # The two lines touch at β = 1/2, which therefore parts zone 2 from zone 3.
    return np.select([np.isnan(growth), growth > 0, np.isnan(upper), beta > 0.5], [0, 4, 1, 2], 3)


@broadcasting()
def plateau(D: Values, beta: Values, alpha: Values) -> Values:
    """The concentration a1s behind a front; NaN unless it is positive (zones 2 and 4).

    Parameters
    ----------
    D, beta, alpha : array_like
        Diffusion coefficient (k1 spacings²), net growth rate (k1), and `alpha(N, m)`.

    Examples
    --------
    >>> print(theory.plateau([0.01, 0.1], 0.667, 1 / 120).round(3))
    [  nan 0.657]
    """
    upper, _ = fixed_points(D, beta, alpha)
    return np.where(np.isin(zone(D, beta, alpha), (2, 4)), upper, np.nan)


@broadcasting(outputs=2)
def eigenvalues(
    a: Values, v: Values, D: Values, beta: Values, alpha: Values
) -> tuple[Values, Values]:
    """Both complex μ for which exp(μz) departs from a fixed point, the larger real part first.

    Parameters
    ----------
    a, v : array_like
        Concentration at the fixed point, and the wave's speed (paper units).
    D, beta, alpha : array_like
        Diffusion coefficient (k1 spacings²), net growth rate (k1), and `alpha(N, m)`.

    Examples
    --------
    >>> print(*theory.eigenvalues(0, v=2.5, D=1, beta=1, alpha=0))
    (-0.5+0j) (-2+0j)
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
