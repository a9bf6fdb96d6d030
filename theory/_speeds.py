"""Front speeds of the continuum equations, in paper units."""

import numpy as np

from theory._broadcast import Values, broadcasting
from theory._checks import arrays
from theory._kinetics import dilute_growth, fixed_points, plateau


@broadcasting()
def v_mean_field(beta: Values) -> Values:
    """The Fisher–Kolmogorov speed 2√β, in paper units.

    Parameters
    ----------
    beta : array_like
        Net growth rate (k1).

    Examples
    --------
    >>> print(theory.v_mean_field(0.25))
    1.0
    """
    (beta,) = arrays(beta=beta)
    return 2 * np.sqrt(beta)


@broadcasting()
def v_min(D: Values, beta: Values, alpha: Values) -> Values:
    """The paper's speed 2√(β − α/D) of a pulled front, in paper units; NaN below D_cr.

    Parameters
    ----------
    D, beta, alpha : array_like
        Diffusion coefficient (k1 spacings²), net growth rate (k1), and `alpha(N, m)`.

    Examples
    --------
    >>> print(theory.v_min([0.012, 0.1], 0.667, 1 / 120).round(3))
    [  nan 1.528]
    """
    return 2 * np.sqrt(dilute_growth(D, beta, alpha))


@broadcasting()
def front_regime(D: Values, beta: Values, alpha: Values) -> Values:
    """What selects the speed: "pulled", "pushed", "bistable", or "none" without a plateau.

    Parameters
    ----------
    D, beta, alpha : array_like
        Diffusion coefficient (k1 spacings²), net growth rate (k1), and `alpha(N, m)`.

    Examples
    --------
    >>> print(theory.front_regime([0.012, 0.013, 0.1], 0.667, 1 / 120))
    ['bistable' 'pushed' 'pulled']
    """
    upper, lower = fixed_points(D, beta, alpha)
    return np.select(
        [
            np.isnan(plateau(D, beta, alpha)),
            dilute_growth(D, beta, alpha) < 0,
            upper > -2 * lower,
        ],
        ["none", "bistable", "pushed"],
        "pulled",
    )


@broadcasting()
def front_speed(D: Values, beta: Values, alpha: Values) -> Values:
    """The speed that an initial step reaches, in paper units; negative if it retreats.

    Parameters
    ----------
    D, beta, alpha : array_like
        Diffusion coefficient (k1 spacings²), net growth rate (k1), and `alpha(N, m)`.

    Examples
    --------
    >>> print(theory.front_speed([0.012, 0.1], 0.667, 1 / 120).round(3))
    [0.184 1.528]
    """
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    upper, lower = fixed_points(D, beta, alpha)
    regime = front_regime(D, beta, alpha)
    return np.select(
        [regime == "none", regime == "pulled"],
        [np.nan, v_min(D, beta, alpha)],
        np.sqrt(alpha / (2 * D)) * (upper - 2 * lower),
    )
