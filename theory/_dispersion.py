"""ln Λ(λ): how much a faint tail exp(−λx) grows in one step on a lattice."""

from collections.abc import Callable

import numpy as np
import scipy

from theory._node import diffusion_matrix, reaction_rates, reaction_step, substep_count, time_step

LogGrowth = Callable[[float], float]

# Rounding in the step's matrix hides any growth per step that is smaller than this.
_RESOLVED_GROWTH = 1e-13


def mean_field(D: float, beta: float, N: int, jumps: np.ndarray, substeps: int | str) -> LogGrowth:
    """The mean-field difference equation. It holds no probabilities, so needs no substeps."""
    reaction = time_step(D, N, jumps.size) * beta
    return lambda decay: np.log1p(reaction + np.expm1(decay * jumps).mean() / N)


def shared_direction(
    D: float, beta: float, N: int, jumps: np.ndarray, substeps: int | str
) -> LogGrowth:
    """All nodes jump one way in a step, so steps multiply and it is their logarithms that add."""
    count = substep_count(reaction_rates(D, beta, N, jumps.size), substeps, D)
    reaction = count * np.log1p(time_step(D, N, jumps.size) * beta / count)
    stay, move = np.log1p(-1 / N), -np.log(N)
    return lambda decay: reaction + np.logaddexp(stay, move + decay * jumps).mean()


def master(D: float, beta: float, N: int, jumps: np.ndarray, substeps: int | str) -> LogGrowth:
    """(1 + W^D)(1 + W^R), linearised about the empty state. NaN where the tail does not grow.

    Neighbours only feed a = 1, a term of rank one. So the largest eigenvalue is the Λ at which
    one arrival leads to one more, and banded solves find it with no dense eigenproblem.
    """
    react = reaction_step(reaction_rates(D, beta, N, jumps.size), substeps, D)[1:, 1:]
    drain = scipy.sparse.csr_array(diffusion_matrix(0, N)[1:, 1:])
    decline = np.eye(N) - react - drain @ react
    lower, upper = scipy.linalg.bandwidth(decline)
    bands = np.zeros((lower + upper + 1, N))
    rows, columns = np.nonzero(decline)
    bands[upper + rows - columns, columns] = decline[rows, columns]
    arrival = np.eye(1, N)[0]
    sent = np.arange(1, N + 1) / N @ react

    def log_offspring(log_gain: float) -> float:
        """ln of the particles sent on after one arrival, discounted by Λ = 1 + exp(log_gain)."""
        shifted = bands.copy()
        shifted[upper] += np.exp(log_gain)
        return np.log(sent @ scipy.linalg.solve_banded((lower, upper), shifted, arrival))

    lowest = np.log(_RESOLVED_GROWTH)

    def log_growth(decay: float) -> float:
        log_supply = np.log1p(np.expm1(decay * jumps).mean())
        if log_supply + log_offspring(lowest) <= 0:
            return np.nan
        log_gain = scipy.optimize.brentq(
            lambda trial: log_supply + log_offspring(trial), lowest, log_supply + np.log(2 * N)
        )
        return np.logaddexp(0, log_gain)

    return log_growth
