"""An estimate against one parameter, with a curve for each value of the others."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from sweep.analysis.averages import seed_average
from sweep.analysis.density import plateau_estimates
from sweep.analysis.ensemble import Ensemble, Estimates
from sweep.analysis.motion import front_walk, velocity_estimates
from sweep.analysis.outputs import output_values, scalar_outputs
from sweep.analysis.plots import style
from sweep.analysis.plots.selection import select
from sweep.analysis.predictions import has_theory, predictions
from sweep.errors import InputError
from sweep.text import printable, suggestion

Theories = dict[str, tuple[str, str]]  # column: its label and line style

VELOCITY_THEORIES = {
    "v_min": (r"$v_\mathrm{min} = 2\sqrt{\beta - \alpha/D}$", "-"),
    "v_mean_field": (r"mean field, $2\sqrt{\beta}$", "--"),
}
PLATEAU_THEORIES = {"a1s": (r"$\bar{a}_{1s}$", "-"), "beta": (r"mean field, $\beta$", "--")}


def velocity(ds: xr.Dataset, x: str = "D", *, ax: Axes | None = None) -> Axes:
    """Velocity against the parameter `x`, beside v_min and mean field: the paper's Fig. 2."""
    ensemble = Ensemble(ds)

    def measure(part: Ensemble) -> tuple[xr.DataArray, xr.DataArray]:
        estimates = velocity_estimates(part, front_walk(part))
        return estimates["velocity"], estimates["velocity_err"]

    label = style.VELOCITY_LABEL if ensemble.is_front else "velocity $dx/dt$"
    return _against(ensemble, x, measure, label, VELOCITY_THEORIES, ax)


def plateau(ds: xr.Dataset, x: str = "D", *, ax: Axes | None = None) -> Axes:
    """The plateau against the parameter `x`, beside the paper's a1s and mean field."""

    def measure(part: Ensemble) -> tuple[xr.DataArray, xr.DataArray]:
        estimates = plateau_estimates(part)
        return estimates["plateau"], estimates["plateau_err"]

    return _against(Ensemble(ds), x, measure, "plateau concentration $a/N$", PLATEAU_THEORIES, ax)


def output(ds: xr.Dataset, name: str, x: str, *, ax: Axes | None = None) -> Axes:
    """The mean of the scalar output `name` against the parameter `x`."""
    ensemble = Ensemble(ds)
    outputs = scalar_outputs(ensemble)
    if name not in outputs:
        raise InputError(printable(f"{name!r} is not a scalar output: {suggestion(name, outputs)}"))

    def measure(part: Ensemble) -> tuple[xr.DataArray, xr.DataArray]:
        return seed_average(part.alive, output_values(part, *outputs[name]))[:2]

    return _against(ensemble, x, measure, style.plain(name), {}, ax)


def _against(
    ensemble: Ensemble,
    x: str,
    measure: Callable[[Ensemble], tuple[xr.DataArray, xr.DataArray]],
    label: str,
    theories: Theories,
    ax: Axes | None,
) -> Axes:
    parts, labels, title = select(ensemble, along=[x], most=len(style.COLOURS))
    measured = [[np.ravel(array) for array in measure(part)] for part in parts]
    ax = style.axes(ax)
    places = _lay_out(ax, np.ravel(ensemble[x]))
    keys = []
    for index, (mean, error) in enumerate(measured):
        keys.append(style.draw_points(ax, index, labels[index], places, mean, error))
    if theories and has_theory(ensemble):
        keys += _draw_theories(ax, parts, x, places, theories)
    known = style.AXIS_LABELS if ensemble.is_automaton else {}
    ax.set(xlabel=known.get(x, style.plain(x)), ylabel=label)
    return style.finish(ax, title, keys)


def _lay_out(ax: Axes, values: NDArray) -> NDArray:
    """Set up the x axis for these values, and return where each goes."""
    if values.dtype.kind in "fiu":
        if style.is_logarithmic(values):
            style.set_logarithmic(ax, "x", values)
        elif values.dtype.kind != "f":
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return values
    places = np.arange(values.size)
    ticks = places[:: -(-values.size // 12)]
    names = [style.plain(values[tick]) for tick in ticks]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if len("".join(names)) > 40 else {}
    ax.set_xticks(ticks, names, **slant)
    ax.set_xlim(-0.5, values.size - 0.5)
    return places


def _draw_theories(
    ax: Axes, parts: list[Ensemble], x: str, places: NDArray, theories: Theories
) -> list:
    at_points = [_theory(part, {}) for part in parts]
    if x == "D":
        critical = np.array([float(each["D_cr"].min()) for each in at_points])
        critical = np.where(critical < 2 * places.max(), critical, np.nan)
        ax.update_datalim([(D, 0) for D in critical if np.isfinite(D)], updatey=False)
    # The limits follow the theory only at the simulated points: near D_cr it dives to zero.
    for each in at_points:
        for name in theories:
            ax.update_datalim(np.column_stack([places, _spread(each[name], places)]))
    ax.margins(y=0.12)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())

    is_alike = all(_agree(each, at_points[0], theories) for each in at_points)
    for index, part in enumerate(parts[:1] if is_alike else parts):
        colour = "black" if is_alike else style.COLOURS[index]
        grid, values = places, at_points[index]
        if x in ("D", "beta", "N"):
            grid = _fine_grid(ax, x, values)
            values = _theory(part, {x: xr.DataArray(grid, dims="grid")})
        for name, (_, dashes) in theories.items():
            _draw_curve(ax, grid, _spread(values[name], grid), x, color=colour, linestyle=dashes)
        if x == "D" and np.isfinite(critical[index]):
            ax.axvline(critical[index], color=colour, linestyle=":", linewidth=1.2)
    keys = [style.key(label, linestyle=dashes) for label, dashes in theories.values()]
    if x == "D" and np.isfinite(critical).any():
        keys.append(style.key(r"$D_\mathrm{cr} = \alpha/\beta$", linestyle=":"))
    return keys


def _theory(part: Ensemble, changes: Estimates) -> Estimates:
    parameters = {name: part[name] for name in ("D", "beta", "N", "lattice")} | changes
    return parameters | predictions(parameters)


def _spread(values: xr.DataArray, places: NDArray) -> NDArray:
    return np.broadcast_to(np.ravel(values), places.shape)


def _agree(one: Estimates, other: Estimates, theories: Theories) -> bool:
    return all(np.array_equal(one[name], other[name], equal_nan=True) for name in theories)


def _fine_grid(ax: Axes, x: str, at_points: Estimates) -> NDArray:
    """Values across the axis, as far as the parameter is defined."""
    lowest, highest = {"D": (1e-9, np.inf), "beta": (0, 1), "N": (2, np.inf)}[x]
    low, high = np.clip(ax.get_xlim(), lowest, highest)
    grid = (np.geomspace if ax.get_xscale() == "log" else np.linspace)(low, high, 600)
    # v_min leaves zero with infinite slope, so a grid that missed the threshold would stop short.
    alpha, D = at_points["alpha"], at_points["D"]
    threshold = {"D": at_points["D_cr"], "beta": alpha / D}.get(x, xr.DataArray(low))
    return np.sort(np.append(grid, np.clip(float(threshold.min()) * (1 + 1e-9), low, high)))


def _draw_curve(ax: Axes, grid: NDArray, values: NDArray, x: str, **line: Any) -> None:
    if x == "lattice" or grid.size == 1:
        ax.hlines(values, grid - 0.3, grid + 0.3, linewidth=1.2, **line)
    else:
        ax.plot(grid, values, linewidth=1.2, **line)
