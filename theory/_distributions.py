"""Distributions P(a) of a node's particle count in a uniform system."""

import numpy as np
import scipy

from theory._any_kinetics import Kinetics
from theory._broadcast import Values, broadcasting
from theory._checks import arrays, numbers
from theory._node import Rates, diffusion_rates, reaction_rates, time_step

_ROOT_TOLERANCE = 1e-15


@broadcasting(new_dim="a")
def binomial(c: Values, N: int) -> Values:
    """The binomial distribution P_B(a), along a last axis a = 0 to N.

    Parameters
    ----------
    c : array_like
        Concentration.
    N : int
        Most particles on a node.

    Examples
    --------
    >>> print(theory.master.binomial(0.5, N=2))
    [0.25 0.5  0.25]
    """
    (c,) = arrays(c=c)
    N = _capacity(N)
    return scipy.stats.binom.pmf(np.arange(N + 1), N, c[..., None])


@broadcasting(new_dim="a")
def first_correction(c: Values, D: Values, beta: Values, N: int, m: Values) -> Values:
    """P_1(a), the term of order 1/D that adds to ``binomial(c, N)``.

    Death maps binomials to binomials, so β cancels: it acts only through `c`.

    Parameters
    ----------
    c, D, beta : array_like
        Concentration, diffusion coefficient (k1 spacings²), and net growth rate (k1).
    N : int
        Most particles on a node.
    m : array_like
        Its number of neighbours.

    Examples
    --------
    >>> print(theory.master.first_correction(0.5, D=1, beta=0.5, N=2, m=2))
    [ 0.0625 -0.125   0.0625]
    """
    c, D, beta, m = (p[..., None] for p in np.broadcast_arrays(*arrays(c=c, D=D, beta=beta, m=m)))
    N = _capacity(N)
    # S P_B is proportional to ∂²P_B/∂c², an eigenvector of W^D with eigenvalue −2/N,
    # and that derivative is a second difference of the binomial with two places fewer.
    curvature = np.diff(scipy.stats.binom.pmf(np.arange(-2, N + 1), N - 2, c), n=2)
    return time_step(D, N, m) * N**2 / 2 * c * (1 - c) ** 2 * curvature


@broadcasting(new_dim="a")
def stationary(D: Values, beta: Values, N: int, m: Values) -> Values:
    """The stable P(a) that W^R + W^D leaves unchanged, with the neighbours at its own mean.

    At or below `extinction_threshold` it is empty. Of several stable states it is the fullest.

    Parameters
    ----------
    D : array_like
        Diffusion coefficient (k1 spacings²).
    beta : array_like or Kinetics
        Net growth rate (k1), or any other reaction.
    N : int
        Most particles on a node.
    m : array_like
        Its number of neighbours.

    Examples
    --------
    >>> print(theory.master.stationary(1, 0.5, N=2, m=2).round(4))
    [0.4375 0.375  0.1875]
    """
    D, m = arrays(D=D, m=m)
    N = _capacity(N)
    is_kinetics = isinstance(beta, Kinetics)
    D, m, beta = np.broadcast_arrays(D, m, beta if is_kinetics else arrays(beta=beta)[0])
    result = np.full((*D.shape, N + 1), np.nan)
    for i in np.ndindex(D.shape):
        if not np.isnan(D[i] + m[i] + (0 if is_kinetics else beta[i])):
            reaction = reaction_rates(D[i], beta[i], N, m[i])
            result[i] = _fullest_state(reaction) if is_kinetics else _only_state(reaction, beta[i])
    return result


@broadcasting()
def extinction_threshold(D: Values, N: Values, m: Values) -> Values:
    """The β (k1) above which the empty state of W^R + W^D is unstable; α/D to first order.

    Parameters
    ----------
    D : array_like
        Diffusion coefficient (k1 spacings²).
    N, m : array_like
        Most particles on a node, and its number of neighbours.

    Examples
    --------
    >>> print(theory.master.extinction_threshold(0.03, N=21, m=6).round(3))
    0.149
    """
    return np.vectorize(_threshold, otypes=[float])(*arrays(D=D, N=N, m=m))


def _capacity(N: int) -> int:
    return int(numbers(N=N)[0])


def _threshold(D: float, N: float, m: int) -> float:
    if np.isnan(D + N + m):
        return np.nan

    def growth(beta: float) -> float:
        return _growth(0.0, reaction_rates(D, beta, int(N), m), beta)

    return scipy.optimize.brentq(growth, 0, 1, xtol=_ROOT_TOLERANCE)


def _only_state(reaction: Rates, beta: float) -> np.ndarray:
    """In the paper's reaction growth falls steadily with c, so there is one root and no scan."""
    if beta == 1 or _growth(0.0, reaction, beta) <= 0:
        return binomial(float(beta == 1), len(reaction.up) - 1)
    c = scipy.optimize.brentq(_growth, 0, 1, args=(reaction, beta), xtol=_ROOT_TOLERANCE)
    return _settled(c, reaction)


def _fullest_state(reaction: Rates) -> np.ndarray:
    def net_births(c: float) -> float:
        return _settled(c, reaction) @ (reaction.up - reaction.down)

    near = np.geomspace(1e-10, 2e-3, 20)
    scan = np.union1d([*near, *(1 - near)], np.linspace(0, 1, 501)[1:-1])
    growing = np.flatnonzero([net_births(c) > 0 for c in scan])
    if not len(growing) or growing[-1] == len(scan) - 1:
        return binomial(float(len(growing) > 0), len(reaction.up) - 1)
    c = scipy.optimize.brentq(net_births, *scan[growing[-1] :][:2], xtol=_ROOT_TOLERANCE)
    return _settled(c, reaction)


def _growth(c: float, reaction: Rates, beta: float) -> float:
    """The paper's net births per particle and unit time, on a node among neighbours at `c`."""
    weights = _settled(c, reaction, lowest=1)  # leaving out a = 0 keeps this defined at c = 0
    a = np.arange(1, len(reaction.up))
    companions = np.average(a - 1, weights=a * weights)
    return beta - companions / (a[-1] - 1)


def _settled(c: float, reaction: Rates, lowest: int = 0) -> np.ndarray:
    """P(a), given a ≥ `lowest`, among neighbours at `c`. Detailed balance holds: a moves by one."""
    diffusion = diffusion_rates(c, len(reaction.up) - 1)
    ratios = (reaction.up + diffusion.up)[:-1] / (reaction.down + diffusion.down)[1:]
    return scipy.special.softmax(np.append(0, np.cumsum(np.log(ratios)[lowest:])))
