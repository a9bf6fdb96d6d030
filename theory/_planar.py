"""A planar front of the local master equation, in time."""

from typing import TYPE_CHECKING

import numpy as np
import scipy

from theory._any_kinetics import Kinetics
from theory._broadcast import Values
from theory._checks import numbers, sample_times
from theory._distributions import binomial
from theory._history import front_history
from theory._lattices import jumps_along_x
from theory._node import diffusion_rates, reaction_rates, reaction_step, time_step

if TYPE_CHECKING:
    import xarray as xr


def planar_front(
    times: Values,
    span: tuple[float, float],
    D: float,
    beta: float | Kinetics,
    N: int,
    lattice: str = "triangular",
    *,
    substeps: int | str = "auto",
) -> "xr.Dataset":
    """Step P(a) along a strip by (1 + W^D)(1 + W^R), from a binomial plateau where x < 0.

    Gives a Dataset of `occupancy`, `profile` and `position`, at the steps nearest to `times`.

    Parameters
    ----------
    times : array_like
        Increasing times of the output (1/k1).
    span : (float, float)
        The strip's two ends (lattice spacings). Nothing flows through them.
    D : float
        Diffusion coefficient (k1 spacings²).
    beta : float or Kinetics
        Net growth rate (k1), or any other reaction.
    N : int
        Most particles on a node.
    lattice : {"triangular", "square", "chain"}
    substeps : int or "auto"
        Reaction substeps per step; by default the fewest that keep probabilities valid.

    Examples
    --------
    >>> front = theory.master.planar_front([5, 10], (-10, 20), 0.1, 0.667, N=21)
    >>> print(front.position.values.round(1))
    [1.4 3.7]
    """
    D, capacity = numbers(D=D, N=N)
    N, jumps = int(capacity), jumps_along_x(lattice)
    reaction = reaction_rates(D, beta, N, jumps.size)
    h = time_step(D, N, jumps.size)
    steps = np.unique(np.rint(sample_times(times) / h).astype(int))
    if np.shape(span) != (2,) or not (-np.inf < span[0] <= -1 and 1 <= span[1] < np.inf):
        raise ValueError("span must reach a spacing or more to each side of 0, as (-20, 100) does")

    # Odd rows of a triangular lattice put nodes at every half spacing.
    spacing = np.abs(jumps[jumps != 0]).min()
    x = spacing * (np.arange(round(span[0] / spacing), round(span[1] / spacing)) + 0.5)
    shifts = np.rint(jumps / spacing).astype(int)
    react = scipy.sparse.csr_array(reaction_step(reaction, substeps, D))

    behind = beta.uniform_state if isinstance(beta, Kinetics) else float(beta)
    occupancy = binomial(np.where(x < 0, behind, 0), N)
    snapshots = []
    for count in np.diff(steps, prepend=0):
        for _ in range(count):
            occupancy = _diffuse((react @ occupancy.T).T, shifts)
        snapshots.append(occupancy)

    history = np.array(snapshots)
    front = front_history(steps * h, x, _concentration(history), "lattice spacings")
    front["occupancy"] = ("time", "x", "a"), history, {"long_name": "P(a)", "units": "1"}
    return front.assign_coords(a=np.arange(N + 1))


def _concentration(occupancy: np.ndarray) -> np.ndarray:
    return occupancy @ np.linspace(0, 1, occupancy.shape[-1])


def _diffuse(occupancy: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Apply 1 + W^D at every x, each with the mean of its own neighbours."""
    stencil = np.bincount(shifts - shifts.min()) / shifts.size
    filled, vacant = scipy.ndimage.correlate1d(
        [_concentration(occupancy), _concentration(occupancy[:, ::-1])], stencil, mode="reflect"
    )
    around = filled / (filled + vacant)  # a ratio, so that rounding cannot lift it past 1
    gains, losses = diffusion_rates(around[:, None], occupancy.shape[1] - 1)
    result = occupancy * (1 - gains - losses)
    result[:, 1:] += (occupancy * gains)[:, :-1]
    result[:, :-1] += (occupancy * losses)[:, 1:]
    return result
