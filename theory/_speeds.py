"""Front speeds of the continuum equations, in paper units."""

import numpy as np

from theory._broadcast import Values, broadcasting
from theory._checks import arrays
from theory._kinetics import dilute_growth, fixed_points, plateau


@broadcasting()
def v_mean_field(beta: Values) -> Values:
    """The Fisher–Kolmogorov speed, 2√β."""
    (beta,) = arrays(beta=beta)
    return 2 * np.sqrt(beta)


@broadcasting()
def v_min(D: Values, beta: Values, alpha: Values) -> Values:
    """The paper's speed, 2√(β − α/D); NaN below D_cr. Only a pulled front travels at it."""
    return 2 * np.sqrt(dilute_growth(D, beta, alpha))


@broadcasting()
def front_regime(D: Values, beta: Values, alpha: Values) -> Values:
    """What selects the speed: "pulled", "pushed", "bistable", or "none" without a plateau."""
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
    """The speed that a step reaches under the corrected equation; negative if it retreats."""
    D, beta, alpha = arrays(D=D, beta=beta, alpha=alpha)
    upper, lower = fixed_points(D, beta, alpha)
    regime = front_regime(D, beta, alpha)
    return np.select(
        [regime == "none", regime == "pulled"],
        [np.nan, v_min(D, beta, alpha)],
        np.sqrt(alpha / (2 * D)) * (upper - 2 * lower),
    )
