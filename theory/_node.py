"""One node's transition probabilities per step. Matrices act on columns: W[to, from]."""

import math
from typing import NamedTuple

import numpy as np

from theory._any_kinetics import Kinetics
from theory._broadcast import Values
from theory._checks import numbers


class Rates(NamedTuple):
    """How often a node's count rises and falls by one, per step, at each count a = 0 to N."""

    up: np.ndarray
    down: np.ndarray

    @property
    def matrix(self) -> np.ndarray:
        return np.diag(self.up[:-1], -1) + np.diag(self.down[1:], 1) - np.diag(self.up + self.down)


def reaction_matrix(D: float, beta: float | Kinetics, N: int, m: int) -> np.ndarray:
    """W^R, of shape (N + 1, N + 1): reaction changes P(a) by ``W @ P`` per step.

    Parameters
    ----------
    D : float
        Diffusion coefficient (k1 spacings²).
    beta : float or Kinetics
        Net growth rate (k1), or any other reaction.
    N, m : int
        Most particles on a node, and its number of neighbours.

    Examples
    --------
    >>> print(theory.master.reaction_matrix(1, 0.5, N=2, m=2)[:, 1])  # from a = 1
    [ 0.125 -0.375  0.25 ]
    """
    numbers(D=D, N=N, m=m)
    return reaction_rates(float(D), beta, int(N), int(m)).matrix


def diffusion_matrix(c: float, N: int) -> np.ndarray:
    """W^D, of shape (N + 1, N + 1): diffusion changes P(a) by ``W @ P`` per step.

    Parameters
    ----------
    c : float
        Mean concentration of the node's neighbours.
    N : int
        Most particles on a node.

    Examples
    --------
    >>> print(theory.master.diffusion_matrix(0.5, N=2)[:, 1])  # from a = 1
    [ 0.25 -0.5   0.25]
    """
    numbers(c=c, N=N)
    return diffusion_rates(float(c), int(N)).matrix


def time_step(D: Values, N: Values, m: Values) -> Values:
    return 1 / (m * N * D)


def reaction_rates(D: float, beta: float | Kinetics, N: int, m: int) -> Rates:
    """Births and deaths. Both ways to write a reaction become one here."""
    a, h = np.arange(N + 1), time_step(D, N, m)
    if not isinstance(beta, Kinetics):
        (beta,) = numbers(beta=beta)
        return Rates(h * a * (N - a) / (N - 1), h * (1 - beta) * a)
    births, deaths = (h * rates for rates in beta._at_counts(N))
    rounding = 1e-13 * max(births.max(), deaths.max())
    lowest = min(births.min(), deaths.min(), -births[N], -deaths[0])
    if lowest < -rounding or not np.isfinite(births + deaths).all():
        raise ValueError("rates must be finite and not negative, with birth(1) = death(0) = 0")
    return Rates(births.clip(0) * (a < N), deaths.clip(0) * (a > 0))


def diffusion_rates(c: Values, N: int) -> Rates:
    """Net gains and net losses, among neighbours at concentration `c`."""
    sends = np.arange(N + 1) / N
    return Rates(c * (1 - sends), (1 - c) * sends)


def substep_count(reaction: Rates, substeps: int | str, D: float) -> int:
    """Resolve "auto", and refuse a count at which an event's probability passes 1."""
    # The margin keeps a probability of exactly 1 valid, however it rounds.
    fewest = max(1, math.ceil(np.max(reaction.up + reaction.down) * (1 - 1e-14)))
    if substeps == "auto":
        return fewest
    (count,) = numbers(substeps=substeps)
    if count < fewest:
        raise ValueError(
            f"reaction probabilities pass 1 at D = {D:g} with substeps = {count:g}; "
            f'use {fewest} or more, or "auto"'
        )
    return int(count)


def reaction_step(reaction: Rates, substeps: int | str, D: float) -> np.ndarray:
    """The reaction half of a step, (1 + W^R/k)^k."""
    count = substep_count(reaction, substeps, D)
    return np.linalg.matrix_power(np.eye(len(reaction.up)) + reaction.matrix / count, count)
