"""The theory's curves, drawn over points that were measured against one parameter."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from sweep.analysis.ensemble import Ensemble, Estimates
from sweep.analysis.plots import style
from sweep.analysis.predictions import predictions

Theories = dict[str, tuple[str, str]]  # column: its label and line style

VELOCITY_THEORIES = {
    "v_min": (r"$v_\mathrm{min} = 2\sqrt{\beta - \alpha/D}$", "-"),
    "v_mean_field": (r"mean field, $2\sqrt{\beta}$", "--"),
}
PLATEAU_THEORIES = {"a1s": (r"$\bar{a}_{1s}$", "-"), "beta": (r"mean field, $\beta$", "--")}


def draw_theories(
    ax: Axes, parts: list[Ensemble], x: str, places: NDArray, theories: Theories
) -> list:
    """Draw each part's curves, and D_cr against D. Return the entries for the legend."""
    at_points = [_theory(part, {}) for part in parts]
    thresholds = [float(each["D_cr"].min()) for each in at_points] if x == "D" else []
    thresholds = [D if 2 * places.max() > D else np.nan for D in thresholds]
    # The limits follow the theory only at the simulated points: near D_cr it dives to zero.
    ax.update_datalim([(D, 0) for D in thresholds], updatey=False)
    for each in at_points:
        for name in theories:
            ax.update_datalim(np.column_stack([places, _spread(each[name], places)]))
    ax.margins(y=0.12)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())

    grid, values = places, at_points
    if x in ("D", "beta", "N"):
        grid = _fine_grid(ax, x, at_points)
        values = [_theory(part, {x: xr.DataArray(grid, dims="grid")}) for part in parts]
    keys = []
    for name, (label, dashes) in theories.items():
        for curve, colour in _coloured([_spread(each[name], grid) for each in values]):
            if x == "lattice" or grid.size == 1:
                ax.hlines(curve, grid - 0.3, grid + 0.3, colour, linestyle=dashes, linewidth=1.2)
            else:
                ax.plot(grid, curve, color=colour, linestyle=dashes, linewidth=1.2)
        keys.append(style.key(label, linestyle=dashes))
    if np.isfinite(thresholds).any():
        for D, colour in _coloured(thresholds):
            ax.axvline(D, color=colour, linestyle=":", linewidth=1.2)
        keys.append(style.key(style.CRITICAL_LABEL, linestyle=":"))
    return keys


def _theory(part: Ensemble, changes: Estimates) -> Estimates:
    parameters = {name: part[name] for name in ("D", "beta", "N", "lattice")} | changes
    return parameters | predictions(parameters)


def _spread(values: xr.DataArray, places: NDArray) -> NDArray:
    return np.broadcast_to(np.ravel(values), places.shape)


def _coloured(curves: list) -> list[tuple]:
    """Each in its series' colour, or one in black if they are all the same."""
    if all(np.array_equal(curve, curves[0], equal_nan=True) for curve in curves):
        return [(curves[0], "black")]
    return list(zip(curves, style.COLOURS, strict=False))


def _fine_grid(ax: Axes, x: str, at_points: list[Estimates]) -> NDArray:
    """Values across the axis, as far as the parameter is defined."""
    lowest, highest = {"D": (1e-9, np.inf), "beta": (0, 1), "N": (2, np.inf)}[x]
    low, high = np.clip(ax.get_xlim(), lowest, highest)
    grid = (np.geomspace if ax.get_xscale() == "log" else np.linspace)(low, high, 600)
    if x == "N":
        return np.unique(grid.round())
    # v_min leaves zero with infinite slope, so a grid that missed that point would stop short.
    onsets = [each["D_cr"] if x == "D" else each["alpha"] / each["D"] for each in at_points]
    return np.union1d(grid, np.clip([float(o.min()) * (1 + 1e-9) for o in onsets], low, high))
